/** Giving up on a request that takes too long, or on a transfer whose bytes have stopped. */
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Stream from "effect/Stream"

/**
 * Fails an effect that outlasts `duration`, even in an uninterruptible region such as a finalizer. `Effect.timeout`
 * waits for the loser of a race, which made a small call a third slower than a bare HttpClient (`npm run bench -- calls`).
 */
export const within = <A, E, R, E2>(
  effect: Effect.Effect<A, E, R>,
  duration: Duration.DurationInput,
  onTimeout: () => E2,
): Effect.Effect<A, E | E2, R> =>
  Effect.uninterruptibleMask((restore) =>
    Effect.flatMap(Effect.fork(Effect.interruptible(effect)), (fiber) => {
      let isLate = false
      const expire = Effect.map(Effect.sleep(duration), () => {
        isLate = true
        fiber.unsafeInterruptAsFork(fiber.id())
      })
      return Effect.flatMap(Effect.fork(Effect.interruptible(expire)), (timer) => {
        fiber.addObserver(() => timer.unsafeInterruptAsFork(timer.id()))
        return Effect.matchCauseEffect(restore(fiber.await), {
          onSuccess: (exit): Effect.Effect<A, E | E2> =>
            isLate && Exit.isFailure(exit) ? Effect.fail(onTimeout()) : exit,
          onFailure: (interruption) => Effect.zipRight(Fiber.interrupt(fiber), Effect.failCause(interruption)),
        })
      })
    }),
  )

/** Fails a Stream that is still running at `deadline`, which is a time of the Clock in milliseconds. */
export const streamUntil = <A, E, R, E2>(
  stream: Stream.Stream<A, E, R>,
  deadline: number,
  onTimeout: () => E2,
): Stream.Stream<A, E | E2, R> =>
  Stream.interruptWhen(
    stream,
    Effect.flatMap(Clock.currentTimeMillis, (now) => Effect.delay(Effect.failSync(onTimeout), deadline - now)),
  )

/** Runs `send`, and fails it when `duration` passes without a call of `onProgress`. */
export const idleOutgoing = <A, E, R, E2>(
  send: (onProgress: () => void) => Effect.Effect<A, E, R>,
  duration: Duration.DurationInput,
  onTimeout: () => E2,
): Effect.Effect<A, E | E2, R> =>
  Effect.clockWith((clock) => {
    const now = () => Number(clock.unsafeCurrentTimeNanos()) / 1e6
    let lastProgress = now()
    const awaitSilence = Effect.suspend(() => {
      const left = lastProgress + Duration.toMillis(duration) - now()
      return left > 0 ? Effect.sleep(left) : Effect.fail(onTimeout())
    })
    const onProgress = () => {
      lastProgress = now()
    }
    return Effect.raceFirst(send(onProgress), Effect.forever(awaitSilence))
  })
