import { existsSync, readdirSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Schedule } from "effect"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { romm, startRomm } from "./support/command.js"
import { envOf, jsonLines, scratch, spawnRomm, withoutProgress } from "./support/process.js"

it.scopedLive("mirror prints its plan with sizes, carries it out, and then has nothing to do", () =>
  Effect.gen(function* () {
    const server = yield* StandIn.make()
    const cwd = yield* scratch
    const flags = ["--all", "--firmware", "--map", "psx=PS", "gb=GB", "--region", "usa,eu", "--prune", "--to", "out"]
    const mirror = (...more) => romm(["mirror", ...flags, ...more], { cwd, env: envOf(server) })

    const dry = yield* mirror("--dry-run")
    expect(dry.stdout).toMatch(/^download +4\.0 MiB {2}PS\/Glacier Rally \(USA\)\.iso$/m)
    expect(dry.stdout).not.toContain("Europe")
    expect(withoutProgress(dry.stderr)).toMatch(/^9 ROMs for out: download 16 files \(4\.\d MiB\), write 1 file/)
    expect(readdirSync(cwd)).toEqual([])

    yield* server.inject(Fault.status({ path: "content/boot.bin", status: 403 }))
    const first = yield* mirror()
    expect(first).toMatchObject({ status: 1, stderr: expect.stringMatching(/failed .*boot\.bin.*403/) })
    const second = yield* mirror("--json")
    expect(second.status).toBe(0)
    expect(jsonLines(second.stdout)).toMatchObject([
      { type: "plan", roms: 9, download: { files: 1, size: 1024 } },
      { type: "file", status: "downloaded", path: "bios/gb/boot.bin", verification: { _tag: "Verified" } },
      { type: "summary", downloaded: 1, unchanged: 16, failed: 0, transferred: 1024 },
    ])
  }),
)

it.scopedLive("mirror, killed in mid-run, still owns what it had finished", () =>
  Effect.gen(function* () {
    const library = { "roms/gb/A.gb": "a", "roms/nes/B.nes": "b".repeat(200_000) }
    const server = yield* StandIn.make({ library, faults: [Fault.stall({ path: "content/B.nes", after: 100_000 })] })
    const options = { cwd: yield* scratch, env: envOf(server) }
    const { child, ended } = yield* spawnRomm(["mirror", "--all", "--no-batch", "--to", "."], options)
    const hasArrived = Effect.sync(() => existsSync(join(options.cwd, "gb/A.gb")))
    yield* Effect.repeat(hasArrived, { until: Boolean, schedule: Schedule.spaced("20 millis") })
    yield* server.awaitRequests((log) => log.some(({ url }) => url.endsWith("content/B.nes")))
    child.kill("SIGKILL")
    yield* ended

    const { stdout, status } = yield* romm(["mirror", "--platform", "nes", "--prune", "--to", "."], options)
    expect(status).toBe(0)
    expect(stdout).toMatch(/^downloaded .* nes\/B\.nes {2}verified\nremoved .* gb\/A\.gb\n$/)
  }),
)

it.scopedLive("mirror colours its steps on a terminal, and leaves no lock when it is interrupted", () =>
  Effect.gen(function* () {
    const library = { "roms/gb/A.gb": "a", "roms/gb/B.gb": "slow" }
    const server = yield* StandIn.make({ library, faults: [Fault.stall({ path: "content/B.gb", after: 1 })] })
    const options = { cwd: yield* scratch, env: envOf(server), terminal: { stdout: true } }
    const { awaitOutput, interrupt } = yield* startRomm(["mirror", "--all", "--to", "."], options)
    yield* awaitOutput(({ stdout }) => stdout.includes("gb/A.gb"))
    expect(yield* interrupt).toMatchObject({
      status: 130,
      stdout: expect.stringContaining("\x1b[32mdownloaded\x1b[0m"),
    })
    expect(readdirSync(options.cwd, { recursive: true }).filter((name) => name.endsWith("lock"))).toEqual([])
  }),
)

it.scopedLive("mirror --quick stores the listing, and then asks only for changes", () =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library: { "roms/gb/A.gb": "a" } })
    const options = { cwd: yield* scratch, env: envOf(server) }
    const mirror = romm(["mirror", "--all", "--quick", "--json", "--to", "."], options)
    expect(jsonLines((yield* mirror).stdout).at(-1)).toMatchObject({ downloaded: 1 })
    const before = (yield* server.requests).length
    expect(jsonLines((yield* mirror).stdout).at(-1)).toMatchObject({ downloaded: 0, unchanged: 1 })
    const listings = (yield* server.requests).slice(before).filter(({ url }) => url.includes("with_files"))
    expect(new Set(listings.map(({ url }) => url.includes("updated_after")))).toEqual(new Set([true]))
  }),
)
