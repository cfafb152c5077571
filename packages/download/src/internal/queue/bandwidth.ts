import * as Effect from "effect/Effect"
import { monotonicMillis } from "../../shared/Speed.js"

/** How much idle time may be caught up on in a burst. This also makes up for timers that fire late. */
const burstMillis = 100

/** A cap that transfers share: each waits as long as its bytes take at that rate, in the order they asked. */
export const makeThrottle = (bytesPerSecond: number): ((bytes: number) => Effect.Effect<void>) => {
  let busyUntil = Number.NEGATIVE_INFINITY
  return (bytes) =>
    Effect.clockWith((clock) => {
      const now = monotonicMillis(clock)
      busyUntil = Math.max(busyUntil, now - burstMillis) + (bytes / bytesPerSecond) * 1000
      return busyUntil > now ? Effect.sleep(busyUntil - now) : Effect.void
    })
}
