import { expect, it, vi } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { TrackedJob } from "#download/internal/queue/trackedJob"
import * as NodeTransport from "#node/NodeTransport"
import { openManager, setUp } from "./support.js"

it.scopedLive("a paused job holds nothing for each time that it is added again", () =>
  Effect.gen(function* () {
    const { request } = yield* setUp()
    const manager = yield* openManager()
    const [a, b] = [..."ab"].map((name) => request(name, { paused: true }))
    const first = yield* manager.addAll([a, b])
    const join = vi.spyOn(TrackedJob.prototype, "join")
    yield* Effect.addFinalizer(() => Effect.sync(() => join.mockRestore()))

    for (let round = 0; round < 20; round++) yield* (yield* manager.addAll([a, b])).progress.get
    for (let round = 0; round < 20; round++) yield* manager.addAll(round % 2 ? [a] : [b, a])
    expect(join).not.toHaveBeenCalled()

    const [counted, awaited, streamed] = yield* Effect.forEach([[a], [b, a], [b]], manager.addAll)
    yield* first.resume
    yield* first.await
    expect(yield* counted.progress.get).toMatchObject({ counts: { Completed: 1 } })
    expect(yield* awaited.await).toHaveLength(2)
    expect(yield* Stream.runCount(streamed.outcomes)).toBe(1)
  }).pipe(Effect.provide(NodeTransport.layer())),
)
