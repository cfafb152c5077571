/** How long a transfer keeps trying. */
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Ref from "effect/Ref"
import * as Schedule from "effect/Schedule"
import * as Retry from "#http/Retry"
import { countRetry } from "#http/shared/RequestMetrics"
import type { DownloadError } from "../../DownloadError.js"

/** A retry schedule that can start afresh, and that obeys `Retry-After` whatever its own delays are. */
export interface RetryPolicy {
  readonly reset: Effect.Effect<void>
  /** Waits for the next attempt, or fails with `error` if there is to be none. */
  readonly wait: <E extends DownloadError & { readonly source: string }>(error: E) => Effect.Effect<void, E>
}

const defaultSchedule = Retry.backoff({ times: 9, base: "100 millis" })

const longestRetryAfter = Duration.minutes(5)

/** A transfer that has failed this often in a row, or is told to wait this long, logs a warning. */
const warnAt = { failures: 4, wait: Duration.seconds(5) }

const problemOf = (error: DownloadError): string => {
  if (error._tag === "Refused") return `the server answered ${error.status}`
  return error._tag === "TransferFailed" ? error.detail : error.message
}

export const make = (
  schedule: Schedule.Schedule<unknown, DownloadError> = defaultSchedule,
): Effect.Effect<RetryPolicy> =>
  Effect.zipWith(Schedule.driver(schedule), Ref.make(0), (driver, failures) => ({
    reset: Effect.zipRight(driver.reset, Ref.set(failures, 0)),
    wait: (error) =>
      Effect.gen(function* () {
        const failure: DownloadError = error
        const asked = Duration.min((failure._tag === "Refused" && failure.retryAfter) || 0, longestRetryAfter)
        const until = (yield* Clock.currentTimeMillis) + Duration.toMillis(asked)
        yield* Effect.mapError(driver.next(error), () => error)
        countRetry()
        const inARow = yield* Ref.updateAndGet(failures, (count) => count + 1)
        if (inARow === warnAt.failures || Duration.greaterThan(asked, warnAt.wait)) {
          yield* Effect.logWarning(`Still trying to download ${error.source}: ${problemOf(error)}`)
        }
        const left = until - (yield* Clock.currentTimeMillis)
        if (left > 0) yield* Effect.sleep(left)
      }),
  }))
