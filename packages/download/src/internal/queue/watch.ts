import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Subscribable from "effect/Subscribable"
import { monotonicMillis } from "../../shared/Speed.js"
import type { Signal } from "./signal.js"

/** The least time between two values of a progress stream, the last one excepted. */
const interval = "200 millis"

/** Mutable state, and how to tell when it is worth reading again. */
export interface Watched<A> {
  readonly signal: Signal
  readonly read: (now: number) => A
  /** Differs after any change that `signal` announces. */
  readonly version: () => unknown
  /** Whether the value also changes unannounced, as bytes and time pass. */
  readonly isMoving?: () => boolean
  readonly isOver: () => boolean
  /** Whether to keep to the `interval`. */
  readonly paced: boolean
}

/**
 * The state as a Subscribable. Each subscriber reads it when it is ready for another value: nothing is pushed or
 * buffered, so a slow subscriber costs a transfer neither time nor memory, and skips to the latest value.
 */
export const watch = <A>({
  isMoving,
  isOver,
  paced,
  read,
  signal,
  version,
}: Watched<A>): Subscribable.Subscribable<A> => {
  const withNow = <B>(use: (now: number) => B) =>
    Effect.clockWith((clock) => Effect.sync(() => use(monotonicMillis(clock))))
  const pause = paced
    ? Effect.race(Effect.interruptible(Effect.sleep(interval)), Effect.interruptible(signal.until(isOver)))
    : Effect.void

  const step = (wait: Effect.Effect<void>) =>
    Effect.zipRight(
      wait,
      withNow((now) => {
        const seen = version()
        const changed = signal.until(() => isOver() || isMoving?.() || version() !== seen)
        return [read(now), isOver() ? Option.none() : Option.some(Effect.zipRight(pause, changed))] as const
      }),
    )

  return Subscribable.make({ get: withNow(read), changes: Stream.paginateEffect(Effect.void, step) })
}
