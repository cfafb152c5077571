import * as Deferred from "effect/Deferred"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import * as Uploads from "#client/generated/Uploads"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import { TimeoutError } from "#http/HttpError"
import * as Timeout from "#http/shared/Timeout"

export interface Chunk<E> {
  readonly upload_id: string
  readonly index: number
  readonly length: number
  readonly bytes: Stream.Stream<Uint8Array, E>
  readonly idleTimeout: Duration.DurationInput
  /** Told how many of its bytes have been handed to the connection. */
  readonly onSent: (sent: number) => void
}

/** Progress shows only as the connection asks for the next piece, so a large one would look like an idle connection. */
const pieceSize = 256 * 1024

function* pieces(bytes: Uint8Array): Iterable<Uint8Array> {
  for (let start = 0; start < bytes.length; start += pieceSize) yield bytes.subarray(start, start + pieceSize)
}

/**
 * Sends a chunk once, for as long as its bytes keep moving. A failure of the source comes back as a value, apart from
 * the server's, which are the ones to retry.
 */
export const sendChunk = <E>(chunk: Chunk<E>): Effect.Effect<Either.Either<void, E>, RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { upload_id, index, length } = chunk
    const unreadable = yield* Deferred.make<E>()

    const send = (moved: () => void) => {
      const bytes = Stream.suspend(() => {
        let sent = 0
        return Stream.tap(Stream.mapConcat(chunk.bytes, pieces), (part) => {
          sent += part.length
          chunk.onSent(sent)
          moved()
          return Effect.void
        })
      }).pipe(
        Stream.catchAll((error) => Stream.execute(Effect.zipRight(Deferred.succeed(unreadable, error), Effect.never))),
      )
      const body = Content.stream(bytes, { length, replayable: true })
      const request = Uploads.sendChunk({ upload_id, "x-chunk-index": index, body })
      return romm.call(request.pipe(Endpoint.retry(false), Endpoint.timeout(Duration.infinity)))
    }

    const timeout = Duration.decode(chunk.idleTimeout)
    const onTimeout = () => new TimeoutError({ request: `Chunk ${index + 1} of an upload`, timeout })
    return yield* Timeout.idleOutgoing(send, timeout, onTimeout).pipe(
      Effect.as(Either.void),
      Effect.raceFirst(Effect.map(unreadable, Either.left)),
    )
  })
