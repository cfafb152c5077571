import { readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Fiber, FastCheck as fc, Option, Stream } from "effect"
import * as Fault from "#testing/Fault"
import { openManager, setUp, size, stateOf, until } from "./support.js"

it.scopedLive("pause closes the connection and frees the slot; resume fetches only the rest", () =>
  Effect.gen(function* () {
    const { server, request, holds } = yield* setUp(Fault.stall({ after: 50_000 }))
    const manager = yield* openManager({ concurrency: 1 })
    const [a, b] = (yield* manager.addAll([request("a"), request("b")])).jobs
    const waiting = yield* Effect.fork(a.await)
    yield* until(a.progress, ({ received }) => received === 50_000)

    yield* a.pause
    expect(yield* stateOf(a)).toBe("Paused")
    expect(yield* a.progress.get).toEqual({ received: 50_000, total: size, bytesPerSecond: 0, timeLeft: undefined })
    yield* server.awaitRequests(([first]) => first.outcome === "aborted")
    yield* b.await

    yield* a.resume
    expect((yield* Fiber.join(waiting)).transferred).toBe(size - 50_000)
    expect(holds("a")).toBe(true)
  }),
)

it.scopedLive("a job can pause the queue that it is in", () =>
  Effect.gen(function* () {
    const { request } = yield* setUp()
    const manager = yield* openManager({ concurrency: 1 })
    const renew = () => Effect.as(manager.pause, Option.none())
    yield* manager.addAll([request("z", { renew }), request("a")])
    yield* until(manager.progress, ({ counts }) => counts.Paused === 2)
  }),
)

it.scopedLive("pausing everything starts nothing in the freed slots", () =>
  Effect.gen(function* () {
    const { server, request, asked } = yield* setUp(Fault.stall({ after: 10 }))
    const manager = yield* openManager({ concurrency: 1 })
    const batch = yield* manager.addAll([..."abc"].map((name) => request(name)))
    yield* server.awaitRequests((all) => all.length === 1)
    yield* manager.pause
    expect((yield* manager.progress.get).counts).toMatchObject({ Paused: 3, Queued: 0, Running: 0 })
    yield* manager.resume
    yield* batch.await
    expect(yield* asked).toBe("aabc")
  }),
)

it.scopedLive.each(["running", "paused"])("cancelling a %s job drops its partial file and keeps the old one", (when) =>
  Effect.gen(function* () {
    const { server, folder, request, holds } = yield* setUp(Fault.stall({ after: 50_000 }))
    writeFileSync(join(folder, "a"), "the old file")
    const job = yield* (yield* openManager()).add(request("a"))
    yield* until(job.progress, ({ received }) => received > 0)
    if (when === "paused") yield* job.pause

    yield* job.cancel
    expect((yield* Effect.flip(job.await))._tag).toBe("Cancelled")
    yield* server.awaitRequests(([first]) => first.outcome === "aborted")
    expect(readdirSync(folder)).toEqual(["a"])
    expect(readFileSync(join(folder, "a"), "utf8")).toBe("the old file")

    yield* job.retry
    expect((yield* job.await).transferred).toBe(size)
    expect(holds("a")).toBe(true)
  }),
)

it.scopedLive("cancelling a job that never ran leaves nothing on disk", () =>
  Effect.gen(function* () {
    const { folder, request } = yield* setUp()
    const job = yield* (yield* openManager()).add(request("a", { destination: join(folder, "x/y"), paused: true }))
    yield* job.cancel
    expect(readdirSync(folder)).toEqual([])
  }),
)

it.scopedLive("retry runs the failed jobs again, and no control disturbs a completed one", () =>
  Effect.gen(function* () {
    const { request, asked } = yield* setUp(Fault.status({ status: 403, path: "b.gb" }))
    const batch = yield* (yield* openManager({ concurrency: 1 })).addAll([request("a"), request("b")])
    expect((yield* Effect.flip(batch.await))._tag).toBe("Refused")
    yield* batch.retry
    expect(yield* batch.await).toHaveLength(2)
    yield* Effect.all([batch.pause, batch.cancel, batch.resume, batch.retry])
    const outcomes = [...(yield* Stream.runCollect(batch.outcomes))]
    expect(outcomes.map(({ result }) => result._tag)).toEqual(["Right", "Right"])
    expect(yield* asked).toBe("abb")
  }),
)

it.scopedLive("lists one job for a destination, and forgets ended ones on request", () =>
  Effect.gen(function* () {
    const { request } = yield* setUp()
    const manager = yield* openManager()
    yield* (yield* manager.add(request("a"))).await
    const again = yield* manager.add(request("a"))
    expect((yield* again.await).skipped).toBe(true)
    const waiting = yield* manager.add(request("b", { paused: true }))
    expect((yield* manager.jobs.get).map(({ job }) => job.id)).toEqual([again.id, waiting.id])

    yield* manager.clear
    expect((yield* manager.jobs.get).map(({ job }) => job.id)).toEqual([waiting.id])
    expect(yield* manager.progress.get).toMatchObject({ received: 0, total: size, counts: { Completed: 0, Paused: 1 } })
  }),
)

const step = fc.tuple(
  fc.constantFrom("pause", "resume", "cancel", "retry"),
  fc.integer({ min: 0, max: 4 }),
  fc.integer({ min: 0, max: 30 }),
)

it.scopedLive.prop(
  "ends with the right files and sums after any commands, given at once",
  [fc.array(step, { minLength: 10, maxLength: 30 })],
  ([steps]) =>
    Effect.gen(function* () {
      const { folder, request, holds } = yield* setUp(Fault.trickle({ bytes: 40_000, every: 2, times: Infinity }))
      const manager = yield* openManager({ concurrency: 2 })
      const batch = yield* manager.addAll([..."abcd"].map((name) => request(name)))
      const command = ([name, index, delay]) => Effect.delay((batch.jobs[index] ?? batch)[name], delay)
      yield* Effect.forEach(steps, command, { concurrency: 4 })
      yield* Effect.all([batch.resume, batch.retry, batch.await])

      expect(readdirSync(folder).sort()).toEqual([..."abcd"])
      expect([..."abcd"].every(holds)).toBe(true)
      const counts = { Queued: 0, Running: 0, Finishing: 0, Paused: 0, Completed: 4, Failed: 0, Cancelled: 0 }
      for (const { progress } of [manager, batch]) {
        expect(yield* progress.get).toMatchObject({ received: 4 * size, total: 4 * size, counts, active: [] })
      }
    }),
  { fastCheck: { seed: 7, numRuns: 10 } },
)
