import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"

/**
 * Readies an effect that has its own time limit for use in a finalizer, whatever its outcome. A timeout needs to
 * interrupt, and on a fiber that is being interrupted, nothing interruptible runs at all.
 */
export const runInFinalizer = <R>(effect: Effect.Effect<unknown, unknown, R>): Effect.Effect<void, never, R> =>
  Effect.forkDaemon(Effect.interruptible(Effect.ignore(effect))).pipe(Effect.flatMap(Fiber.await), Effect.asVoid)
