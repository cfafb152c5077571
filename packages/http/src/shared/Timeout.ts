/** Giving up on a request that takes too long, or on a transfer whose bytes have stopped. */
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Stream from "effect/Stream"

/** A fiber that sleeps on a Clock for as long as anything uses it. */
interface Timer {
  readonly clock: Clock.Clock
  readonly millis: number
  readonly started: number
  readonly fiber: Fiber.RuntimeFiber<void>
  users: number
}

let latest: Timer | undefined

const release = (timer: Timer): void => {
  if (--timer.users === 0) timer.fiber.unsafeInterruptAsFork(timer.fiber.id())
}

/**
 * A fiber for each timeout makes a small call a tenth slower (`npm run bench -- calls`). So equal timeouts that start
 * within 10 ms share one, if that makes none of them early by more than a thousandth.
 */
const acquire = (millis: number): Effect.Effect<Timer> =>
  Effect.clockWith((clock) => {
    const started = clock.unsafeCurrentTimeMillis()
    if (latest?.clock === clock && latest.millis === millis && started - latest.started < millis / 1000) {
      latest.users++
      return Effect.succeed(latest)
    }
    return Effect.map(Effect.forkDaemon(Effect.interruptible(Effect.sleep(millis))), (fiber) => {
      const timer = { clock, millis, started, fiber, users: 2 }
      latest = timer
      setTimeout(() => {
        if (latest === timer) latest = undefined
        release(timer)
      }, 10)
      return timer
    })
  })

/** Fails an effect that outlasts `duration`, even in an uninterruptible region such as a finalizer. */
export const within = <A, E, R, E2>(
  effect: Effect.Effect<A, E, R>,
  duration: Duration.DurationInput,
  onTimeout: () => E2,
): Effect.Effect<A, E | E2, R> =>
  Effect.uninterruptibleMask((restore) =>
    Effect.flatMap(acquire(Duration.toMillis(duration)), (timer) =>
      Effect.flatMap(Effect.fork(Effect.interruptible(effect)), (fiber) => {
        let isLate = false
        const expire = () => {
          isLate = true
          fiber.unsafeInterruptAsFork(fiber.id())
        }
        timer.fiber.addObserver(expire)
        fiber.addObserver(() => {
          timer.fiber.removeObserver(expire)
          release(timer)
        })
        return Effect.matchCauseEffect(restore(fiber.await), {
          onSuccess: (exit): Effect.Effect<A, E | E2> =>
            isLate && Exit.isFailure(exit) ? Effect.fail(onTimeout()) : exit,
          onFailure: (interruption) => Effect.zipRight(Fiber.interrupt(fiber), Effect.failCause(interruption)),
        })
      }),
    ),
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
