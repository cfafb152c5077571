import { expect, it } from "@effect/vitest"
import { Clock, Duration, Effect, Fiber, Stream, TestClock } from "effect"
import { makeThrottle } from "#download/internal/queue/bandwidth"
import { Signal } from "#download/internal/queue/signal"
import { watch } from "#download/internal/queue/watch"
import * as Speed from "#download/shared/Speed"
import * as Fault from "#testing/Fault"
import { openManager, setUp, size, until } from "./support.js"

it.scopedLive("tells a subscriber where each job stands, then every change", () =>
  Effect.gen(function* () {
    const { request } = yield* setUp()
    const manager = yield* openManager()
    const job = yield* manager.add(request("a", { paused: true }))
    const events = yield* manager.events.pipe(
      Stream.tap(({ state }) => (state._tag === "Paused" ? job.resume : Effect.void)),
      Stream.takeUntil(({ state }) => state._tag === "Completed"),
      Stream.runCollect,
    )
    expect([...events].map(({ state }) => state._tag)).toEqual([
      "Paused",
      "Queued",
      "Running",
      "Finishing",
      "Completed",
    ])
    expect([...events].every((event) => event.job === job)).toBe(true)
  }),
)

it.scopedLive("reports bytes, speed and time left for each job and for all", () =>
  Effect.gen(function* () {
    const gate = yield* Effect.makeLatch()
    const { request } = yield* setUp(Fault.stall({ after: 50_000, until: gate.await }))
    const manager = yield* openManager({ concurrency: 1 })
    const batch = yield* manager.addAll([request("a"), request("b")])
    const seen = yield* Effect.fork(Stream.runLast(batch.jobs[0].progress.changes))

    const totals = yield* until(manager.progress, ({ received }) => received === 50_000)
    const [active] = totals.active
    expect(totals).toMatchObject({ total: 2 * size, counts: { Running: 1, Queued: 1 } })
    expect(active).toMatchObject({ id: batch.jobs[0].id, received: 50_000, total: size })
    expect(Duration.toSeconds(totals.timeLeft)).toBeCloseTo(350_000 / totals.bytesPerSecond, 2)
    expect(Duration.toSeconds(active.timeLeft)).toBeCloseTo(150_000 / active.bytesPerSecond, 2)

    yield* gate.open
    expect((yield* Fiber.join(seen)).value).toMatchObject({ received: size, total: size })
  }),
)

it.scopedLive("counts no resumed bytes as speed", () =>
  Effect.gen(function* () {
    const { server, request } = yield* setUp(Fault.stall({ after: 50_000 }), Fault.stall({ after: 0 }))
    const first = yield* (yield* openManager()).add(request("a"))
    yield* until(first.progress, ({ received }) => received === 50_000)
    yield* first.pause

    const manager = yield* openManager()
    yield* manager.add(request("a"))
    yield* server.awaitRequests((all) => all.length === 2)
    expect(yield* manager.progress.get).toMatchObject({ received: 50_000, bytesPerSecond: 0 })
  }),
)

it.scopedLive("knows no total while a size is unknown", () =>
  Effect.gen(function* () {
    const { request } = yield* setUp()
    const batch = yield* (yield* openManager()).addAll([request("a"), request("b", { size: undefined, paused: true })])
    expect((yield* batch.progress.get).total).toBeUndefined()
    yield* Effect.zipRight(batch.resume, batch.await)
    expect((yield* batch.progress.get).total).toBe(2 * size)
  }),
)

it.scopedLive("finishes though every subscriber is stuck", () =>
  Effect.gen(function* () {
    const { request, holds } = yield* setUp()
    const manager = yield* openManager()
    const batch = yield* manager.addAll([..."abc"].map((name) => request(name, { paused: true })))
    const [job] = batch.jobs
    for (const stream of [manager.events, ...[manager.jobs, manager.progress, job.progress].map((s) => s.changes)]) {
      const stuck = yield* Effect.makeLatch()
      yield* Effect.forkScoped(Stream.runForEach(stream, () => Effect.zipRight(stuck.open, Effect.never)))
      yield* stuck.await
    }
    yield* Effect.zipRight(batch.resume, batch.await)
    expect([..."abc"].every(holds)).toBe(true)
  }),
)

it.effect("publishes five values a second however often the state changes, none while idle, and the last at once", () =>
  Effect.gen(function* () {
    const signal = new Signal()
    let value = 0
    const change = Effect.sync(() => signal.notify(value++))
    const read = () => value
    const { changes } = watch({
      signal,
      read,
      version: read,
      paced: true,
      isMoving: () => false,
      isOver: () => value > 101,
    })
    const times = yield* Effect.fork(Stream.runCollect(Stream.mapEffect(changes, () => Clock.currentTimeMillis)))

    yield* Effect.repeatN(Effect.zipRight(TestClock.adjust(9), change), 99)
    yield* TestClock.adjust(9100)
    yield* Effect.all([change, TestClock.adjust(1), change])
    expect([...(yield* Fiber.join(times))]).toEqual([0, 200, 400, 600, 800, 1000, 10_000, 10_001])
  }),
)

it("measures a steady speed from the start, follows a change, and sinks in a stall", () => {
  let meter = Speed.record(undefined, 0, 0)
  const feed = (from, to, bytes) => {
    for (let now = from + 10; now <= to; now += 10) meter = Speed.record(meter, bytes, now)
    return Speed.bytesPerSecond(meter, to)
  }
  expect(feed(0, 500, 10_000) / 1e6).toBeCloseTo(1, 1)
  expect(feed(500, 20_000, 10_000) / 1e6).toBeCloseTo(1, 1)
  expect(feed(20_000, 35_000, 30_000) / 1e6).toBeCloseTo(3, 1)
  expect(Speed.bytesPerSecond(meter, 95_000)).toBe(0)
})

it.effect("shares one cap fairly, and gives little credit for idle time", () =>
  Effect.gen(function* () {
    const throttle = makeThrottle(1000)
    yield* throttle(1)
    yield* TestClock.adjust("1 hour")
    const taken = [0, 0]
    for (const index of [0, 1])
      yield* Effect.fork(Effect.forever(Effect.map(throttle(100), () => (taken[index] += 100))))
    yield* TestClock.adjust("10 seconds")
    expect(taken[0] + taken[1]).toBe(10_100)
    expect(Math.abs(taken[0] - taken[1])).toBeLessThanOrEqual(100)
  }),
)

it.scopedLive("holds jobs over real sockets to the cap together", () =>
  Effect.gen(function* () {
    const { request, holds } = yield* setUp()
    const manager = yield* openManager({ limitRate: 1_000_000 })
    const batch = Effect.flatMap(manager.addAll([..."abcd"].map((name) => request(name))), (batch) => batch.await)
    // A lower bound: a busy machine only makes it slower.
    expect(Duration.toMillis((yield* Effect.timed(batch))[0])).toBeGreaterThan(650)
    expect([..."abcd"].every(holds)).toBe(true)
  }),
)

it("measures the same speed however seldom progress is read", () => {
  const meter = Speed.record(Speed.record(undefined, 0, 0), Speed.spread(60e6, 60_000), 60_000)
  expect(Speed.bytesPerSecond(meter, 60_000)).toBe(1e6)
})
