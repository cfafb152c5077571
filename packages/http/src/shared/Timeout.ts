/** Giving up on a request that takes too long, or on a transfer whose bytes have stopped. */
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as DefaultServices from "effect/DefaultServices"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Stream from "effect/Stream"
import * as Limits from "#storage/shared/Limits"

/** How long a transfer may be silent, unless its caller says otherwise. */
export const defaultIdle: Duration.Duration = Limits.idleTimeout

const liveClock = Context.get(DefaultServices.liveServices, Clock.Clock)
const longestTimerMillis = 2 ** 31 - 1

/**
 * Calls `callback` after `duration` on the fiber's Clock, and gives the function that cancels the call. The live Clock
 * sleeps with `setTimeout`, which is called directly: a sleeping fiber would double what a timeout costs a small call.
 */
const schedule = (duration: Duration.DurationInput, callback: () => void): Effect.Effect<() => void> =>
  Effect.clockWith((clock) => {
    const millis = Duration.toMillis(duration)
    if (clock === liveClock && millis <= longestTimerMillis) {
      const timer = setTimeout(callback, millis)
      return Effect.succeed(() => clearTimeout(timer))
    }
    const sleep = Effect.interruptible(Effect.map(Effect.sleep(duration), callback))
    return Effect.map(Effect.fork(sleep), (fiber) => () => fiber.unsafeInterruptAsFork(fiber.id()))
  })

/**
 * Fails an effect that outlasts `duration`, even in an uninterruptible region such as a finalizer. `Effect.timeout`
 * races two fibers, which made a small call a third slower than a bare HttpClient (`npm run bench -- calls`).
 */
export const within = <A, E, R, E2>(
  effect: Effect.Effect<A, E, R>,
  duration: Duration.DurationInput,
  onTimeout: () => E2,
): Effect.Effect<A, E | E2, R> =>
  Effect.uninterruptibleMask((restore) =>
    Effect.flatMap(Effect.fork(Effect.interruptible(effect)), (fiber) => {
      let isLate = false
      const expire = () => {
        isLate = true
        fiber.unsafeInterruptAsFork(fiber.id())
      }
      return Effect.flatMap(schedule(duration, expire), (cancel) => {
        fiber.addObserver(cancel)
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

/** Fails a Stream that takes longer than `duration` over one pull. Time that its reader takes does not count. */
export const idleIncoming = <A, E, R, E2>(
  stream: Stream.Stream<A, E, R>,
  duration: Duration.DurationInput,
  onTimeout: () => E2,
): Stream.Stream<A, E | E2, R> => Stream.timeoutFail(stream, onTimeout, duration)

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
