import { randomBytes } from "node:crypto"
import { existsSync, mkdirSync, readFileSync, renameSync, utimesSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Clock, Deferred, Effect, FastCheck, Fiber, Schedule, Stream } from "effect"
import { cut } from "#library/internal/upload/rules"
import * as Upload from "#library/Upload"
import * as Fault from "#testing/Fault"
import { libraryOf, setUp } from "./support.js"

const content = randomBytes(2500)
const sourceOf = (bytes = content, name = "New.gb") => ({
  name,
  size: bytes.length,
  read: (start, end) => Stream.succeed(bytes.subarray(start, end)),
})
const usual = { platform: "gb", chunkSize: 1000, retry: Schedule.recurs(3) }
const chunk = { method: "PUT", path: "/upload/" }
const complete = { path: "/complete" }

const prepare = (...faults) =>
  Effect.gen(function* () {
    const { server, directory, use } = yield* setUp({ library: libraryOf("roms/gb/Old.gb"), faults })
    const pathOf = (name = "New.gb") => join(server.library, "roms/gb", name)
    const run = (options, source = sourceOf()) => use(Upload.run(source, { ...usual, ...options }))
    const chunksSent = Effect.map(server.requests, (all) =>
      all.filter(({ method }) => method === "PUT").map(({ headers }) => Number(headers["x-chunk-index"])),
    )
    /** The sessions that were started and then neither completed nor cancelled. */
    const leftOpen = Effect.map(server.requests, (all) => {
      const ended = all.filter(({ url, status }) => /complete|cancel/.test(url) && status < 300)
      const started = all.filter(({ url, status }) => url.endsWith("/start") && status === 201)
      return started.length - new Set(ended.map(({ url }) => url.split("/")[4])).size
    })
    return { server, directory, use, pathOf, run, chunksSent, leftOpen }
  })

/** A clock that reads a minute later after each sleep, so that a deadline passes after a few polls. */
const leapingClock = () => {
  const real = Clock.make()
  let ahead = 0
  const now = () => Date.now() + ahead
  return Object.assign(Clock.make(), {
    unsafeCurrentTimeMillis: now,
    currentTimeMillis: Effect.sync(now),
    sleep: (duration) => Effect.tap(real.sleep(duration), () => (ahead += 60_000)),
  })
}

