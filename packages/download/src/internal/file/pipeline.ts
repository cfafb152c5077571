/** The stages between a transfer and its partial file. */
import type { PlatformError } from "@effect/platform/Error"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { release } from "#http/shared/BufferRelease"
import { sizeOf } from "#storage/shared/Bytes"
import * as Consume from "#storage/shared/Consume"
import type { Disk } from "#storage/shared/Disk"
import * as FreeSpace from "#storage/shared/FreeSpace"
import type { Options } from "../../Download.js"
import type { DownloadError } from "../../DownloadError.js"
import * as Ranges from "../ranges.js"
import type { Event } from "../transfer/events.js"
import { transfer } from "../transfer/transfer.js"
import type { PartialFile } from "./partialFile.js"

export interface FetchOptions {
  /** The folder of the partial file, whose free space is checked. */
  readonly directory: string
  /** Whether bytes may be joined without a validator, because a checksum will check the result. */
  readonly mayGuess: boolean
  /** Runs at the start, and whenever the partial file has changed. */
  readonly onWritten: Effect.Effect<void>
}

const mostConnections = 16

const split = (event: Event): ReadonlyArray<Event> => {
  if (event._tag !== "Received") return [event]
  const [, events] = Arr.mapAccum(event.chunks, event.position, (position, chunk) => [
    position + chunk.length,
    { ...event, position, chunks: [chunk] },
  ])
  return events
}

/** An event holds all that arrived during the previous write. Under a cap, small steps keep the rate even. */
const throttled =
  ({ throttle }: Pick<Options, "throttle">) =>
  <E, R>(events: Stream.Stream<Event, E, R>): Stream.Stream<Event, E, R> =>
    throttle === undefined
      ? events
      : Stream.tap(Stream.mapConcat(events, split), (event) =>
          event._tag === "Received" ? throttle(sizeOf(event.chunks)) : Effect.void,
        )

/** Fetches until a partial file holds every byte of one version of the file, and says how many bytes that took. */
export const fetchMissing: <R>(
  options: Options<R>,
  partial: PartialFile,
  how: FetchOptions,
) => Effect.Effect<number, DownloadError | PlatformError, R | Disk> = Effect.fnUntraced(function* (
  options,
  partial,
  { directory, mayGuess, onWritten },
) {
  const { destination: name, idleTimeout, retry, size, source } = options
  const connections = Math.min(Math.max(Math.floor(options.connections ?? 1) || 1, 1), mostConnections)
  let transferred = 0

  const checkFreeSpace = () => {
    const { ranges, validators } = partial.held()
    const needed = (validators.total ?? size ?? 0) - Ranges.count(ranges)
    // A small file finds out as soon by writing.
    return needed < Ranges.smallestPiece ? Effect.void : FreeSpace.ensure(directory, needed)
  }
  const write = (event: Event) =>
    Effect.flatMap(Effect.zipRight(partial.apply(event), onWritten), () => {
      if (event._tag !== "Received") return checkFreeSpace()
      transferred += sizeOf(event.chunks)
      if (event.isOwned) release(event.chunks)
      return Effect.void
    })

  yield* onWritten
  yield* partial.hashHeldBytes
  const held = partial.held()
  const plan = { source, name, size, held, inOrder: false, mayGuess, connections, retry, idleTimeout }
  yield* Consume.forEach(transfer({ wanted: [0, Infinity], ...plan }).pipe(throttled(options)), write)
  return transferred
})
