/**
 * The SDK's `Metric`s, for the whole process. Any of Effect's exporters picks them up.
 *
 * @example
 * import { Effect, Metric } from "effect"
 * import { Metrics } from "romm-effect"
 *
 * const report = Effect.flatMap(Metric.value(Metrics.bytesReceived), ({ count }) => Effect.log(`${count} bytes`))
 */
export { requestDuration, retries } from "#http/shared/RequestMetrics"
export { activeJobs, bytesReceived } from "./internal/metrics.js"
