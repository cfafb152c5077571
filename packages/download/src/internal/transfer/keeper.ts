/** When a partial file is flushed and recorded: in the background, and only while it has news. */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"

/** What a keeper looks after. A failure is the file's own to remember. */
export interface Kept {
  readonly isBehind: () => boolean
  readonly unflushed: () => number
  readonly flush: Effect.Effect<void, unknown>
  readonly checkpoint: Effect.Effect<void, unknown>
}

/** A fiber that sleeps between writes. Whoever wakes it must stop it. */
export interface Keeper {
  readonly wake: Effect.Effect<void>
  /** Lets a flush or checkpoint that has begun come to its end. */
  readonly stop: Effect.Effect<void>
}

/** The first record is written after one tick, so a file that is done by then needs none. */
const tick = "50 millis"
const ticksPerRecord = 20

/** Flushing this much at a time keeps the disk busy beside the network, and leaves little for the end. */
const flushBytes = 16 * 1024 * 1024

/** Makes a keeper that is asleep. */
export const makeKeeper = ({ isBehind, unflushed, flush, checkpoint }: Kept): Keeper => {
  let awake = false
  let fiber: Fiber.Fiber<void> | undefined
  let ticksLeft = 0

  const keep = Effect.gen(function* () {
    while (isBehind()) {
      yield* Effect.sleep(tick)
      const isDue = ticksLeft-- <= 0
      if (isDue) ticksLeft = ticksPerRecord
      if (isDue || unflushed() >= flushBytes) yield* Effect.ignore(Effect.uninterruptible(isDue ? checkpoint : flush))
    }
    awake = false
  })

  return {
    wake: Effect.suspend(() => {
      if (awake) return Effect.void
      awake = true
      // It outlives the connection whose write woke it.
      return Effect.map(Effect.forkDaemon(Effect.interruptible(keep)), (forked) => {
        fiber = forked
      })
    }),
    stop: Effect.suspend(() => {
      if (!awake || fiber === undefined) return Effect.void
      awake = false
      return Effect.asVoid(Fiber.interrupt(fiber))
    }),
  }
}
