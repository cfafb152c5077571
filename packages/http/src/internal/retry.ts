/** Repeating a call after transient failures. */
import * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"
import { NetworkError, StatusError } from "../HttpError.js"
import * as Retry from "../Retry.js"
import { callRetry } from "../shared/CallRetry.js"
import { countRetry } from "../shared/RequestMetrics.js"
import type { RequestPlan } from "./requestPlan.js"

const defaultRetry = callRetry()

/**
 * Repeats an idempotent attempt after transient failures. A timeout is not retried, since the caller chose how long to
 * wait.
 */
export const withRetry = <A, E, R>({ hop }: RequestPlan, attempt: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> => {
  const { retry = defaultRetry } = hop.options
  if (retry === false || hop.method === "POST" || hop.method === "PATCH") return attempt
  const isWorthRetrying = (error: E): error is E & (StatusError | NetworkError) =>
    (error instanceof StatusError || error instanceof NetworkError) &&
    Retry.isTransient(error) &&
    hop.upload?.canRepeat() !== false
  // Unlike Effect.retry, this starts the Schedule only once there is a failure.
  return Effect.catchIf(attempt, isWorthRetrying, (first) =>
    Effect.flatMap(Schedule.driver(retry), (driver) => {
      const again = (error: E & (StatusError | NetworkError)): Effect.Effect<A, E, R> =>
        driver
          .next(error)
          .pipe(
            Effect.mapBoth({ onFailure: () => error, onSuccess: countRetry }),
            Effect.zipRight(Effect.catchIf(attempt, isWorthRetrying, again)),
          )
      return again(first)
    }),
  )
}
