/**
 * Running a short Stream on the caller's fiber. The Sink, fiber and scopes of `Stream.runForEach` cost half a
 * millisecond, which is more than reading a small file or response does.
 */
import * as Channel from "effect/Channel"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"

/** Calls `use` with each element, until the Stream ends or `isDone` holds after a Chunk. */
export const forEach = <A, E, R, E2, R2>(
  stream: Stream.Stream<A, E, R>,
  use: (value: A) => Effect.Effect<unknown, E2, R2>,
  isDone?: () => boolean,
): Effect.Effect<void, E | E2, R | R2> =>
  Effect.scopedWith((scope) =>
    Effect.gen(function* () {
      const pull = yield* Channel.toPullIn(Stream.toChannel(stream), scope)
      for (let next = yield* pull; Either.isRight(next); next = yield* pull) {
        for (const value of next.right) yield* use(value)
        if (isDone?.()) return
      }
    }),
  )
