/** Counts the time for which this process runs. A tick that comes late shows that it was asleep or stopped. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Num from "effect/Number"
import type * as Scope from "effect/Scope"

/** How many milliseconds late a tick may come on a busy machine. */
const tolerance = 1000

/** A pause adds at most one interval, so the intervals are short while little has been counted. */
const intervalAfter = (counted: number) => Math.round(Num.clamp(counted / 20, { minimum: 250, maximum: 10_000 }))

const now = Effect.map(Clock.currentTimeNanos, (nanos) => Number(nanos / 1_000_000n))

/**
 * Starts counting, and gives an Effect that reads the milliseconds so far. That gives undefined while a tick is overdue,
 * since a synchronous call such as `spawnSync` also holds ticks up, and the game runs meanwhile.
 */
export const startStopwatch: Effect.Effect<Effect.Effect<number | undefined>, never, Scope.Scope> = Effect.gen(
  function* () {
    let [counted, lastTick] = [0, yield* now]
    const countedAt = (time: number) =>
      time - lastTick > intervalAfter(counted) + tolerance ? undefined : counted + Math.max(time - lastTick, 0)
    const tick = Effect.gen(function* () {
      yield* Effect.sleep(intervalAfter(counted))
      const time = yield* now
      counted = countedAt(time) ?? counted + intervalAfter(counted)
      lastTick = time
    })
    yield* Effect.forkScoped(Effect.interruptible(Effect.forever(tick)))
    return Effect.map(now, countedAt)
  },
)
