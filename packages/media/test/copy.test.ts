import { execFileSync } from "node:child_process"
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs"
import { expect, it } from "@effect/vitest"
import { Deferred, Effect, Either, Fiber, Option, Stream } from "effect"
import * as Media from "#media/Media"
import { MediaRegistry } from "#media/MediaRegistry"
import { fitNamesTo } from "#node/internal/media/fileProvider"
import { portable } from "#storage/shared/Names"
import { namesAt, refusal, under, withFolder } from "./support.js"

const games = { "a.gb": "a", "sub/b #1 50%?.gb": "b", "sub/empty": "" }
const source = under("from/", games)
const recursive = { recursive: true }

it.scopedLive("copies a tree with its empty directories, modes and times, only when asked to", () =>
  withFolder(source, function* ({ contents, path, uri }) {
    mkdirSync(path("from/nothing"))
    chmodSync(path("from/a.gb"), 0o700)
    utimesSync(path("from/a.gb"), 1000, 1000)
    expect(yield* refusal(Media.copy(uri("from"), uri("to")))).toBe("IsDirectory")
    const progress = []
    yield* Media.copy(uri("from"), uri("new/to"), { ...recursive, onProgress: (...both) => progress.push(both) })
    expect(contents()).toEqual({ ...source, ...under("new/to/", games) })
    expect(existsSync(path("new/to/nothing"))).toBe(true)
    expect(statSync(path("new/to/a.gb"))).toMatchObject({ mode: 0o100700, mtimeMs: 1_000_000 })
    expect(progress.at(-1)).toEqual([2, 2])
  }),
)

it.scopedLive("refuses a whole copy for one file that exists, unless told to skip or overwrite", () =>
  withFolder({ ...source, "to/from/sub/empty": "mine" }, function* ({ contents, uri }) {
    const before = contents()
    const copy = (options) => Media.copy(uri("from"), uri("to"), { ...recursive, into: true, ...options })
    expect(yield* refusal(copy())).toBe("AlreadyExists")
    expect(contents()).toEqual(before)
    expect((yield* copy({ skipExisting: true })).map(({ skipped }) => skipped)).toEqual([false, false, true])
    expect(contents()).toEqual({ ...under("to/from/", games), ...before })
    yield* copy({ overwrite: true })
    expect(contents()).toEqual({ ...source, ...under("to/from/", games) })
    expect(yield* refusal(Media.copy(uri("from/a.gb"), uri("to"), { overwrite: true }))).toBe("IsDirectory")
    expect(yield* refusal(Media.copy(uri("to"), uri("from/a.gb"), recursive))).toBe("NotDirectory")
  }),
)

/** Starts a write that stands still after its first bytes, until `finish` runs. */
const halfWritten = (uri, options) =>
  Effect.gen(function* () {
    const [begun, go] = [yield* Deferred.make(), yield* Deferred.make()]
    const pause = Stream.execute(Effect.zipRight(Deferred.succeed(begun, 0), go))
    const { sink } = yield* Media.sink(uri, options)
    const parts = Stream.rechunk(Stream.fromIterable(Array(8).fill(Buffer.from("x"))), 1)
    const fiber = yield* Effect.fork(Stream.run(Stream.concat(parts, pause), sink))
    yield* begun
    return { fiber, finish: Effect.zipRight(Deferred.succeed(go, 0), Fiber.join(fiber)) }
  })

it.scopedLive("a file has its name only when complete, and not over one that came meanwhile", () =>
  withFolder({}, function* ({ contents, path, put, uri }) {
    const { finish } = yield* halfWritten(uri("game"))
    expect([existsSync(path("game")), yield* namesAt(uri())]).toEqual([false, []])
    put("game", "theirs")
    expect(yield* refusal(finish)).toBe("AlreadyExists")
    expect(contents()).toEqual({ game: "theirs" })
  }),
)

it.scopedLive("an interrupted overwrite leaves the old file and nothing else", () =>
  withFolder({ game: "old" }, function* ({ contents, uri }) {
    yield* Fiber.interrupt((yield* halfWritten(uri("game"), { overwrite: true })).fiber)
    expect(contents()).toEqual({ game: "old" })
  }),
)

