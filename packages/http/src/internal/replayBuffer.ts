/** Lets a Stream that can run only once be sent again, after a redirect or for a retry. */
import type * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { type Bytes, concat, pullOption, sizeOf } from "#storage/shared/Bytes"

/** One run of a Stream, which can be read again from its start while the start is still buffered. */
export interface ReplayBuffer<E> {
  readonly stream: Bytes<E>
  /** All the bytes, if there are at most `limit`. */
  readonly collectUpTo: (limit: number) => Effect.Effect<Uint8Array | undefined, E>
  /** The furthest offset that `stream` has reached. */
  readonly emitted: () => number
}

/** Buffers chunks until more than `capacity` bytes were emitted. Starting over after that fails with `onDiscarded`. */
export const makeReplayBuffer = <E>(
  source: Bytes<E>,
  capacity: number,
  onDiscarded: () => E,
): Effect.Effect<ReplayBuffer<E>, never, Scope.Scope> =>
  Effect.gen(function* () {
    const scope = yield* Effect.scope
    const pull = pullOption(yield* Stream.toPull(source))
    // Each pull has a fiber of its own, so that no chunk is lost with a request that is abandoned while it waits.
    const pulls = new Map<number, Fiber.Fiber<Option.Option<Chunk.Chunk<Uint8Array>>, E>>()
    let first = 0
    let emitted = 0

    // Fiber.join would also inherit the context of the pull, and with it the Scope of the Stream's source.
    const pullAt = (index: number) =>
      Effect.suspend(() => {
        const started = pulls.get(index)
        if (started !== undefined) return Effect.succeed(started)
        if (index < first) return Effect.fail(onDiscarded())
        return Effect.tap(Effect.forkIn(Effect.interruptible(pull), scope), (fiber) => pulls.set(index, fiber))
      }).pipe(Effect.uninterruptible, Effect.flatMap(Fiber.await), Effect.flatten)

    const stream = Stream.unfoldChunkEffect({ index: 0, offset: 0 }, ({ index, offset }) =>
      Effect.map(
        pullAt(index),
        Option.map((chunk) => {
          const next = { index: index + 1, offset: offset + sizeOf(chunk) }
          emitted = Math.max(emitted, next.offset)
          while (emitted > capacity && first <= index) pulls.delete(first++)
          return [chunk, next] as const
        }),
      ),
    )

    const collectUpTo = Effect.fnUntraced(function* (limit: number) {
      const parts: Array<Uint8Array> = []
      for (let index = 0, size = 0; size <= limit; index++) {
        const chunk = yield* pullAt(index)
        if (Option.isNone(chunk)) return concat(parts)
        for (const part of chunk.value) parts.push(part)
        size += sizeOf(chunk.value)
      }
      return undefined
    })

    return { stream, collectUpTo, emitted: () => emitted }
  })
