import { appendFileSync, mkdirSync, renameSync, symlinkSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Effect, Logger, LogLevel, Stream } from "effect"
import * as Media from "#media/Media"
import * as Fault from "#testing/Fault"
import { put, refusal, until, withFolder, withServer } from "./support.js"

/** Starts a monitor, and gives the function that waits for these events and finds no other creation or deletion. */
const monitoring = (uri, base) =>
  Effect.gen(function* () {
    const seen = new Set()
    const note = (event) => Effect.sync(() => seen.add(`${event._tag} ${String(event.uri).slice(base.length + 1)}`))
    yield* Effect.forkScoped(Stream.runForEach(Media.monitor(uri), note))
    yield* until(Media.isMonitored(uri))
    return (...events) =>
      Effect.map(until(Effect.sync(() => events.every((event) => seen.has(event)))), () => {
        expect([...seen].filter((event) => !events.includes(event) && !event.startsWith("Changed"))).toEqual([])
        return seen.clear()
      })
  })

it.scopedLive("follows new directories, renames, and files that are replaced again and again", () =>
  withFolder({ "top/old": "0" }, function* ({ path, put, uri }) {
    symlinkSync(".", path("top/loop"))
    const expectEvents = yield* monitoring(uri("top"), uri())
    expect([yield* Media.isMonitored(uri("top/old")), yield* Media.isMonitored(uri("topmost"))]).toEqual([true, false])
    put("top/a/b/new", "1")
    yield* expectEvents("Created top/a", "Created top/a/b", "Created top/a/b/new")
    for (const text of ["22", "333"]) {
      put("top/a/b/new", text)
      yield* expectEvents("Changed top/a/b/new")
    }
    renameSync(path("top/a/b"), path("top/c"))
    yield* expectEvents("Deleted top/a/b/new", "Deleted top/a/b", "Created top/c", "Created top/c/new")
    appendFileSync(path("top/c/new"), "4")
    yield* expectEvents("Changed top/c/new")
    yield* Media.copy(uri("top/old"), uri("top/c"), { into: true })
    yield* expectEvents("Created top/c/old")
  }),
)

it.scopedLive("follows a directory that is made anew at once, and a root that comes back", () =>
  withFolder({ "top/a/x": "0" }, function* ({ path, put, uri }) {
    const expectEvents = yield* monitoring(uri("top"), uri())
    put("top/a", undefined)
    mkdirSync(path("top/a"))
    yield* expectEvents("Deleted top/a/x")
    put("top/a/y", "1")
    yield* expectEvents("Created top/a/y")
    put("top", undefined)
    yield* expectEvents("Deleted top/a/y", "Deleted top/a", "Deleted top")
    put("top/z", "2")
    yield* expectEvents("Created top", "Created top/z")
  }),
)

it.scopedLive("follows one file, and not its neighbours", () =>
  withFolder({ save: "0" }, function* ({ put, uri }) {
    expect(yield* refusal(Stream.runDrain(Media.monitor(uri("missing"))))).toBe("NotFound")
    const expectEvents = yield* monitoring(uri("save"), uri())
    for (const [text, tag] of [
      ["11", "Changed"],
      [undefined, "Deleted"],
      ["2", "Created"],
      ["33", "Changed"],
    ]) {
      put("other", "x")
      put("save", text)
      yield* expectEvents(`${tag} save`)
    }
  }),
)

it.scopedLive("a poll that fails is no deletion", () =>
  withServer({ library: { "roms/gb/A.gb": "a" } }, {}, function* (server) {
    const expectEvents = yield* Logger.withMinimumLogLevel(monitoring("romm:///", "romm://"), LogLevel.None)
    yield* server.inject(Fault.status({ status: 500, path: "/api/roms", times: 2 }))
    yield* server.awaitRequests((log) => log.filter(({ status }) => status === 500).length === 2)
    put(server.library, "roms/gb/B.gb", "b")
    yield* server.rescan({ newFileIds: true })
    yield* expectEvents("Created gb/B.gb")
  }),
)