it.scopedLive("two writers of one name never share a hidden file", () =>
  withFolder({}, function* ({ contents, path, uri }) {
    const first = yield* halfWritten(uri("game"), { overwrite: true })
    const second = yield* halfWritten(uri("game"), { overwrite: true })
    yield* Fiber.interrupt(second.fiber)
    yield* first.finish
    expect([contents(), readdirSync(path())]).toEqual([{ game: "xxxxxxxx" }, ["game"]])
  }),
)

it.scopedLive("a message spells a name as it is typed, but for what would mislead", () =>
  withFolder({}, function* ({ uri }) {
    const { message } = yield* Effect.flip(Media.stat(uri("月 [é] 50% #1?\x1b\u202e")))
    expect(message).toContain("/月 [é] 50%25 %231%3F%1B%E2%80%AE does not exist.")
  }),
)

it.scopedLive("of many copies to one name, one wins", () =>
  withFolder({ 0: "0", 1: "1", 2: "2", 3: "3" }, function* ({ contents, uri }) {
    const copies = [..."0123"].map((name) => Effect.either(Media.copy(uri(name), uri("to"))))
    const results = yield* Effect.all(copies, { concurrency: "unbounded" })
    expect(results.filter(Either.isLeft).map(({ left }) => left._tag)).toEqual(Array(3).fill("AlreadyExists"))
    expect(contents().to).toBe(String(results.findIndex(Either.isRight)))
  }),
)

it.scopedLive.each([
  ["directly", {}, "from", "from/sub/new"],
  ["onto itself", {}, "from", "from/"],
  ["through a link above the destination", { alias: "from/sub" }, "from", "alias/new/deeper"],
  ["through a link as the source", { alias: "from" }, "alias", "from/new"],
  ["through a link inside the destination", { "to/sub": "../from/sub" }, "from", "to"],
  ["through a link inside the source", { "from/out": "../to" }, "from", "to/new"],
  ["as a link onto its own target", { alias: "from/a.gb" }, "alias", "from/a.gb"],
  ["as a file onto a link to it", { alias: "from/a.gb" }, "from/a.gb", "alias"],
  ["upwards, onto its own files", {}, "to/to", "to"],
])("refuses a copy or a move into itself %s", ([, links, from, to]) =>
  withFolder({ ...source, "to/to/x": "outer", "to/to/to/x": "inner" }, function* ({ contents, path, uri }) {
    for (const [name, target] of Object.entries(links)) symlinkSync(target, path(name))
    const before = contents()
    for (const operation of [Media.copy, Media.move]) {
      expect(yield* refusal(operation(uri(from), uri(to), { ...recursive, overwrite: true }))).toBe("IntoItself")
    }
    expect(contents()).toEqual(before)
  }),
)

it.scopedLive("a walk passes a loop of links, and a copy refuses it", () =>
  withFolder({ "from/a/x": "x", "from/b/y": "y" }, function* ({ path, uri }) {
    symlinkSync("../b", path("from/a/to-b"))
    symlinkSync("../a", path("from/b/to-a"))
    symlinkSync("..", path("from/up"))
    symlinkSync("self", path("from/self"))
    expect((yield* namesAt(uri("from"), recursive)).join(" ")).toBe("a to-b to-a y x b to-a to-b x y self up")
    expect(yield* Media.next(uri("from"), uri("from/self"))).toEqual(Option.none())
    expect(String(yield* Media.realUri(uri("from/a/to-b/y")))).toBe(uri("from/b/y"))
    expect(yield* refusal(Media.copy(uri("from"), uri("to"), recursive))).toBe("Loop")
    expect(existsSync(path("to"))).toBe(false)
  }),
)

it.scopedLive("steps on from a file that has gone, and stops only at the kinds that are asked for", () =>
  withFolder({ "a.gb": "", "B/c.txt": "", "B/d.gb": "", "e.gb": "" }, function* ({ uri }) {
    const name = (step) => Effect.map(step, (found) => Option.getOrThrow(found).name)
    expect(yield* name(Media.next(uri(), uri("aa.gb"), { kinds: ["rom"] }))).toBe("d.gb")
    expect(yield* name(Media.previous(uri(), uri("B/c.txt"), { kinds: ["directory"] }))).toBe("B")
    expect(yield* name(Media.previous(uri(), uri("C/gone")))).toBe("d.gb")
  }),
)