describe("an upload", () => {
  it.scopedLive("sends a file in chunks, and reports its progress", () =>
    Effect.gen(function* () {
      const { directory, use, pathOf, leftOpen } = yield* prepare()
      const bytes = randomBytes(1_500_001)
      writeFileSync(join(directory, "Big & #1 + 100%.gb"), bytes)
      const source = yield* use(Upload.file(join(directory, "Big & #1 + 100%.gb")))
      const events = [...(yield* use(Stream.runCollect(Upload.events(source, { ...usual, chunkSize: 600_000 }))))]

      expect(readFileSync(pathOf("Big & #1 + 100%.gb")).equals(bytes)).toBe(true)
      const sent = events.filter(({ _tag }) => _tag === "Progress").map(({ sent }) => sent)
      expect(sent).toEqual([0, 262_144, 500_001, 762_145, 1_000_002, 1_262_146, 1_500_001])
      expect(events.slice(-2)).toMatchObject([{ _tag: "Assembling" }, { result: { size: bytes.length } }])
      expect(yield* leftOpen).toBe(0)
    }),
  )

  it("cuts every size into chunks that cover it, none empty or too long", () => {
    const sizes = [FastCheck.integer({ min: 1, max: 2 ** 31 - 1 }), FastCheck.integer({ min: 1, max: 2 ** 26 })]
    const covers = FastCheck.property(...sizes, (size, most) => {
      const { count, length } = cut(size, most)
      return length <= most && (count - 1) * length < size && count * length >= size
    })
    FastCheck.assert(covers, { seed: 1, numRuns: 2000 })
  })

  it.scopedLive.each(["Café.gb", "Cafe\u0301.gb"])("lands %j as Café.gb", (name) =>
    Effect.gen(function* () {
      const { run, pathOf } = yield* prepare()
      expect((yield* run({ name })).name).toBe("Café.gb")
      expect(readFileSync(pathOf("Café.gb"))).toEqual(content)
    }),
  )

  it.scopedLive("refuses what the server cannot take before sending it", () =>
    Effect.gen(function* () {
      const { server, run } = yield* prepare()
      const reasonOf = (options, source) => Effect.map(Effect.flip(run(options, source)), ({ reason }) => reason)
      for (const name of ["", ".", "..", "a/b.gb", " a.gb", "a.gb ", "a\r\nb.gb", "a\u0085.gb", "\ud800.gb"]) {
        expect(yield* reasonOf({ name })).toBe("NotAName")
      }
      expect(yield* reasonOf({ name: "é".repeat(106) })).toBe("NameTooLong")
      for (const chunkSize of [0, 1.5, 2 ** 26 + 1]) expect(yield* reasonOf({ chunkSize })).toBe("BadSize")
      expect(yield* server.requests).toEqual([])
      for (const name of ["星.gb", "Œuf.gb", "It’s.gb"]) expect(yield* reasonOf({ name })).toBe("NotLatin1")
      expect(yield* reasonOf({}, sourceOf(new Uint8Array()))).toBe("Empty")
      expect((yield* server.requests).map(({ url }) => url)).toEqual(["/api/heartbeat"])
    }),
  )

  it.scopedLive("sends RomM 5.4 empty files and any name, and leaves a file that arrives at the last moment", () =>
    Effect.gen(function* () {
      const { server, use } = yield* setUp({ version: "5.4.1", library: libraryOf("roms/gb/Old.gb") })
      const pathOf = (name) => join(server.library, "roms/gb", name)
      const run = (name, bytes) => use(Upload.run(sourceOf(bytes, name), usual))
      const empty = Buffer.alloc(0)
      for (const [name, bytes] of [
        ["星 🎮 100%.gb", content],
        ["It’s.gb", empty],
        ["Empty.gb", empty],
      ]) {
        yield* run(name, bytes)
        expect(readFileSync(pathOf(name))).toEqual(bytes)
        expect((yield* Effect.flip(run(name, bytes)))._tag).toBe("AlreadyExists")
      }
      yield* server.inject(Fault.hangUp({ ...complete, handled: true }))
      yield* run("Unanswered.gb", empty)

      const arrive = Effect.sync(() => writeFileSync(pathOf("Late.gb"), "theirs"))
      yield* server.inject(Fault.hangUp(complete), Fault.before({ ...complete, run: arrive }))
      expect((yield* Effect.flip(run("Late.gb", content)))._tag).toBe("AlreadyExists")
      expect(readFileSync(pathOf("Late.gb"), "utf8")).toBe("theirs")
    }),
  )

  it.scopedLive("names the platforms when given another", () =>
    Effect.gen(function* () {
      const { run } = yield* prepare()
      expect(yield* Effect.flip(run({ platform: "gba" }))).toMatchObject({ _tag: "UnknownPlatform", known: ["gb"] })
    }),
  )

  it.scopedLive("replaces no file, not even one that arrives meanwhile", () =>
    Effect.gen(function* () {
      const { server, run, pathOf, chunksSent, leftOpen } = yield* prepare()
      expect((yield* Effect.flip(run({ name: "Old.gb" })))._tag).toBe("AlreadyExists")
      expect(yield* chunksSent).toEqual([])

      yield* server.inject(Fault.before({ ...chunk, run: Effect.sync(() => writeFileSync(pathOf(), "theirs")) }))
      expect((yield* Effect.flip(run()))._tag).toBe("AlreadyExists")
      expect(readFileSync(pathOf(), "utf8")).toBe("theirs")
      expect(yield* leftOpen).toBe(0)
    }),
  )
})

