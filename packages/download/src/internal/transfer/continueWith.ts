import * as Channel from "effect/Channel"
import type * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"

/**
 * The Stream that an effect gives. Unlike `Stream.unwrap` it is a tail call, so a transfer that goes on this way after
 * each chunk and each attempt runs in constant time and memory.
 */
export const continueWith = <A, E, R, E2, R2>(
  next: Effect.Effect<Stream.Stream<A, E, R>, E2, R2>,
): Stream.Stream<A, E | E2, R | R2> =>
  Stream.fromChannel(Channel.flatMap(Channel.fromEffect(next), (stream) => Stream.toChannel(stream)))
