/** One request to a source: its head, and its body as events. Both time out on silence. */

import * as Channel from "effect/Channel"
import * as Chunk from "effect/Chunk"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { NetworkError } from "#http/HttpError"
import * as Retry from "#http/Retry"
import { isReleasable } from "#http/shared/BufferRelease"
import * as Timeout from "#http/shared/Timeout"
import { clip, sizeOf } from "#storage/shared/Bytes"
import * as Limits from "#storage/shared/Limits"
import { TransferFailed } from "../../DownloadError.js"
import type { Failure, Response } from "../../Source.js"
import { countReceived } from "../metrics.js"
import type { Range } from "../ranges.js"
import { continueWith } from "./continueWith.js"
import type { Event } from "./events.js"
import type { Plan } from "./plan.js"
import { headersFor, type RangeRequest } from "./protocol.js"

/** A failure that another attempt may not meet. */
export const transient = ({ source }: Plan, detail: string, cause?: Failure): TransferFailed =>
  new TransferFailed({ source: source.id, detail, transient: true, ...(cause && { cause }) })

/** A failure that ends the transfer. */
export const permanent = ({ source }: Plan, detail: string, cause?: Failure): TransferFailed =>
  new TransferFailed({ source: source.id, detail, transient: false, ...(cause && { cause }) })

/** A dropped connection is told without its advice, which `TransferFailed` or the source gives. */
const detailOf = (cause: Failure): string =>
  cause instanceof NetworkError && cause.reason === "Dropped"
    ? `${cause.request} failed: ${cause.detail}`
    : cause.message

/** Any wait for the server. Time that the reader takes, on the disk or in a throttle, is not the server's silence. */
const unlessSilent = <A, R>(
  plan: Plan,
  wait: Effect.Effect<A, TransferFailed, R>,
): Effect.Effect<A, TransferFailed, R> => {
  const { idleTimeout = Limits.idleTimeout } = plan
  return Timeout.within(wait, idleTimeout, () =>
    transient(plan, `the server was silent for ${Duration.format(idleTimeout)}`),
  )
}

export interface Connection {
  readonly response: Response
  readonly scope: Scope.CloseableScope
}

/** Sends a request. Its socket is released when the Stream that `use` gives has ended, whether or not it was read. */
export const connect = <R, E>(
  plan: Plan<R>,
  request: RangeRequest,
  use: (connection: Connection) => Stream.Stream<Event, E, R>,
): Stream.Stream<Event, E | TransferFailed, R> => {
  const open = (scope: Scope.Scope) =>
    Effect.mapError(Scope.extend(plan.source.open(headersFor(request)), scope), (cause) =>
      (Retry.isTransient(cause) ? transient : permanent)(plan, detailOf(cause), cause),
    )
  // Channels, because `Stream.unwrapScoped` costs a small file a quarter of a millisecond more.
  const run = (scope: Scope.CloseableScope) =>
    Channel.flatMap(Channel.fromEffect(unlessSilent(plan, open(scope))), (response) =>
      Stream.toChannel(use({ response, scope })),
    )
  return Stream.fromChannel(Channel.acquireUseRelease(Scope.make(), run, Scope.close))
}

/** Where a body's bytes belong, and what follows them. */
export interface Placement<E> {
  /** The position in the file of the body's first byte. */
  readonly start: number
  /** The part of the file to keep. Reading stops at the first byte past it. */
  readonly window: Range
  readonly guessed: boolean
  /** Is given the position after the last byte read. */
  readonly onEnd: (reached: number) => Stream.Stream<Event, E>
  /** Is given the same, with the failure that ended the body. By default that failure goes on. */
  readonly onFailure?: (error: TransferFailed, reached: number) => Stream.Stream<Event, E>
}

/** A response's body as `Received` events, one for each chunk that the socket gives. Nothing is copied. */
export const readBody = <E>(
  plan: Plan,
  { response, scope }: Connection,
  { guessed, onEnd, onFailure, start, window }: Placement<E>,
): Stream.Stream<Event, E | TransferFailed> => {
  const isOwned = isReleasable(response.stream)
  const received = (position: number, arrived: Chunk.Chunk<Uint8Array>): Stream.Stream<Event> => {
    const chunks = clip(Chunk.toReadonlyArray(arrived), position, window)
    if (chunks.length === 0) return Stream.empty
    return Stream.succeed({ _tag: "Received", position: Math.max(position, window[0]), chunks, guessed, isOwned })
  }

  return Effect.map(Channel.toPullIn(Stream.toChannel(response.stream), scope), (pull) => {
    const nextChunk = unlessSilent(
      plan,
      Effect.mapError(pull, (cause) => transient(plan, detailOf(cause), cause)),
    )
    const from = (position: number): Stream.Stream<Event, E | TransferFailed> =>
      position > window[1]
        ? onEnd(position)
        : continueWith(
            Effect.match(nextChunk, {
              onFailure: (error) => onFailure?.(error, position) ?? Stream.fail(error),
              onSuccess: Either.match({
                onLeft: () => onEnd(position),
                onRight: (arrived) => {
                  const size = sizeOf(arrived)
                  countReceived(size)
                  return Stream.concat(received(position, arrived), from(position + size))
                },
              }),
            }),
          )
    return from(start)
  }).pipe(continueWith)
}
