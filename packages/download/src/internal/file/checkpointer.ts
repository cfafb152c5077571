/** When a partial file is flushed and recorded: in the background, and only while its record is behind. */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"

/** The file that a checkpointer works on. The file itself remembers a failure. */
export interface CheckpointedFile {
  readonly isBehind: () => boolean
  readonly unflushed: () => number
  readonly flush: Effect.Effect<void, unknown>
  readonly checkpoint: Effect.Effect<void, unknown>
}

/** A fiber that runs only after writes. Whoever starts it must stop it. */
export interface Checkpointer {
  /** Does nothing while the fiber runs. */
  readonly start: Effect.Effect<void>
  /** Lets a flush or checkpoint that has begun come to its end. */
  readonly stop: Effect.Effect<void>
}

/** The first record is written after one tick, so a file that is done by then needs none. */
const tick = "50 millis"
const ticksPerRecord = 21

/** Flushing this much at a time keeps the disk busy beside the network, and leaves little for the end. */
const flushBytes = 16 * 1024 * 1024

export const make = ({ isBehind, unflushed, flush, checkpoint }: CheckpointedFile): Checkpointer => {
  let fiber: Fiber.Fiber<void> | undefined
  let ticks = 0

  const step = Effect.suspend(() => {
    if (ticks++ % ticksPerRecord === 0) return checkpoint
    return unflushed() >= flushBytes ? flush : Effect.void
  }).pipe(Effect.ignore, Effect.uninterruptible, Effect.delay(tick))

  const untilCaughtUp: Effect.Effect<void> = Effect.suspend(() => {
    if (isBehind()) return Effect.zipRight(step, untilCaughtUp)
    fiber = undefined
    return Effect.void
  })

  return {
    start: Effect.suspend(() => {
      if (fiber !== undefined || !isBehind()) return Effect.void
      // A daemon, because it outlives the Stream whose write started it.
      return Effect.map(Effect.forkDaemon(Effect.interruptible(Effect.zipRight(step, untilCaughtUp))), (forked) => {
        fiber = forked
      })
    }),
    stop: Effect.suspend(() => {
      const running = fiber
      fiber = undefined
      return running === undefined ? Effect.void : Effect.asVoid(Fiber.interrupt(running))
    }),
  }
}
