import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { FileSystem } from "@effect/platform"
import { expect } from "@effect/vitest"
import { Clock, Context, Duration, Effect, Layer, Stream } from "effect"
import * as Saves from "#client/generated/Saves"
import { RommClient } from "#client/RommClient"
import * as Content from "#http/Content"
import * as NodeRomm from "#node/NodeRomm"
import * as SaveSync from "#saves/SaveSync"
import { Disk } from "#storage/shared/Disk"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { scratch, tree } from "../../../test/support/process.js"
import { libraryOf } from "../../library/test/support.js"

export const save = "gb/Quest.srm"

/** Clocks that stand still until one of them sleeps briefly. So every upload falls in one second unless the sync waits. */
const makeClocks = () => {
  const real = Clock.make()
  let now = Date.UTC(2026, 0, 1)
  return (skew = 0) => ({
    [Clock.ClockTypeId]: Clock.ClockTypeId,
    unsafeCurrentTimeMillis: () => now + skew,
    unsafeCurrentTimeNanos: () => BigInt(Math.ceil(now + skew)) * 1_000_000n,
    currentTimeMillis: Effect.sync(() => now + skew),
    currentTimeNanos: Effect.sync(() => BigInt(Math.ceil(now + skew)) * 1_000_000n),
    sleep: (duration) =>
      Duration.toMillis(duration) > 1500
        ? real.sleep(duration)
        : // A fiber that sleeps in a loop, as a download's progress does, must let the I/O go on.
          Effect.map(real.sleep(Duration.millis(1)), () => {
            now += Math.ceil(Duration.toMillis(duration))
          }),
  })
}

/** The services, with `at` run before and after each request and each change to the disk. */
const watched = (services, at) => {
  const around =
    (nameOf, operation) =>
    (...args) =>
      Effect.suspend(() => at(`before ${nameOf(...args)}`, args)).pipe(
        Effect.zipRight(operation(...args)),
        Effect.tap(() => at(`after ${nameOf(...args)}`, args)),
      )
  const [romm, disk, fs] = [RommClient, Disk, FileSystem.FileSystem].map((tag) => Context.get(services, tag))
  return services.pipe(
    Context.add(RommClient, { ...romm, call: around(({ name }) => name, romm.call) }),
    Context.add(Disk, { ...disk, writeAtomic: around(() => "write", disk.writeAtomic) }),
    Context.add(FileSystem.FileSystem, {
      ...fs,
      rename: around(() => "rename", fs.rename),
      remove: around(() => "remove", fs.remove),
    }),
  )
}

/** Each outcome in a word or two. */
export const inWords = (outcomes) =>
  outcomes.map(({ _tag, detail, reason, error }) => [_tag, detail ?? reason ?? error?._tag].filter(Boolean).join(" "))

const contentsOf = (folder) =>
  existsSync(folder)
    ? readdirSync(folder, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => readFileSync(join(entry.parentPath, entry.name), "utf8"))
    : []

