import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Either, Exit, Fiber, Option, Stream } from "effect"
import * as Source from "#download/Source"
import * as NodeTransport from "#node/NodeTransport"
import * as Fault from "#testing/Fault"
import { openManager, setUp, stateOf, until } from "./support.js"

it.scopedLive("fetches only so many files at once, and starts the next when one is through", () =>
  Effect.gen(function* () {
    const gate = yield* Effect.makeLatch()
    const { server, request, holds, asked } = yield* setUp(Fault.stall({ after: 10, until: gate.await, times: 2 }))
    const manager = yield* openManager({ concurrency: 2 })
    const batch = yield* manager.addAll([..."abcde"].map((name) => request(name)))
    yield* server.awaitRequests((all) => all.filter(({ bytesSent }) => bytesSent > 0).length === 2)

    const states = (yield* manager.jobs.get).map(({ state }) => state._tag)
    expect(states).toEqual(["Running", "Running", "Queued", "Queued", "Queued"])
    expect(yield* asked).toHaveLength(2)

    yield* gate.open
    expect((yield* batch.await).map(({ path }) => path.at(-1))).toEqual([..."abcde"])
    expect([..."abcde"].every(holds)).toBe(true)
  }),
)

it.scopedLive("starts by priority, then in the order of adding", () =>
  Effect.gen(function* () {
    const { request, asked } = yield* setUp()
    const manager = yield* openManager({ concurrency: 1 })
    const priorities = { a: Number.NaN, b: -1, c: 5, d: undefined, e: 5, f: 0 }
    const batch = yield* manager.addAll(
      Object.entries(priorities).map(([name, priority]) => request(name, { priority, paused: true })),
    )
    yield* batch.jobs[5].setPriority(Number.POSITIVE_INFINITY)
    yield* batch.resume
    yield* batch.await
    expect(yield* asked).toBe("fceadb")
  }),
)

it.scopedLive("moves a queued job up when its priority rises", () =>
  Effect.gen(function* () {
    const gate = yield* Effect.makeLatch()
    const { server, request, asked } = yield* setUp(Fault.before({ run: gate.await }))
    const manager = yield* openManager({ concurrency: 1 })
    const batch = yield* manager.addAll([..."abc"].map((name) => request(name)))
    yield* server.awaitRequests((all) => all.length === 1)
    yield* batch.jobs[2].setPriority(1)
    yield* gate.open
    yield* batch.await
    expect(yield* asked).toBe("acb")
  }),
)

it.scopedLive("lets neither a failure nor a defect stop the other jobs", () =>
  Effect.gen(function* () {
    const { folder, request, holds } = yield* setUp()
    const manager = yield* openManager({ concurrency: 1 })
    const broken = { id: "broken", open: () => Effect.die(new Error("a bug")) }
    const batch = yield* manager.addAll([
      request("x"),
      request("y", { source: broken }),
      request("z", { source: "not a url" }),
      request("b", { size: Number.NaN }),
      request("c", { destination: `${folder}/new/` }),
      request("a"),
    ])

    expect(yield* Effect.flip(batch.await)).toMatchObject({ _tag: "Refused", status: 404 })
    expect(holds("a")).toBe(true)
    const outcomes = [...(yield* Stream.runCollect(batch.outcomes))].sort((a, b) => a.job.id - b.job.id)
    expect(outcomes.map(({ result }) => result._tag)).toEqual([...Array(5).fill("Left"), "Right"])
    expect(Either.merge(outcomes[1].result).message).toContain("a bug")
    expect((yield* batch.progress.get).received).toBe(200_000)
  }),
)

it.scopedLive("joins a second request for the same file to the first", () =>
  Effect.gen(function* () {
    const { folder, request, asked } = yield* setUp()
    const manager = yield* openManager()
    const first = yield* manager.add(request("a", { paused: true }))
    const batch = yield* manager.addAll([request("a"), request("a", { destination: `${folder}/sub/../a` })])
    expect(batch.jobs.map((job) => job === first)).toEqual([true, true])

    yield* first.resume
    expect(yield* batch.await).toHaveLength(2)
    expect(yield* Stream.runCount(batch.outcomes)).toBe(1)
    expect(yield* asked).toBe("a")
  }),
)

