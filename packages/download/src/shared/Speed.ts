/** The recent speed of a transfer, and the time that it has left. Pure. */
import type { Clock } from "effect/Clock"
import * as Duration from "effect/Duration"

/** Milliseconds that do not jump when the system's time is set. */
export const monotonicMillis = (clock: Clock): number => Number(clock.unsafeCurrentTimeNanos() / 1000n) / 1000

/** Bytes received since `started`, each weighted down by its age at `at`. */
export interface Meter {
  readonly started: number
  readonly at: number
  readonly bytes: number
}

/** The age at which a byte weighs 1/e. */
const memoryMillis = 3000

/** Too short a time to divide by. */
const warmUpMillis = 100

const weight = (ageMillis: number): number => Math.exp(-ageMillis / memoryMillis)

/** The weight of bytes that arrived at a steady rate over the last `millis`. */
export const spread = (bytes: number, millis: number): number =>
  millis > 0 ? (bytes * memoryMillis * (1 - weight(millis))) / millis : bytes

/** Adds bytes that have just arrived, starting a meter if there is none. */
export const record = (meter: Meter | undefined, bytes: number, now: number): Meter =>
  meter === undefined
    ? { started: now, at: now, bytes }
    : { started: meter.started, at: now, bytes: meter.bytes * weight(now - meter.at) + bytes }

/** The recent speed. It is right from the first moments, and sinks towards zero when nothing arrives. */
export const bytesPerSecond = (meter: Meter | undefined, now: number): number => {
  if (meter === undefined) return 0
  const window = memoryMillis * (1 - weight(Math.max(now - meter.started, warmUpMillis)))
  return Math.round((1000 * meter.bytes * weight(now - meter.at)) / window)
}

/** How long some bytes will take, if that can be told. */
export const timeLeft = (bytes: number | undefined, bytesPerSecond: number): Duration.Duration | undefined =>
  bytes === undefined || bytesPerSecond === 0 ? undefined : Duration.millis(Math.ceil((1000 * bytes) / bytesPerSecond))
