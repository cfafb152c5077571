/**
 * Stops a sync at each of its file operations, and fails each with a full disk. One more run must then give the folder
 * and the server of a run that nothing got in the way of. A case costs a sync or two, so the usual run tries each stop
 * at which a file is moved aside, and every nth of the other cases.
 * `ALL_STOPS=1`, as in CI, tries every stop on the first disk. `STOPS_EVERY=1`, as in the soak, leaves out no case.
 */
import { isDeepStrictEqual } from "node:util"
import { expect } from "@effect/vitest"
import { Clock, Duration, Effect, Logger, LogLevel, Stream, Struct } from "effect"
import * as Saves from "#client/generated/Saves"
import { full, onDisk, putBack, snapshot } from "./faultyDisk.js"

/** The disks to search on, and which of the cases to try there, unless `STOPS_EVERY` says. */
export const disks = [
  { name: "with hard links", links: true, every: { stop: process.env.ALL_STOPS ? 1 : 11, full: 79 } },
  { name: "without hard links", links: false, every: { stop: 37, full: 149 } },
]

/** The time limit of a search, which only guards against a hang. */
export const timeout = process.env.STOPS_EVERY ? 3_600_000 : 900_000

const sorted = (values) => values.map((value) => JSON.stringify(value)).sort()

const without = (pattern) => (key, value) => (pattern.test(key) ? undefined : value)

/** What a ledger says of each path. Times differ between runs, so `pruned` checks that they still fit. */
const ledgerOf = (text) => {
  const entries = new Map()
  // A full disk may leave a last line without its end, which says nothing.
  for (const line of text.split("\n").slice(1, -1)) {
    const { forget, mtime, ...entry } = JSON.parse(line)
    if (forget) entries.delete(forget)
    else entries.set(entry.path, Object.entries(entry).sort())
  }
  return sorted([...entries.values()])
}

/** A file's content, or for one of ours in `.romm` its meaning, without the order, the times and the server's ids. */
const meaningOf = (path, text) => {
  if (/\.romm\/(mirror-\w+|covers|playlists)\.jsonl$/.test(path)) return ledgerOf(text)
  if (path.endsWith(".romm/saves.json")) {
    const entries = Object.values(JSON.parse(text, without(/^(at|id)$/)).devices).flat()
    // A ROM's hash is as of its last look-up, and a stopped run may have made one more.
    return sorted(entries.map((entry) => ({ ...entry, identity: { ...entry.identity, hash: undefined } })))
  }
  if (!path.endsWith(".romm/device-state.json")) return text
  const { folders, lists, missingCovers } = JSON.parse(text)
  return [folders, lists.flatMap(([list, entries]) => entries.map((entry) => [list, entry])), missingCovers].map(sorted)
}

/**
 * What two runs must agree on: every folder, the bytes of every file, the meaning of our records, and the server's
 * saves in order. Left out are the cached listing, and the copies in `.romm/saves/` of versions that the server has.
 */
export const outcomeOf = ({ directory, server }) =>
  Effect.gen(function* () {
    const saves = (yield* server.romm.call(Saves.list())).toSorted((a, b) => a.rom_id - b.rom_id || a.id - b.id)
    const textOf = ({ id }) =>
      Effect.flatMap(server.romm.call(Saves.content({ id })), ({ stream }) =>
        Stream.mkString(Stream.decodeText(stream)),
      )
    const onServer = yield* Effect.scoped(Effect.forEach(saves, textOf))
    const files = [...snapshot(directory)].flatMap(([path, file]) => {
      const text = file?.bytes.toString("latin1")
      if (/\.romm\/listing-\w+\.(json|roms|names)$/.test(path)) return []
      if (/\.romm\/saves(\/|$)/.test(path) && (file === undefined || onServer.includes(text))) return []
      return [[path, file ? meaningOf(path, text) : "a folder"]]
    })
    return { ...Object.fromEntries(files), onServer }
  })

/** Runs a sync on a faulty disk. The second that an upload waits for passes at once, on the server's clock. */
export const runOn = ({ directory, links, server }, sync, onCall = () => undefined) => {
  const real = Clock.make()
  const sleep = (duration) =>
    Math.abs(Duration.toMillis(duration) - 600) <= 450 ? Effect.delay(server.pass("1 second"), 1) : real.sleep(duration)
  return sync.pipe(
    Effect.withClock(Object.assign(Clock.make(), { sleep })),
    onDisk(directory, onCall, { links }),
    server.use,
    Logger.withMinimumLogLevel(LogLevel.None),
  )
}