it.scopedLive("moving and deleting take a link away, never what it leads to", () =>
  withFolder({ ...source, "other/keep": "keep" }, function* ({ contents, path, uri }) {
    symlinkSync("../other", path("from/link"))
    const moved = yield* Media.move(uri("from"), uri("to"), recursive)
    expect(moved.every(({ verified }) => verified)).toBe(true)
    expect(contents()).toEqual({ ...under("to/", games), "to/link/keep": "keep", "other/keep": "keep" })
    expect(existsSync(path("from"))).toBe(false)
    for (const link of ["to/again", "alias"]) symlinkSync(path("other"), path(link))
    for (const name of ["to", "alias/"]) yield* Media.remove(uri(name), recursive)
    expect([contents(), yield* namesAt(uri())]).toEqual([{ "other/keep": "keep" }, ["other"]])
  }),
)

it.scopedLive.each([
  ["its copy is spoilt", "to/a.gb", "NotVerified"],
  ["its source changes", "from/a.gb", "Changed"],
])("a move deletes nothing if %s", ([, spoilt, tag]) =>
  withFolder(source, function* ({ contents, put, uri }) {
    const onFile = ({ right }) => Effect.sync(() => right.to.path.endsWith("a.gb") && put(spoilt, "A"))
    expect(yield* refusal(Media.move(uri("from"), uri("to"), { ...recursive, onFile }))).toBe(tag)
    expect(contents()).toEqual({ ...source, ...under("to/", games), [spoilt]: "A" })
  }),
)

it.scopedLive("a move keeps a file that came while it ran", () =>
  withFolder(source, function* ({ contents, put, uri }) {
    const onFile = () => Effect.sync(() => put("from/sub/late", "late"))
    expect(yield* refusal(Media.move(uri("from"), uri("to"), { ...recursive, onFile }))).toBe("NotEmpty")
    expect(contents()).toEqual({ ...under("to/", games), "from/sub/late": "late" })
  }),
)

it.scopedLive("a pipe, a broken link and a name that is not UTF-8 fail by themselves, and stop a move", () =>
  withFolder(source, function* ({ contents, path, uri }) {
    execFileSync("mkfifo", [path("from/pipe")])
    symlinkSync("nowhere", path("from/broken"))
    const failed = []
    const onFile = (result) => Effect.sync(() => Either.isLeft(result) && failed.push(result.left.reason))
    expect(yield* refusal(Media.move(uri("from"), uri("to"), { ...recursive, onFile }))).toBe("NotAFile")
    expect([failed, contents()]).toEqual([["NotAFile", "NotAFile"], { ...source, ...under("to/", games) }])
    expect(yield* refusal(Media.copy(uri("to/a.gb"), uri("from/pipe"), { overwrite: true }))).toBe("NotAFile")
    if (process.platform !== "linux") return
    writeFileSync(Buffer.from(`${path("to")}/caf\xe9`, "latin1"), "x")
    expect(yield* refusal(Media.copy(uri("to"), uri("again"), recursive))).toBe("NotAFile")
  }),
)

it.scopedLive("a file that is written to in place fails its reader", () =>
  withFolder({ game: "0123456789" }, function* ({ path, uri }) {
    utimesSync(path("game"), 1000, 1000)
    const reader = yield* Media.open(uri("game"))
    yield* reader.read(2)
    writeFileSync(path("game"), "abcdefghij")
    expect(yield* refusal(reader.read(2))).toBe("Changed")
  }),
)

it.scopedLive("names that a card cannot hold are changed, and reported", () =>
  withFolder(
    { "from/Game": "1", "from/GAME": "2", "from/a?/b": "3", "from/plain": "4" },
    function* ({ contents, uri }) {
      const registry = yield* MediaRegistry
      const file = yield* registry.providerFor(uri(), "sink")
      const fitNames = () => Effect.succeed(fitNamesTo(portable))
      yield* registry.register({ ...file, direction: "sink", schemes: { file: { priority: 0 } }, fitNames })
      const copied = yield* Media.copy(uri("from"), uri("to"), recursive)
      expect(copied.map(({ renamed }) => renamed)).toEqual([true, true, true, false])
      const names = Object.keys(contents()).filter((name) => name.startsWith("to/"))
      expect(names.map((name) => name.replace(/~\w{12}/, "~")).sort()).toEqual([
        "to/GAME~",
        "to/Game~",
        "to/a_~/b",
        "to/plain",
      ])
    },
  ),
)
