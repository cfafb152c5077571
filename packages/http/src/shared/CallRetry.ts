/** The retries of an API call. Someone is waiting for it, unlike for a transfer, so a long `Retry-After` ends it. */
import type * as Schedule from "effect/Schedule"
import * as Limits from "#storage/shared/Limits"
import * as Retry from "../Retry.js"

/** `Retry.backoff`, by default with two retries. */
export const callRetry = (times?: number): Schedule.Schedule<unknown, unknown> =>
  Retry.backoff({ times, longestRetryAfter: Limits.longestRetryAfter })
