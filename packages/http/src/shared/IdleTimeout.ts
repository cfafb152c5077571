/** Giving up on a transfer whose bytes have stopped, however long the whole of it takes. */
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Limits from "#storage/shared/Limits"
import { timeoutFail } from "../internal/timer.js"

/** How long a transfer may be silent, unless its caller says otherwise. */
export const defaultDuration: Duration.Duration = Limits.idleTimeout

/** Fails one wait for incoming bytes, such as a Stream's pull, that takes longer than `duration`. */
export const pull = <A, E, R, E2>(
  next: Effect.Effect<A, E, R>,
  duration: Duration.DurationInput,
  onTimeout: () => E2,
): Effect.Effect<A, E | E2, R> => timeoutFail(next, duration, onTimeout)

/** Fails a Stream that takes longer than `duration` over one pull. Time that its reader takes does not count. */
export const incoming = <A, E, R, E2>(
  stream: Stream.Stream<A, E, R>,
  duration: Duration.DurationInput,
  onTimeout: () => E2,
): Stream.Stream<A, E | E2, R> => Stream.timeoutFail(stream, onTimeout, duration)

/** Runs `send`, and fails it when `duration` passes without a call of `moved`. */
export const outgoing = <A, E, R, E2>(
  send: (moved: () => void) => Effect.Effect<A, E, R>,
  duration: Duration.DurationInput,
  onTimeout: () => E2,
): Effect.Effect<A, E | E2, R> =>
  Effect.clockWith((clock) => {
    const now = () => Number(clock.unsafeCurrentTimeNanos()) / 1e6
    let movedAt = now()
    const silence = Effect.suspend(() => {
      const left = movedAt + Duration.toMillis(duration) - now()
      return left > 0 ? Effect.sleep(left) : Effect.fail(onTimeout())
    })
    const moved = () => {
      movedAt = now()
    }
    return Effect.raceFirst(send(moved), Effect.forever(silence))
  })
