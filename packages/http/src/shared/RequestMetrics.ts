/**
 * The metrics of requests. They are updated outside any Effect, so without the labels of `Effect.tagMetrics`: Effect
 * operations are most of what a small call or file costs.
 */
import * as Effect from "effect/Effect"
import * as Metric from "effect/Metric"
import * as MetricBoundaries from "effect/MetricBoundaries"
import * as Schedule from "effect/Schedule"

/** The milliseconds from sending a request to its response's headers, redirects included. Each attempt counts. */
export const requestDuration: Metric.Metric.Histogram<number> = Metric.histogram(
  "romm_effect_request_duration_milliseconds",
  MetricBoundaries.exponential({ start: 1, factor: 2, count: 18 }),
  "The time from a request to its response's headers",
)

/** How many times a call, a download or an upload was tried again after a failure. */
export const retries: Metric.Metric.Counter<number> = Metric.counter("romm_effect_retries_total", {
  description: "Attempts that followed a failure",
  incremental: true,
})

export const recordDuration = (nanos: bigint): void => requestDuration.unsafeUpdate(Number(nanos) / 1e6, [])

export const countRetry = (): void => retries.unsafeUpdate(1, [])

/** A Schedule for `Effect.retry` that goes on while the error is retryable, and counts each retry. */
export const countedRetries = <E>(
  schedule: Schedule.Schedule<unknown, unknown>,
  isRetryable: (error: E) => boolean,
): Schedule.Schedule<unknown, E> =>
  Schedule.onDecision(Schedule.whileInput<unknown, E, never>(schedule, isRetryable), (_, { _tag }) =>
    _tag === "Continue" ? Effect.sync(countRetry) : Effect.void,
  )