it.scopedLive("makes one job of requests that race", () =>
  Effect.gen(function* () {
    const { request } = yield* setUp()
    const manager = yield* openManager()
    const jobs = yield* Effect.replicateEffect(manager.add(request("a", { paused: true })), 10, { concurrency: 10 })
    expect(new Set(jobs).size).toBe(1)
  }),
)

it.scopedLive("tells a job from another source that the file is taken, and leaves the first alone", () =>
  Effect.gen(function* () {
    const gate = yield* Effect.makeLatch()
    const { folder, request, holds, asked } = yield* setUp(Fault.stall({ after: 1000, until: gate.await }))
    const manager = yield* openManager()
    const first = yield* manager.add(request("a"))
    const second = yield* manager.add(request("b", { destination: join(folder, "a") }))

    const error = yield* Effect.flip(second.await)
    expect(error._tag).toBe("Locked")
    expect(error.message).toContain("a.gb")
    yield* second.retry
    expect(yield* stateOf(second)).toBe("Failed")
    yield* second.cancel

    yield* gate.open
    yield* first.await
    expect(holds("a")).toBe(true)
    expect(yield* asked).toBe("a")
  }),
)

it.scopedLive("tells a second manager that the file is taken", () =>
  Effect.gen(function* () {
    const gate = yield* Effect.makeLatch()
    const { server, request, holds } = yield* setUp(Fault.stall({ after: 1000, until: gate.await }))
    const first = yield* (yield* openManager()).add(request("a"))
    yield* server.awaitRequests((all) => all.length === 1)
    const second = yield* (yield* openManager()).add(request("a"))
    expect((yield* Effect.flip(second.await))._tag).toBe("Locked")
    yield* second.cancel

    yield* gate.open
    yield* first.await
    expect(holds("a")).toBe(true)
  }),
)

it.scopedLive("runs a source with the services of the fiber that added it, and renews it once", () =>
  Effect.gen(function* () {
    const { request, asked } = yield* setUp()
    const manager = yield* openManager()
    const renewTo = (name) => () => Effect.succeed(Option.some({ source: Source.url(request(name).source) }))
    const found = yield* manager.add(request("x", { renew: renewTo("a") }))
    expect((yield* found.await).size).toBe(200_000)
    const lost = yield* manager.add(request("y", { renew: renewTo("z") }))
    expect((yield* Effect.flip(lost.await)).message).toContain("z.gb")
    expect(yield* asked).toBe("xayz")
  }).pipe(Effect.provide(NodeTransport.layer())),
)

it.scopedLive("closes connections and interrupts those who wait when its scope closes", () =>
  Effect.gen(function* () {
    const { server, request } = yield* setUp(Fault.stall({ after: 1000 }))
    const outer = yield* Effect.scope
    const { manager, waiters, watchers } = yield* Effect.scoped(
      Effect.gen(function* () {
        const manager = yield* openManager({ concurrency: 1 })
        const batch = yield* manager.addAll([request("a"), request("b")])
        const fork = (effects) => Effect.forEach(effects, (effect) => Effect.forkIn(effect, outer))
        const waiters = yield* fork([batch.await, batch.jobs[1].await, Stream.runDrain(batch.outcomes)])
        const streams = [manager.events, manager.jobs.changes, manager.progress.changes, batch.jobs[0].progress.changes]
        const watchers = yield* fork(streams.map(Stream.runDrain))
        yield* until(batch.progress, ({ received }) => received > 0)
        return { manager, waiters, watchers }
      }),
    )
    expect((yield* Fiber.awaitAll(waiters)).map(Exit.isInterrupted)).toEqual([true, true, true])
    yield* Fiber.joinAll(watchers)
    expect((yield* server.awaitRequests(([a]) => a.outcome !== "open")).map(({ outcome }) => outcome)).toEqual([
      "aborted",
    ])
    expect(Exit.isInterrupted(yield* Fiber.await(yield* Effect.fork(manager.add(request("c")))))).toBe(true)
  }),
)

it.scopedLive.each([{ concurrency: 0 }, { concurrency: 1.5 }, { limitRate: 0 }, { limitRate: Number.NaN }])(
  "refuses %o",
  (options) => Effect.map(Effect.flip(openManager(options)), (error) => expect(error.message).toContain("must be")),
)
