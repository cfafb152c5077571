/** A position in a file, over its ranges. */
import type * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { clip, concat, pullOption, sizeOf } from "#storage/shared/Bytes"
import type { Reader } from "../Media.js"
import { BadState, type MediaError, ProviderFailed } from "../MediaError.js"
import type { File } from "../MediaProvider.js"
import type { Found } from "../shared/Lookup.js"
import { shown } from "../shared/MediaAddress.js"
import { isCount, readRange } from "../shared/MediaBytes.js"

/** A range that is being read. */
interface OpenRange {
  readonly scope: Scope.CloseableScope
  readonly pull: Effect.Effect<Chunk.Chunk<Uint8Array>, Option.Option<MediaError>>
  readonly end: number
}

/** The most that one read gives, which is the most that a `Uint8Array` holds on Node 20. */
const maxRead = 2 ** 32

/** Opens a reader. After a seek it asks for just what is read, and then for twice as much each time. */
export const makeReader = ({ address, item }: Found<File>): Effect.Effect<Reader, never, Scope.Scope> =>
  Effect.gen(function* () {
    const uri = shown(address)
    const scope = yield* Effect.scopeWith((outer) => Scope.fork(outer, ExecutionStrategy.sequential))
    const mutex = yield* Effect.makeSemaphore(1)
    let isClosed = false
    let position = 0
    /** Where reading began after the last seek. */
    let origin = 0
    /** The bytes from `position` on that have arrived. */
    let held: Array<Uint8Array> = []
    let open: OpenRange | undefined
    yield* Scope.addFinalizer(
      scope,
      Effect.sync(() => {
        isClosed = true
      }),
    )

    const stop = Effect.suspend(() => {
      const stopped = open
      open = undefined
      return stopped === undefined ? Effect.void : Scope.close(stopped.scope, Exit.void)
    })

    const start = Effect.fnUntraced(function* (from: number, needed: number) {
      const end = item.seekable === false ? Infinity : Math.max(needed, from + 2 * (from - origin))
      const own = yield* Scope.fork(scope, ExecutionStrategy.sequential)
      open = { scope: own, end, pull: yield* Scope.extend(Stream.toPull(readRange(uri, item, from, end)), own) }
      return open
    })

    const tooLarge = () =>
      new ProviderFailed({
        uri,
        cause: new RangeError("One read gives at most 4 GiB. Read less at a time, or stream it with Media.read."),
      })

    const buffer = (length: number) =>
      Effect.gen(function* () {
        if (Math.min(length, (item.size ?? 0) - position) > maxRead) return yield* tooLarge()
        for (let have = sizeOf(held); have < length; ) {
          const { end, pull } = open ?? (yield* start(position + have, position + length))
          const chunk = yield* pullOption(pull)
          if (Option.isNone(chunk)) {
            yield* stop
            if (position + have < end) return
          }
          for (const bytes of Option.getOrElse(chunk, () => [])) {
            held.push(bytes)
            have += bytes.length
          }
          if (Math.min(length, have) > maxRead) return yield* tooLarge()
        }
      }).pipe(Effect.onError(() => stop))

    const moveTo = (target: number) => {
      held = clip(held, position, [target, Infinity])
      position = target
    }

    const read = (length: number) =>
      Effect.map(buffer(length), () => {
        const bytes = concat(clip(held, 0, [0, length]))
        moveTo(position + bytes.length)
        return bytes
      })

    const seek = (target: number) =>
      Effect.suspend(() => {
        if (target >= position && target <= position + sizeOf(held)) return Effect.sync(() => moveTo(target))
        held = []
        position = origin = target
        return stop
      })

    const checked =
      <A>(operation: (count: number) => Effect.Effect<A, MediaError>, isValid: (count: number) => boolean) =>
      (count: number) =>
        Effect.suspend((): Effect.Effect<A, MediaError> => {
          if (isClosed) return new BadState({ uri, reason: "Closed" })
          return isValid(count) ? operation(count) : new BadState({ uri, reason: "BadPosition" })
        }).pipe(mutex.withPermits(1))

    return {
      size: item.size,
      position: Effect.sync(() => position),
      read: (length = Infinity) => checked(read, (count) => count === Infinity || isCount(count))(length),
      seek: checked(seek, isCount),
      close: mutex.withPermits(1)(Scope.close(scope, Exit.void)),
    }
  })
