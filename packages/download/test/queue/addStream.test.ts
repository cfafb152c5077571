import { readdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Exit, Fiber, Scope, Stream } from "effect"
import * as DownloadManager from "#download/DownloadManager"
import * as Fault from "#testing/Fault"
import { scratch } from "../../../../test/support/process.js"
import { contentOf, openManager, openStore, setUp, size, stateOf, until } from "./support.js"

const addStream = (manager, requests, options) =>
  Effect.provideService(DownloadManager.addStream(requests, options), DownloadManager.DownloadManager, manager)

/** A Stream with one chunk for each word, and the words that have been pulled from it. */
const chunksOf = (words, request) => {
  const pulled = []
  const chunk = (word) =>
    Stream.suspend(() => {
      pulled.push(word)
      return Stream.fromIterable([...word].map((name) => request(name)))
    })
  const expected = [...words.join("")].map((name) => request(name))
  return { pulled, expected, requests: Stream.flatMap(Stream.fromIterable(words), chunk) }
}

/** Each outcome as the file's name and how it ended, in the order of the names. */
const endings = (outcomes) =>
  Effect.map(Stream.runCollect(outcomes), (all) =>
    [...all].map(({ request, result }) => `${request.destination.at(-1)} ${result.left?._tag ?? "done"}`).sort(),
  )

const listed = (manager) => Effect.map(manager.jobs.get, (all) => all.map(({ job }) => job.destination.at(-1)).join(""))

const allDone = (names) => [...names].map((name) => `${name} done`)

it.scopedLive("pulls whole chunks only as outcomes are read, and counts every expected file throughout", () =>
  Effect.gen(function* () {
    const { request, holds } = yield* setUp()
    const manager = yield* openManager()
    const { expected, pulled, requests } = chunksOf(["a", "bc", "d", "e", "f"], request)
    const { outcomes, progress } = yield* addStream(manager, requests, { expected, ahead: 2 })
    expect(yield* progress.get).toMatchObject({ total: 6 * size })

    const stalled = yield* until(progress, ({ counts }) => counts.Completed === 3)
    expect(stalled).toMatchObject({ received: 3 * size, total: 6 * size, counts: { Queued: 3 } })
    expect((yield* manager.progress.get).counts).toEqual(stalled.counts)
    expect(pulled).toEqual(["a", "bc"])

    expect(yield* endings(outcomes)).toEqual(allDone("abcdef"))
    expect([..."abcdef"].every(holds)).toBe(true)
    const whole = { received: 6 * size, total: 6 * size, counts: { Completed: 6, Queued: 0 } }
    expect((yield* Stream.runLast(progress.changes)).value).toMatchObject(whole)
    expect(yield* manager.progress.get).toMatchObject(whole)
    expect(yield* listed(manager)).toHaveLength(2)

    yield* manager.clear
    expect(yield* manager.progress.get).toMatchObject({ received: 0, total: 0, counts: { Completed: 0 } })
  }),
)

it.scopedLive("starts later chunks while an earlier one is still running", () =>
  Effect.gen(function* () {
    const { request } = yield* setUp(Fault.stall({ after: 10, path: "a.gb" }))
    const { requests } = chunksOf([..."abcdef"], request)
    const { outcomes } = yield* addStream(yield* openManager(), requests, { ahead: 2 })
    expect(yield* endings(Stream.take(outcomes, 5))).toEqual(allDone("bcdef"))
  }),
)

it.scopedLive("queues a request without waiting for a slow Stream's next one", () =>
  Effect.gen(function* () {
    const { request } = yield* setUp()
    const { outcomes } = yield* addStream(yield* openManager(), Stream.concat(Stream.make(request("a")), Stream.never))
    expect(yield* endings(Stream.take(outcomes, 1))).toEqual(allDone("a"))
  }),
)

it.scopedLive("queues the chunks that are ready all at once", () =>
  Effect.gen(function* () {
    const { folder, request } = yield* setUp(Fault.stall({ after: 0 }))
    const manager = yield* openManager({ concurrency: 1 })
    const one = (index) => Stream.make(request("a", { destination: join(folder, `${index}`), size: undefined }))
    yield* addStream(manager, Stream.flatMap(Stream.range(1, 5000), one), { ahead: 1000 })
    expect(yield* until(manager.jobs, (all) => all.length > 0).pipe(Effect.map(({ length }) => length))).toBe(1000)
  }),
)