describe("a fault", () => {
  const second = { ...chunk, skip: 1 }
  it.scopedLive.each([
    ["a dropped chunk", [Fault.hangUp(second)], [0, 1, 1, 2]],
    ["a chunk whose answer is lost", [Fault.hangUp({ ...second, handled: true })], [0, 1, 1, 2]],
    ["a busy proxy", [Fault.status({ ...second, status: 503, times: 3 })], [0, 1, 1, 1, 1, 2]],
    ["a 500 that passes", [Fault.status({ ...second, status: 500, times: 2 })], [0, 1, 1, 1, 2]],
    ["a session that the server forgot", [Fault.status({ ...second, status: 404 })], [0, 1, 0, 1, 2]],
    ["a 502 at the start", [Fault.status({ path: "/start", status: 502 })], [0, 1, 2]],
    ["a 504 after the file was assembled", [Fault.status({ ...complete, status: 504, handled: true })], [0, 1, 2]],
    ["a 504 before it was", [Fault.status({ ...complete, status: 504 })], [0, 1, 2]],
    ["a 524 from Cloudflare", [Fault.status({ ...complete, status: 524, handled: true })], [0, 1, 2]],
    ["a lost answer to /complete", [Fault.hangUp({ ...complete, handled: true })], [0, 1, 2]],
    [
      "an assembly that died",
      [Fault.status({ ...complete, status: 504 }), Fault.status({ ...complete, status: 404 })],
      [0, 1, 2, 0, 1, 2],
    ],
  ])("is ridden out: %s", ([, faults, chunks]) =>
    Effect.gen(function* () {
      const { run, pathOf, chunksSent, leftOpen } = yield* prepare(...faults)
      yield* chunks.length > 5 ? Effect.withClock(run({ assemblyTimeout: "3 minutes" }), leapingClock()) : run()
      expect(readFileSync(pathOf())).toEqual(content)
      expect(yield* chunksSent).toEqual(chunks)
      expect(yield* leftOpen).toBe(0)
    }),
  )

  it.scopedLive("waits for a server that is still assembling after its 504", () =>
    Effect.gen(function* () {
      const { server, run, pathOf, chunksSent } = yield* prepare(
        Fault.status({ ...complete, status: 504, handled: true }),
      )
      const move = (from, to) => Effect.sync(() => renameSync(pathOf(from), pathOf(to)))
      yield* server.inject(
        Fault.before({ path: "/start", skip: 2, run: move("New.gb", "assembling") }),
        Fault.before({ path: "/start", skip: 4, run: move("assembling", "New.gb") }),
      )
      yield* run()
      expect(readFileSync(pathOf())).toEqual(content)
      expect(yield* chunksSent).toEqual([0, 1, 2])
      const completes = (yield* server.requests).filter(({ url }) => url.endsWith("/complete"))
      expect(completes.map(({ status }) => status)).toEqual([504, 404])
    }),
  )

  it.scopedLive("says that the outcome is unknown when the server never comes back", () =>
    Effect.gen(function* () {
      const { run, leftOpen } = yield* prepare(Fault.status({ ...complete, status: 504, times: Infinity }))
      expect(yield* Effect.flip(run())).toMatchObject({ _tag: "Unconfirmed", cause: { status: 504 } })
      expect(yield* leftOpen).toBe(0)
    }),
  )

  it.scopedLive("rides out a restart without sending the earlier chunks again", () =>
    Effect.gen(function* () {
      const { server, use, pathOf, chunksSent } = yield* prepare(Fault.before({ ...second, run: Effect.never }))
      const refused = yield* Deferred.make()
      const events = Upload.events(sourceOf(), { ...usual, retry: Schedule.spaced("10 millis") })
      const upload = yield* Stream.runForEach(events, ({ error }) =>
        error?.reason === "Connect" ? Deferred.succeed(refused, undefined) : Effect.void,
      ).pipe(use, Effect.fork)
      yield* server.awaitRequests((all) => all.some(({ headers }) => headers["x-chunk-index"] === "1"))
      yield* server.restart({ down: refused })
      yield* Fiber.join(upload)
      expect(readFileSync(pathOf())).toEqual(content)
      expect(yield* chunksSent).toEqual([0, 1, 1, 2])
    }),
  )

  it.scopedLive("sends a silent chunk again", () =>
    Effect.gen(function* () {
      const { use, pathOf } = yield* prepare(Fault.before({ ...second, run: Effect.never }))
      const options = { ...usual, idleTimeout: "300 millis", retry: Schedule.forever }
      const events = yield* use(Stream.runCollect(Upload.events(sourceOf(), options)))
      expect([...events].map(({ error }) => error?._tag)).toContain("TimeoutError")
      expect(readFileSync(pathOf())).toEqual(content)
    }),
  )

  it.scopedLive("goes on in smaller chunks after a proxy's 413", () =>
    Effect.gen(function* () {
      const { run, pathOf, chunksSent } = yield* prepare(Fault.status({ ...chunk, status: 413, handled: true }))
      const bytes = randomBytes(3 * 1024 * 1024)
      yield* run({ chunkSize: undefined }, sourceOf(bytes))
      expect(readFileSync(pathOf()).equals(bytes)).toBe(true)
      expect(yield* chunksSent).toEqual([0, 0, 1, 2])
    }),
  )

  it.scopedLive.each([
    ["ServerError", 503, [0, 1, 1, 1, 1]],
    ["ServerError", 500, [0, 1, 1, 1, 1]],
    ["Rejected", 400, [0, 1]],
    ["NotFound", 404, [0, 1, 0, 0]],
  ])("ends as %s after a lasting %i, and cancels", ([tag, status, chunks]) =>
    Effect.gen(function* () {
      const { run, pathOf, chunksSent, leftOpen } = yield* prepare(Fault.status({ ...second, status, times: Infinity }))
      expect((yield* Effect.flip(run()))._tag).toBe(tag)
      expect(yield* chunksSent).toEqual(chunks)
      expect(existsSync(pathOf())).toBe(false)
      expect(yield* leftOpen).toBe(0)
    }),
  )

  it.scopedLive.each([
    ["run", (options) => Upload.run(sourceOf(), options)],
    ["events", (options) => Stream.runDrain(Upload.events(sourceOf(), options))],
  ])("an interruption of %s cancels the upload on the server", ([, start]) =>
    Effect.gen(function* () {
      const { server, use, leftOpen } = yield* prepare(Fault.before({ ...second, run: Effect.never }))
      const upload = yield* Effect.fork(use(start(usual)))
      yield* server.awaitRequests((all) => all.some(({ headers }) => headers["x-chunk-index"] === "1"))
      expect(yield* leftOpen).toBe(1)
      yield* Fiber.interrupt(upload)
      expect(yield* leftOpen).toBe(0)
    }),
  )
})