/** Equal for folders that differ only in what no later run reads: a probe's files, and a lock's or staged file's bytes. */
const keyOf = (files) =>
  [...files]
    .filter(([path]) => !/\.romm-probe-\w+\//.test(path))
    .map(([path, file]) =>
      /\.(lock|tmp|new|part)$/.test(path) ? path : `${path} ${file?.bytes.length} ${file?.inode}`,
    )
    .join()

const asidesIn = (text) => text.match(/\w{12}\.(replaced|moving)/g)?.length ?? 0

/** Gives the Effect that brings the folder and the server back to this moment. */
const bookmark = ({ directory, server }, files = snapshot(directory)) => {
  const restoreServer = Effect.runSync(server.backUpDatabase)
  return Effect.zipRight(
    restoreServer,
    Effect.sync(() => putBack(directory, files)),
  )
}

/** A failure names the case and the files that differ, and the search goes on. */
const expectSame = (found, expected, name) => {
  const paths = Object.keys({ ...found, ...expected }).filter((path) => !isDeepStrictEqual(found[path], expected[path]))
  expect.soft(Struct.pick(found, ...paths), `${name}: ${paths.join(", ")}`).toEqual(Struct.pick(expected, ...paths))
}

export const sample = (cases, every) =>
  cases.filter(({ hasAside }, index) => hasAside || (index + 1) % Number(process.env.STOPS_EVERY ?? every) === 0)

/**
 * Runs the sync once, and notes the folder and the server before each operation. That is what a kill there leaves,
 * since nothing that follows reaches the note, not even a finalizer. An operation that changed nothing of `keyOf` adds no case.
 */
export const stopsOf = (scene) =>
  Effect.gen(function* () {
    const [stops, calls] = [[], []]
    let last = ""
    yield* runOn(scene, scene.sync, (call) => {
      const files = snapshot(scene.directory)
      const key = keyOf(files)
      const name = `operation ${calls.push(call)}, ${call.name} ${call.path.slice(scene.directory.length)}`
      const hasAside = asidesIn(key) > asidesIn(last) || asidesIn(call.path) > 0
      if (key !== last) stops.push({ name: `stopped before ${name}`, hasAside, arrange: bookmark(scene, files) })
      last = key
    })
    return { stops, calls }
  })

/**
 * The search. A scene has a `server` from `stored-files/scene.mjs`, a `directory`, `links`, the Effect `sync`, and
 * optionally the Effect `prune`, which deselects what it can. `every` thins out the stops and the full disks.
 * The result is what an undisturbed sync gave, and what pruning then left, for the caller to check.
 */
export const search = (scene, every = { stop: 1, full: 1 }) =>
  Effect.gen(function* () {
    const start = bookmark(scene)
    const { calls, stops } = yield* stopsOf(scene)
    const prune = scene.prune && Effect.zipRight(runOn(scene, scene.prune), outcomeOf(scene))
    const expected = { synced: yield* outcomeOf(scene), pruned: prune && (yield* prune) }

    const fillingUp = (at, isLasting) => {
      let [count, hit] = [0, "no operation"]
      const onCall = (call) => {
        if (count++ !== at) return isLasting && count > at ? full(call) : undefined
        hit = `operation ${count}, ${call.name} ${call.path.slice(scene.directory.length)}`
        return "ENOSPC"
      }
      const arrange = start.pipe(
        Effect.zipRight(Effect.either(runOn(scene, scene.sync, onCall))),
        Effect.zipRight(Effect.sync(() => putBack(scene.directory, snapshot(scene.directory)))),
      )
      return {
        arrange,
        get name() {
          return `full ${isLasting ? "from" : "at"} ${hit}`
        },
      }
    }
    const fullDisks = [false, true].flatMap((isLasting) => calls.map((_, at) => fillingUp(at, isLasting)))

    for (const [index, each] of [...sample(stops, every.stop), ...sample(fullDisks, every.full)].entries()) {
      yield* Effect.zipRight(each.arrange, runOn(scene, scene.sync))
      expectSame(yield* outcomeOf(scene), expected.synced, each.name)
      // Equal records prune alike, so a few cases are enough to show that their times fit too.
      if (prune && index % 10 === 0) {
        expectSame(yield* prune, expected.pruned, `${each.name}, and pruned`)
      }
    }
    return { ...expected, stops: stops.length, operations: calls.length }
  })
