/** The play time that RomM is told of, when the machine sleeps, its clock is set, or it starts again. */
import { spawnSync } from "node:child_process"
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Clock, Effect, Layer, TestClock } from "effect"
import * as NodeRomm from "#node/NodeRomm"
import { Play } from "#romm/index"
import { startStopwatch } from "#saves/internal/stopwatch"
import * as AwakeClock from "#saves/shared/AwakeClock"
import * as StandIn from "#testing/StandIn"
import { romm } from "./support/command.js"
import { envOf, rommBin, run, scratch } from "./support/process.js"

const hour = 3_600_000

const setUp = Effect.gen(function* () {
  const server = yield* StandIn.make({ library: { "roms/gb/Quest.gb": "rom" } })
  const cwd = yield* scratch
  const game = join(cwd, "gb/Quest.gb")
  mkdirSync(join(cwd, "gb"))
  writeFileSync(game, "rom")
  const env = envOf(server)
  const services = yield* Layer.build(NodeRomm.layer({ url: server.url, token: server.token, settingsFile: false }))
  const began = Date.now()
  /** The one session, which has to lie within the test's own time. `total` is how long the test has run. */
  const session = Effect.gen(function* () {
    const total = Date.now() - began
    const sessions = JSON.parse((yield* romm(["api", "GET", "play-sessions"], { env })).stdout)
    expect(sessions).toHaveLength(1)
    const [{ start_time, end_time, duration_ms }] = sessions
    expect(Date.parse(end_time) - Date.parse(start_time)).toBeLessThanOrEqual(duration_ms + 1000)
    return { start: Date.parse(start_time), duration: duration_ms, total }
  })
  return { began, cwd, env, game, services, session }
})

/** The real clock, with offsets that the test changes. */
const shifted = (offsets) => {
  const real = Clock.make()
  const millis = () => real.unsafeCurrentTimeMillis() + offsets.wall
  const nanos = () => real.unsafeCurrentTimeNanos() + BigInt(offsets.monotonic ?? 0) * 1_000_000n
  return Object.assign(Clock.make(), { unsafeCurrentTimeMillis: millis, unsafeCurrentTimeNanos: nanos })
}

const jumps = [
  ["a sleep on Linux", { wall: -8 * hour }, { wall: 0 }],
  ["a sleep on macOS or Windows", { wall: -8 * hour }, { wall: 0, monotonic: 8 * hour }],
  ["a clock that is set forward", { wall: 0 }, { wall: 8 * hour }],
  ["a clock that is set back", { wall: 8 * hour }, { wall: 0 }],
  ["a clock that started in 1970", { wall: hour - Date.now() }, { wall: 0 }],
]

const ways = {
  "one run": (emulator, options) => Play.run(emulator, options),
  "two halves": (emulator, options) => Effect.all([Play.start(options), emulator, Play.end(options)]),
}

it.scopedLive.each(Object.keys(ways).flatMap((way) => jumps.map((jump) => [way, ...jump])))(
  "%s leaves out %s",
  ([way, , before, after]) =>
    Effect.gen(function* () {
      const { began, game, services, session } = yield* setUp
      const offsets = { ...before }
      const jump = Effect.sync(() => Object.assign(offsets, after))
      const emulator = Effect.all([Effect.sleep(300), jump, Effect.sleep(300)])
      yield* ways[way](emulator, { game }).pipe(Effect.withClock(shifted(offsets)), Effect.provide(services))
      const { start, duration, total } = yield* session
      expect(duration).toBeGreaterThanOrEqual(490)
      expect(duration).toBeLessThanOrEqual(total)
      expect(start).toBeGreaterThan(began - 9 * hour)
      expect(start).toBeLessThan(began + total)
    }),
)

it.scopedLive("an emulator that blocks the process is still counted", () =>
  Effect.gen(function* () {
    const { game, services, session } = yield* setUp
    const emulator = Effect.sync(() => spawnSync("sleep", ["1.5"]))
    yield* Effect.provide(Play.run(emulator, { game }), services)
    expect((yield* session).duration).toBeGreaterThanOrEqual(1490)
  }),
)

it.scopedLive("the hooks leave out a sleep between their two processes", () =>
  Effect.gen(function* () {
    const { env, game, session } = yield* setUp
    const earlier = `data:text/javascript,const { now } = Date; Date.now = () => now() - ${8 * hour}`
    yield* run(process.execPath, ["--import", earlier, rommBin, "saves", "game-start", game], { env })
    yield* Effect.sleep(300)
    yield* romm(["saves", "game-end", game], { env })
    const { duration, total } = yield* session
    expect(duration).toBeGreaterThanOrEqual(290)
    expect(duration).toBeLessThanOrEqual(total)
  }),
)

it.scopedLive("play leaves out the time for which it was stopped", () =>
  Effect.gen(function* () {
    const { env, game, session } = yield* setUp
    const emulator = ["sh", "-c", "sleep 0.3; kill -STOP $PPID; sleep 2; kill -CONT $PPID"]
    yield* run(process.execPath, [rommBin, "play", game, "--", ...emulator], { env })
    const { duration, total } = yield* session
    expect(duration).toBeLessThan(total - 1700)
  }),
)

it.scopedLive.skipIf(process.platform !== "linux")("a session that a restart cut off is sent without any time", () =>
  Effect.gen(function* () {
    const { cwd, env, game, session } = yield* setUp
    yield* romm(["saves", "game-start", game], { env })
    const [running] = readdirSync(join(cwd, ".romm/plays")).map((name) => join(cwd, ".romm/plays", name))
    writeFileSync(running, readFileSync(running, "utf8").replace(/"boot":"/, "$&earlier "))
    yield* romm(["saves", "game-end", game], { env })
    expect((yield* session).duration).toBe(0)
  }),
)

it.each([
  ["Node on Linux, after a short sleep", { monotonic: hour, processor: hour + 9000 }, 1.1 * hour, hour],
  ["Node on macOS or Windows, after a sleep", { monotonic: 8 * hour, processor: 2010 }, 8 * hour, 2010],
  ["Bun or Deno, awake", { processor: 2010 }, 2003, 2003],
  ["Bun or Deno, after a sleep", { processor: 2010 }, 8 * hour, 2010],
  ["Bun or Deno, with a clock that was set back", { processor: 2010 }, -hour, 2010],
  ["a sandbox whose processor time stands still", { monotonic: hour, processor: 0 }, 8 * hour, hour],
  ["a restart of a system that gives its starts no id", { monotonic: -hour, processor: -hour }, hour, 0],
  ["a system with only a wall clock", {}, hour, hour],
])("the time awake for %s", (_, passed, wall, expected) =>
  expect(AwakeClock.between({ monotonic: 0, processor: 0 }, passed, wall)).toBe(expected),
)

it.scoped("the stopwatch follows a test's clock", () =>
  Effect.gen(function* () {
    const played = yield* startStopwatch
    yield* TestClock.adjust("1 minute")
    expect(yield* played).toBe(60_000)
  }),
)