describe("a source", () => {
  it.scopedLive("that fails ends the upload with its own error, unretried", () =>
    Effect.gen(function* () {
      const { run, leftOpen } = yield* prepare()
      const starts = []
      const read = (start, end) => (starts.push(start) > 1 ? Stream.fail("scratched") : sourceOf().read(start, end))
      expect(yield* Effect.flip(run({}, { ...sourceOf(), read }))).toBe("scratched")
      expect(starts).toEqual([0, 834])
      expect(yield* leftOpen).toBe(0)
    }),
  )

  it.scopedLive("that gives a whole chunk at once still shows progress within it", () =>
    Effect.gen(function* () {
      const { use } = yield* prepare()
      const events = yield* use(Stream.runCollect(Upload.events(sourceOf(randomBytes(600_000)), { platform: "gb" })))
      expect([...events].flatMap(({ sent }) => sent ?? [])).toEqual([0, 262_144, 524_288, 600_000])
    }),
  )

  it.scopedLive("that is shorter than it said does not land", () =>
    Effect.gen(function* () {
      const { run, pathOf } = yield* prepare()
      expect((yield* Effect.flip(run({}, { ...sourceOf(), size: 2600 })))._tag).toBe("SourceChanged")
      expect(existsSync(pathOf())).toBe(false)
    }),
  )

  it.scopedLive("on disk that is rewritten midway does not land", () =>
    Effect.gen(function* () {
      const { server, directory, use, run, pathOf } = yield* prepare()
      const path = join(directory, "New.gb")
      writeFileSync(path, content)
      utimesSync(path, 1000, 1000)
      yield* server.inject(Fault.before({ ...chunk, run: Effect.sync(() => writeFileSync(path, randomBytes(2500))) }))
      expect((yield* Effect.flip(run({}, yield* use(Upload.file(path)))))._tag).toBe("SourceChanged")
      expect(existsSync(pathOf())).toBe(false)
    }),
  )

  it.scopedLive("cannot be a folder or a missing file", () =>
    Effect.gen(function* () {
      const { directory, use } = yield* prepare()
      mkdirSync(join(directory, "folder"))
      for (const name of ["folder", "missing"]) {
        expect((yield* Effect.flip(use(Upload.file(join(directory, name)))))._tag).toBe("DiskFailed")
      }
    }),
  )
})
