import { rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { scanEvents, signIn } from "./support.js"

const library = { "roms/gb/A.gb": "a", "roms/gb/B.gb": "b", "roms/snes/C.sfc": "c" }
const scan = (standIn, options, react) =>
  Effect.promise(async () => scanEvents(standIn.url, await signIn(standIn), options, react))
const announced = (events) => [...new Set(events.flatMap(({ data }) => data.fs_name ?? []))]

it.scoped("a quick scan of one platform announces only its new ROMs", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library })
    for (const path of ["roms/gb/New.gb", "roms/snes/New.sfc"]) writeFileSync(join(standIn.library, path), "new")
    const events = yield* scan(standIn, { platforms: [1], platform_fs_slugs: ["unknown"] })
    expect(announced(events)).toEqual(["New.gb"])
    expect(events.at(-1)).toMatchObject({
      event: "scan:done",
      data: { total_platforms: 1, scanned_roms: 3, new_roms: 1 },
    })
  }),
)

it.scoped("a scan can be stopped, and another started", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library, faults: [Fault.stallScan({ after: 1 })] })
    const stopped = yield* scan(
      standIn,
      { type: "complete" },
      ({ data }, socket) => data.fs_name && socket.emit("scan:stop"),
    )
    expect(stopped.at(-1)).toMatchObject({ event: "scan:done", data: { total_roms: 3, scanned_roms: 1 } })
    expect(announced(yield* scan(standIn, { type: "complete" }))).toEqual(["A.gb", "B.gb", "C.sfc"])
  }),
)

it.scoped("5.2.0 refuses a second scan while one runs", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library, faults: [Fault.stallScan({ after: 1 })] })
    const events = yield* scan(standIn, {}, ({ data }, socket) => data.scanned_roms === 1 && socket.emit("scan", {}))
    expect(events.at(-1)).toEqual({ event: "scan:done_ko", data: "A scan is already in progress" })
  }),
)

for (const [version, event] of [
  ["5.2.0", "scan:done_ko"],
  ["4.9.2", "scan:done"],
]) {
  it.scoped(`${version} ends a scan without a session in ${event}`, () =>
    Effect.gen(function* () {
      const { url } = yield* StandIn.make({ library, version })
      expect((yield* Effect.promise(() => scanEvents(url))).at(-1).event).toBe(event)
    }),
  )
}

it.scoped("a scan fails without a roms folder, also after a restart", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library, version: "4.9.2" })
    const anonymous = Effect.promise(() => scanEvents(standIn.url))
    yield* anonymous
    yield* standIn.restart()
    rmSync(join(standIn.library, "roms"), { recursive: true })
    expect(yield* anonymous).toMatchObject([{ event: "scan:done_ko" }])
  }),
)
