/** Reads ranges of one version of a remote file, in order and with no disk. `Download.stream` and media rest on it. */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { FileChanged, type StreamError } from "../DownloadError.js"
import type { Range } from "../internal/ranges.js"
import { type Event, nothing } from "../internal/transfer/events.js"
import type { Plan } from "../internal/transfer/plan.js"
import { transfer } from "../internal/transfer/transfer.js"
import { compare, type Validators } from "./Validators.js"

export { isPart } from "../internal/transfer/protocol.js"

/** Which file to read, and how long to keep trying. */
export type Options<R> = Pick<Plan<R>, "source" | "name" | "size" | "mayGuess" | "retry" | "idleTimeout">

/** A remote file. The first byte that is emitted, or a probe, pins its version. */
export interface RangeReader<R> {
  /** Asks for the first byte, to learn about the file. */
  readonly probe: (retry: Options<R>["retry"]) => Effect.Effect<Validators, StreamError, R>
  /** The bytes from `start` up to `end`, or to the end of the file. */
  readonly read: (start: number, end: number) => Stream.Stream<Uint8Array, StreamError, R>
}

/** Makes a reader. This does no I/O. */
export const make = <R>(options: Options<R>): RangeReader<R> => {
  let pinned: Validators | undefined
  const changed = () => new FileChanged({ source: options.source.id })

  const events = (wanted: Range, retry: Options<R>["retry"]): Stream.Stream<Event, StreamError, R> =>
    Stream.mapError(
      Stream.suspend(() =>
        transfer({ ...options, retry, wanted, pinned, held: nothing, inOrder: true, connections: 1 }),
      ),
      // The pinned version was stated with the listed size, so it is the file that changed, and not the listing.
      (error) => (error._tag === "SizeMismatch" && pinned?.total !== undefined ? changed() : error),
    )

  /** Pins a version, unless a read on another fiber has pinned another. */
  const pinTo = (validators: Validators): Effect.Effect<void, FileChanged> => {
    pinned ??= validators
    return compare(pinned, validators) === "different" ? changed() : Effect.void
  }

  type Step = Effect.Effect<readonly [Validators, Chunk.Chunk<Uint8Array>], FileChanged>
  const toBytes = (version: Validators, event: Event): Step => {
    if (event._tag === "Received") return Effect.as(pinTo(version), [version, Chunk.unsafeFromArray(event.chunks)])
    if (event._tag !== "Restarted") return Effect.succeed([version, Chunk.empty()])
    return pinned === undefined ? Effect.succeed([event.validators, Chunk.empty()]) : changed()
  }

  return {
    probe: (retry) =>
      Effect.gen(function* () {
        const first = yield* Stream.runHead(events([0, 1], retry))
        if (first._tag === "Some" && first.value._tag === "Restarted") yield* pinTo(first.value.validators)
        return pinned ?? {}
      }),
    read: (start, end) =>
      events([start, end], options.retry).pipe(
        Stream.mapAccumEffect<Validators, Event, Chunk.Chunk<Uint8Array>, FileChanged, never>({}, toBytes),
        Stream.filter(Chunk.isNonEmpty),
        Stream.flattenChunks,
      ),
  }
}
