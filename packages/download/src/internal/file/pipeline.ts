/** The stages between a transfer and its partial file. */
import type { PlatformError } from "@effect/platform/Error"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Ref from "effect/Ref"
import * as Stream from "effect/Stream"
import { release } from "#http/shared/BufferRelease"
import { sizeOf } from "#storage/shared/Bytes"
import * as Consume from "#storage/shared/Consume"
import type { Disk } from "#storage/shared/Disk"
import * as FreeSpace from "#storage/shared/FreeSpace"
import type { Options } from "../../Download.js"
import type { DiskFull, DownloadError } from "../../DownloadError.js"
import * as Ranges from "../ranges.js"
import type { Event } from "../transfer/events.js"
import { transfer } from "../transfer/transfer.js"
import type { PartialFile } from "./partialFile.js"

/** Sets a download's progress. */
export type Report = (received: number, total: number | undefined) => Effect.Effect<void>

/** What the stages work on. */
export interface Job<R> {
  readonly options: Options<R>
  readonly directory: string
  readonly partial: PartialFile
  /** Whether bytes may be joined without a validator, because a checksum will check the result. */
  readonly mayGuess: boolean
  readonly report: Report
  /** The bytes that this run has written. */
  readonly transferred: Ref.Ref<number>
}

const mostConnections = 16

/** One event for each chunk of a batch. */
const split = (event: Event): ReadonlyArray<Event> => {
  if (event._tag !== "Received") return [event]
  const [, events] = Arr.mapAccum(event.chunks, event.position, (position, chunk) => [
    position + chunk.length,
    { ...event, position, chunks: [chunk] },
  ])
  return events
}

/** A batch is all that arrived during the previous write. Under a cap, small steps keep the rate even. */
const throttled =
  ({ throttle }: Pick<Options, "throttle">) =>
  <E, R>(events: Stream.Stream<Event, E, R>): Stream.Stream<Event, E, R> =>
    throttle === undefined
      ? events
      : Stream.tap(Stream.mapConcat(events, split), (event) =>
          event._tag === "Received" ? throttle(sizeOf(event.chunks)) : Effect.void,
        )

const checkFreeSpace = <R>({ directory, options, partial }: Job<R>): Effect.Effect<void, DiskFull, Disk> => {
  const { ranges, validators } = partial.held()
  const needed = (validators.total ?? options.size ?? 0) - Ranges.count(ranges)
  // A small file finds out as soon by writing.
  return needed < Ranges.smallestPiece ? Effect.void : FreeSpace.ensure(directory, needed)
}

const updateProgress = <R>({ options, partial, report }: Job<R>): Effect.Effect<void> => {
  const { ranges, validators } = partial.held()
  return report(Ranges.count(ranges), validators.total ?? options.size)
}

const write = Effect.fnUntraced(function* <R>(job: Job<R>, event: Event) {
  yield* job.partial.apply(event)
  yield* updateProgress(job)
  if (event._tag !== "Received") return yield* checkFreeSpace(job)
  const length = sizeOf(event.chunks)
  if (event.isOwned) release(event.chunks)
  yield* Ref.update(job.transferred, (sum) => sum + length)
})

/** Fetches what a partial file lacks, until it holds every byte of one version of the file. */
export const fetchMissing: <R>(job: Job<R>) => Effect.Effect<void, DownloadError | PlatformError, R | Disk> =
  Effect.fnUntraced(function* <R>(job: Job<R>) {
    const { mayGuess, options, partial } = job
    const { destination: name, idleTimeout, retry, size, source } = options
    const connections = Math.min(Math.max(Math.floor(options.connections ?? 1) || 1, 1), mostConnections)
    const wanted = [0, Infinity] as const

    yield* updateProgress(job)
    yield* partial.hashHeldBytes
    const events = transfer({
      source,
      name,
      size,
      wanted,
      held: partial.held(),
      inOrder: false,
      mayGuess,
      connections,
      retry,
      idleTimeout,
    }).pipe(throttled(options))
    yield* Consume.forEach(events, (event) => write(job, event))
  })