it.scopedLive("refuses the whole before it pulls anything, with the figures that addAll gives", () =>
  Effect.gen(function* () {
    const { folder, request } = yield* setUp(Fault.stall({ after: 150_000 }))
    const first = yield* (yield* openManager()).add(request("a"))
    yield* until(first.progress, ({ received }) => received === 150_000)
    yield* first.pause
    writeFileSync(join(folder, "b"), contentOf("b"))

    let free = 449_999
    const manager = yield* openManager({ free: () => free })
    const { expected, pulled, requests } = chunksOf([..."abcd"], request)
    const error = yield* Effect.flip(addStream(manager, requests, { expected, ahead: 1 }))
    expect(error).toMatchObject({ _tag: "DiskFull", directory: folder, needed: 450_000, available: free })
    expect((yield* Effect.flip(manager.addAll(expected))).message).toBe(error.message)
    expect(pulled).toEqual([])
    expect(yield* manager.progress.get).toMatchObject({ total: 0, counts: { Queued: 0 } })

    free = 450_000
    const { outcomes } = yield* addStream(manager, requests, { expected, ahead: 1 })
    expect(yield* endings(outcomes)).toEqual(allDone("abcd"))
    yield* addStream(yield* openManager({ free: () => 0, checkSpace: false }), Stream.empty, { expected })
  }),
)

it.scopedLive("keeps the space of the files that it has yet to queue from other callers", () =>
  Effect.gen(function* () {
    const { server, request } = yield* setUp(Fault.stall({ after: 0 }))
    const manager = yield* openManager({ free: () => 3.5 * size })
    const { expected, requests } = chunksOf([..."abc"], request)
    yield* addStream(manager, requests, { expected, ahead: 1 })
    yield* server.awaitRequests((all) => all.length === 1)
    expect((yield* Effect.flip(manager.add(request("d")))).needed).toBe(4 * size)
  }),
)

it.scopedLive("without expected files, fails at the first chunk that does not fit", () =>
  Effect.gen(function* () {
    const { request, holds } = yield* setUp()
    const { requests } = chunksOf(["a", "bc", "d"], request)
    const { outcomes } = yield* addStream(yield* openManager({ free: () => 1.5 * size }), requests, { ahead: 1 })
    expect(yield* Effect.flip(Stream.runDrain(outcomes))).toMatchObject({ _tag: "DiskFull", needed: 2 * size })
    expect(holds("a")).toBe(true)
  }),
)

it.scopedLive("forgets only its own jobs, and resumes one that it joins", () =>
  Effect.gen(function* () {
    const { request } = yield* setUp()
    const manager = yield* openManager()
    yield* (yield* manager.add(request("a"))).await
    const joined = yield* manager.add(request("b", { paused: true }))
    const { outcomes } = yield* addStream(manager, chunksOf([..."bcdef"], request).requests, { ahead: 1 })
    expect(yield* endings(outcomes)).toEqual(allDone("bcdef"))
    expect(yield* stateOf(joined)).toBe("Completed")
    expect(yield* listed(manager)).toBe("abf")
  }),
)

it.scopedLive("the manager's cancel ends every request, also those not pulled yet", () =>
  Effect.gen(function* () {
    const { folder, request, asked } = yield* setUp(Fault.stall({ after: 50_000 }))
    const file = join(yield* scratch, "queue.jsonl")
    const manager = yield* openManager({ concurrency: 1, file })
    const { expected, requests } = chunksOf([..."abcdef"], request)
    const { outcomes, progress } = yield* addStream(manager, requests, { expected, ahead: 2 })
    yield* until(progress, ({ received }) => received > 0)
    yield* manager.cancel
    expect((yield* manager.progress.get).counts).toMatchObject({ Cancelled: 6, Queued: 0 })

    expect(yield* endings(outcomes)).toEqual([..."abcdef"].map((name) => `${name} Cancelled`))
    expect(yield* asked).toBe("a")
    expect(readdirSync(folder)).toEqual([])
    yield* manager.pause
    expect(yield* (yield* openStore(file)).load).toEqual([])
  }),
)

