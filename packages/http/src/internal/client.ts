/** The implementation of `EndpointClient`. */
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import type * as Tracer from "effect/Tracer"
import type { Endpoint } from "../Endpoint.js"
import type { EndpointClient, Options } from "../EndpointClient.js"
import { type HttpError, type RequestError, StatusError, TimeoutError } from "../HttpError.js"
import { recordDuration } from "../shared/RequestMetrics.js"
import * as Timeout from "../shared/Timeout.js"
import { parseAddress } from "./address.js"
import { sendAttempt, withRequestLog } from "./attempt.js"
import { mergeHeaders } from "./headers.js"
import { type ClientSettings, planOf, type RequestPlan, withUpload } from "./requestPlan.js"
import { failWithStatus, readResult, rejectWebPage, streamed } from "./result.js"
import { withRetry } from "./retry.js"
import { ConnectionHandle, type RawResponse, type Sender } from "./sender.js"

/** One run of an endpoint. */
interface Call {
  readonly endpoint: Endpoint<unknown, unknown>
  readonly span: Tracer.Span
}

/** Runs `effect` in a child of the Scope that closes at once if it fails, so that a caller's retry loop holds nothing. */
const closedOnFailure = <A, E>(effect: Effect.Effect<A, E, Scope.Scope>): Effect.Effect<A, E, Scope.Scope> =>
  Effect.flatMap(
    Effect.scopeWith((parent) => Scope.fork(parent, ExecutionStrategy.sequential)),
    (scope) => Effect.onError(Scope.extend(effect, scope), (cause) => Scope.close(scope, Exit.failCause(cause))),
  )

const timedOut = ({ hop, timeout }: RequestPlan): TimeoutError => new TimeoutError({ request: hop.request, timeout })

const settingsOf = <E, CE>(options: Options<E, CE>, { codecs }: Sender): ClientSettings => {
  const baseUrl = options.baseUrl?.trim().replace(/\/+$/, "")
  return {
    baseUrl,
    // A base URL that cannot be read matches no origin, so that its credentials go nowhere.
    origin: baseUrl === undefined ? undefined : (parseAddress(baseUrl)?.origin ?? ""),
    query: options.query ?? {},
    headers: mergeHeaders([options.headers ?? {}]),
    defaults: options.defaults ?? {},
    codecs,
  }
}

/** Puts planning, attempts and reading together, under one span a call. */
export const makeClient = <E, CE>(quiet: Sender, options: Options<E, CE>): EndpointClient<E, CE> => {
  const sender = options.verbose ? withRequestLog(quiet) : quiet
  const { codecs } = sender
  const settings = settingsOf(options, sender)

  const traced = <A, E2, R>(
    endpoint: Call["endpoint"],
    streaming: boolean,
    run: (call: Call, plan: RequestPlan) => Effect.Effect<A, E2, R>,
  ) =>
    Effect.useSpan(endpoint.name, { kind: "client", captureStackTrace: false }, (span) =>
      Effect.flatMap(planOf(endpoint, settings, streaming), (plan) => {
        span.attribute("http.request.method", plan.hop.method)
        span.attribute("url.full", plan.hop.address.shown)
        return Effect.withParentSpan(run({ endpoint, span }, plan), span)
      }),
    )

  const attempt = <A, E2>(
    { span }: Call,
    plan: RequestPlan,
    connection: ConnectionHandle,
    read: (raw: RawResponse) => Effect.Effect<A, E2>,
  ) =>
    Timeout.within(
      Effect.clockWith((clock) => {
        const start = clock.unsafeCurrentTimeNanos()
        return Effect.flatMap(sendAttempt(sender, options.credentials, plan, connection), (raw) => {
          recordDuration(clock.unsafeCurrentTimeNanos() - start)
          span.attribute("http.response.status_code", raw.response.status)
          return read(raw)
        })
      }),
      plan.timeout,
      () => timedOut(plan),
    )

  const ifSuccess =
    <A>(read: (raw: RawResponse) => Effect.Effect<A, RequestError>) =>
    (raw: RawResponse): Effect.Effect<A, HttpError> =>
      raw.response.status >= 200 && raw.response.status < 300 ? read(raw) : failWithStatus(raw, codecs)

  const buffer = (call: Call, plan: RequestPlan) => {
    const read = ifSuccess((raw) => readResult(raw, codecs, call.endpoint.result))
    const once = Effect.suspend(() => {
      const connection = new ConnectionHandle()
      return Effect.ensuring(attempt(call, plan, connection, read), connection.release)
    })
    return withRetry(plan, once)
  }

  const stream = <E2>(call: Call, plan: RequestPlan, check: (raw: RawResponse) => Effect.Effect<void, E2>) =>
    Effect.gen(function* () {
      const connection = new ConnectionHandle()
      yield* Scope.addFinalizer(yield* Effect.scope, connection.release)
      const start = yield* Clock.currentTimeMillis
      const raw = yield* attempt(call, plan, connection, (raw) => Effect.as(check(raw), raw)).pipe(
        Effect.onError(() => connection.release),
      )
      // The client's default timeout and charset suit small calls, so only the endpoint's own apply to a streamed body.
      const own = call.endpoint.overrides.options
      const response = streamed(raw, codecs, own)
      if (own.timeout === undefined) return response
      const deadline = start + Duration.toMillis(plan.timeout)
      return { ...response, stream: Timeout.streamUntil(response.stream, deadline, () => timedOut(plan)) }
    })

  /** Prepares the plan's body, if it has one, and runs `use`. `within` supplies the Scope that the body lives in. */
  const withBody = <A, E2>(
    plan: RequestPlan,
    within: <B, E3>(effect: Effect.Effect<B, E3, Scope.Scope>) => Effect.Effect<B, E3, Scope.Scope>,
    use: (plan: RequestPlan) => Effect.Effect<A, E2, Scope.Scope>,
  ) => (plan.body === undefined ? use(plan) : within(Effect.flatMap(withUpload(plan, plan.body, codecs), use)))

  const result = (call: Call, plan: RequestPlan): Effect.Effect<unknown, HttpError | CE, Scope.Scope> =>
    plan.streaming
      ? withBody(plan, closedOnFailure, (plan) => withRetry(plan, stream(call, plan, ifSuccess(rejectWebPage))))
      : withBody(plan, Effect.scoped, (plan) => buffer(call, plan))

  return {
    call: <A, R>(endpoint: Endpoint<A, R>) =>
      // `A` and `R` follow from the kind of result, and `E` is `StatusError` unless there is an `onStatus`.
      traced(endpoint, endpoint.result.kind === "stream", (call, plan) =>
        Effect.catchAll(
          result(call, plan),
          (error): Effect.Effect<never, unknown> =>
            error instanceof StatusError && options.onStatus ? options.onStatus(error, endpoint) : Effect.fail(error),
        ),
      ) as Effect.Effect<A, RequestError | E | CE, R>,
    open: (endpoint) =>
      traced(endpoint, true, (call, plan) =>
        withBody(plan, closedOnFailure, (plan) => stream(call, plan, () => Effect.void)),
      ),
  }
}
