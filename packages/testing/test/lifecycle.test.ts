import { existsSync, writeFileSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { call, json, status } from "./support.js"

const library = { "roms/gb/Game.gb": "game" }

it.effect("listens on loopback, and leaves nothing behind even with an answer under way", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.StandIn.pipe(
      Effect.tap((standIn) => call(standIn, "/files/roms/gb/Game.gb")),
      Effect.provide(StandIn.layer({ library, faults: [Fault.stall({ after: 1 })] })),
    )
    expect(standIn.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/)
    expect(existsSync(standIn.library)).toBe(false)
    yield* standIn.awaitConnections((count) => count === 0)
  }),
)

it.scoped("restarts on the same port and forgets nothing", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library })
    const headers = { authorization: `Bearer ${standIn.token}`, connection: "close" }
    yield* json(standIn, "/api/devices", { body: { name: "Handheld" }, headers })
    const whileDown = []
    const down = Effect.tap(Effect.flip(call(standIn, "/api/heartbeat")), ({ cause }) => whileDown.push(cause.message))
    yield* standIn.restart({ down })
    expect(whileDown).toEqual(["fetch failed"])
    expect(yield* json(standIn, "/api/devices")).toMatchObject([{ name: "Handheld" }])
  }),
)

it.scoped("gives ids out again after its database is restored or rebuilt", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library })
    const roms = Effect.map(json(standIn, "/api/roms?order_by=id"), ({ items }) =>
      items.map(({ id, fs_name }) => `${id} ${fs_name}`),
    )
    const add = (name) => {
      writeFileSync(`${standIn.library}/roms/gb/${name}`, name)
      return standIn.rescan()
    }
    const restore = yield* standIn.backUpDatabase
    yield* add("Lantern.gb")
    yield* json(standIn, "/api/devices", { body: { name: "Handheld" } })
    expect(yield* roms).toEqual(["1 Game.gb", "2 Lantern.gb"])
    yield* restore
    expect(yield* json(standIn, "/api/devices")).toEqual([])
    yield* add("Anchor.gb")
    expect(yield* roms).toEqual(["1 Game.gb", "2 Anchor.gb", "3 Lantern.gb"])
    yield* standIn.rebuildDatabase(["roms/gb/Lantern.gb", "roms/gb/Game.gb"])
    expect(yield* roms).toEqual(["1 Lantern.gb", "2 Game.gb"])
  }),
)

it.scoped("says what is wrong with its options", () =>
  Effect.gen(function* () {
    const running = yield* StandIn.make({ library })
    const complaint = (options) =>
      Effect.map(Effect.flip(StandIn.make(options)), ({ _tag, message }) => `${_tag}: ${message}`)
    expect(yield* complaint({ library: `${running.library}/roms` })).toMatch(/^StandInError: .*roms\/<platform>/)
    expect(yield* complaint({ library: `${running.library}/roms/gb/Game.gb` })).toMatch(
      /^StandInError: .*roms\/<platform>/,
    )
    expect(yield* complaint({ library: { "../Game.gb": "" } })).toMatch(/"..\/Game.gb" leads out/)
    expect(yield* complaint({ library, collections: { Mine: ["Game.gb"] } })).toMatch(/"Game.gb", which is no ROM/)
    expect(yield* complaint({ library, port: Number(new URL(running.url).port) })).toMatch(/EADDRINUSE/)
    expect(yield* complaint({ version: "5.1.0" })).toMatch(/5.2.0 or 4.9.2, not 5.1.0/)
    expect(yield* complaint({ library, port: -1 })).toMatch(/cannot listen/)
  }),
)

it.scoped("hands a condition's exception to the fiber that waits", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library })
    const waiting = Effect.sandbox(
      standIn.awaitRequests((requests) => requests.length > 0 && requests[1].status === 200),
    )
    const [cause, answer] = yield* Effect.all([Effect.flip(waiting), status(standIn, "/api/roms")], { concurrency: 2 })
    expect([cause.defect.name, answer]).toEqual(["TypeError", 200])
  }),
)

it.scoped("serves no file outside its library", () =>
  Effect.gen(function* () {
    const outer = yield* StandIn.make({ library: { "private.txt": "private", "inner/roms/gb/Game.gb": "game" } })
    const standIn = yield* StandIn.make({ library: `${outer.library}/inner` })
    expect(yield* status(standIn, "/files/roms/gb/Game.gb")).toBe(200)
    const response = yield* call(standIn, "/files/..%2Fprivate.txt")
    expect(yield* Effect.promise(() => response.text())).not.toContain("private")
  }),
)