it.scopedLive("the manager's pause holds back requests that come later, until resume", () =>
  Effect.gen(function* () {
    const { request, asked } = yield* setUp()
    const manager = yield* openManager()
    const gate = yield* Effect.makeLatch()
    const { expected, requests } = chunksOf([..."abcd"], request)
    const late = Stream.unwrap(Effect.as(gate.await, requests))
    const { outcomes } = yield* addStream(manager, late, { expected, ahead: 2 })
    yield* Effect.zipRight(manager.pause, gate.open)
    yield* until(manager.jobs, (all) => all.length === 2 && all.every(({ state }) => state._tag === "Paused"))
    expect((yield* manager.progress.get).counts).toMatchObject({ Paused: 4, Queued: 0 })
    expect(yield* asked).toBe("")

    yield* manager.resume
    expect(yield* endings(outcomes)).toEqual(allDone("abcd"))
  }),
)

it.scopedLive("interrupts the reader when the manager closes first", () =>
  Effect.gen(function* () {
    const { server, request } = yield* setUp(Fault.stall({ after: 10 }))
    const scope = yield* Scope.make()
    const manager = yield* Scope.extend(openManager(), scope)
    const { outcomes } = yield* addStream(manager, chunksOf([..."ab"], request).requests, { ahead: 1 })
    const reader = yield* Effect.fork(Stream.runDrain(outcomes))
    yield* server.awaitRequests((all) => all.length === 1)
    yield* Scope.close(scope, Exit.void)
    expect(Exit.isInterrupted(yield* Fiber.await(reader))).toBe(true)
  }),
)

describe.each([
  ["the manager", (manager) => manager],
  ["a wrapped manager", (manager) => ({ ...manager, addAll: (requests) => manager.addAll(requests) })],
])("on %s", (_, wrap) => {
  it.scopedLive("gives each request an outcome, and then the failure of the Stream", () =>
    Effect.gen(function* () {
      const { request, asked } = yield* setUp()
      const requests = Stream.concat(chunksOf(["aax", "b"], request).requests, Stream.fail("broken"))
      const { outcomes } = yield* addStream(wrap(yield* openManager({ concurrency: 1 })), requests)
      const seen = []
      const failure = Stream.catchAll(outcomes, (error) => Stream.execute(Effect.sync(() => seen.push(error))))
      expect(yield* endings(failure)).toEqual([...allDone("aab"), "x Refused"])
      expect(seen).toEqual(["broken"])
      expect(yield* asked).toBe("axb")
    }),
  )

  it.scopedLive("ends at once for no requests", () =>
    Effect.gen(function* () {
      const { outcomes } = yield* addStream(wrap(yield* openManager()), Stream.empty)
      expect(yield* endings(outcomes)).toEqual([])
    }),
  )

  it.scopedLive("closing the scope pauses its jobs alone, and leaves the unread outcomes to be read", () =>
    Effect.gen(function* () {
      const stalls = [..."bf"].map((name) => Fault.stall({ after: 50_000, path: `${name}.gb` }))
      const { request, holds } = yield* setUp(...stalls)
      const manager = wrap(yield* openManager())
      const other = yield* manager.add(request("f"))
      const { requests } = chunksOf(["ab"], request)
      const { outcomes } = yield* addStream(manager, requests).pipe(
        Effect.tap(({ progress }) => until(progress, (now) => now.counts.Completed === 1 && now.received > size)),
        Effect.scoped,
      )
      expect(yield* endings(outcomes)).toEqual(allDone("a"))
      expect((yield* manager.jobs.get).map(({ state }) => state._tag)).toEqual(["Running", "Completed", "Paused"])

      const again = yield* addStream(manager, Stream.make(request("b")))
      const [{ result }] = yield* Stream.runCollect(again.outcomes)
      expect(result.right.transferred).toBeLessThan(size)
      expect(holds("b")).toBe(true)
      expect(yield* stateOf(other)).toBe("Running")
    }),
  )
})