/** A stand-in with these ROMs, and a maker of devices that sync with it. */
export const setUpSync = ({ roms = ["gb/Quest.gb"], ...options } = {}) =>
  Effect.gen(function* () {
    const clock = makeClocks()
    const library = libraryOf(...roms.map((rom) => `roms/${rom}`))
    const server = yield* Effect.withClock(StandIn.make({ library, ...options }), clock())
    const services = yield* Layer.build(NodeRomm.layer({ url: server.url, token: server.token, settingsFile: false }))
    const romm = Context.get(services, RommClient)
    const use = (effect) => effect.pipe(Effect.provide(services), Effect.withClock(clock()))

    const device = ({ skew, directory: given, ...defaults } = {}) =>
      Effect.map(given === undefined ? scratch : Effect.succeed(given), (directory) => {
        const pathOf = (file = save) => join(directory, file)
        const start = ({ restore, ...options }) =>
          restore ? SaveSync.restore(restore, options) : SaveSync.run(options)
        const run = ({ at, ...options } = {}) =>
          start({ directory, ...defaults, ...options }).pipe(
            Effect.provide(at === undefined ? services : watched(services, at)),
            Effect.withClock(clock(skew)),
          )
        /** Syncs after a dry run, which must write nothing and foretell every outcome but the paths of the copies. */
        const runAsForetold = (options) =>
          Effect.gen(function* () {
            const state = Effect.all([requests(/^(?!GET)/), tree(directory)])
            const before = yield* state
            const foretold = yield* run({ ...options, dryRun: true })
            expect(yield* state, "after a dry run").toEqual(before)
            const outcomes = yield* run(options)
            expect(foretold, "a dry run's outcomes").toEqual(outcomes.map(({ backup, serverCopy, ...rest }) => rest))
            return outcomes
          })
        return {
          directory,
          pathOf,
          run,
          runAsForetold,
          sync: (options) => Effect.map(run(options), inWords),
          write: (content, file) => {
            mkdirSync(dirname(pathOf(file)), { recursive: true })
            writeFileSync(pathOf(file), content)
          },
          read: (file) => (existsSync(pathOf(file)) ? readFileSync(pathOf(file), "utf8") : undefined),
          remove: (file) => rmSync(pathOf(file), { recursive: true, force: true }),
          kept: (games = ".") => contentsOf(pathOf(`${games}/.romm/saves`)).sort(),
        }
      })

    const textOf = ({ id }) =>
      Effect.flatMap(romm.call(Saves.content({ id })), ({ stream }) => Stream.mkString(Stream.decodeText(stream)))
    /** What the server's versions hold, the oldest first. */
    const history = (filter = {}) =>
      romm.call(Saves.list(filter)).pipe(
        Effect.map((saves) => saves.toSorted((a, b) => a.updated_at.epochMillis - b.updated_at.epochMillis)),
        Effect.flatMap(Effect.forEach(textOf)),
        Effect.scoped,
      )
    const idOf = (fs_name) =>
      Effect.map(Stream.runCollect(romm.roms()), (all) => [...all].find((rom) => rom.fs_name === fs_name).id)
    /** An upload by some other client. */
    const put = (content, { name = "Quest.srm", rom = "Quest.gb", slot = "autosave" } = {}) =>
      Effect.gen(function* () {
        yield* Effect.sleep("1 second")
        const body = { saveFile: Content.bytes(Buffer.from(content), { name }) }
        return yield* romm.call(Saves.upload({ rom_id: yield* idOf(rom), slot, body }))
      }).pipe(use)
    /** From 5.4 on, the ROM keeps its id. */
    const rename = (from, to) =>
      Effect.suspend(() => {
        renameSync(join(server.library, "roms/gb", from), join(server.library, "roms/gb", to))
        return server.rescan()
      })
    const requests = (pattern) =>
      Effect.map(server.requests, (all) =>
        all.map(({ method, url }) => `${method} ${url}`).filter((line) => pattern.test(line)),
      )

    /** From now on, the server lists the saves as they are now for this device, with a change to each. */
    const listedAs = (change, { read }) =>
      Effect.gen(function* () {
        const [device_id] = Object.keys(JSON.parse(read(".romm/saves.json")).devices)
        const body = JSON.stringify(
          (yield* romm.requestJson("GET", "/api/saves", { query: { device_id } })).map(change),
        )
        const answer = { status: 200, body, headers: { "content-type": "application/json" } }
        yield* server.inject(Fault.status({ method: "GET", path: /^\/api\/saves\?/, times: Infinity, ...answer }))
      })

    return { server, romm, use, listedAs, device, history, idOf, put, rename, requests }
  })

/** Two devices that both hold the save "v1". */
export const twoSyncedDevices = (options) =>
  Effect.gen(function* () {
    const fixture = yield* setUpSync(options)
    const [a, b] = [yield* fixture.device(), yield* fixture.device()]
    a.write(options?.content ?? "v1")
    yield* a.sync()
    yield* b.sync()
    return { ...fixture, a, b }
  })

/** For `at`: does something the first time that a point is reached. */
export const once = (point, action) => {
  let done = false
  return (reached) => {
    if (done || reached !== point) return Effect.void
    done = true
    return Effect.isEffect(action) ? action : Effect.sync(action)
  }
}
