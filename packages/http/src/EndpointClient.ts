/** Runs Endpoints against any HTTP service, the same way on every `HttpClient`. */
import type * as HttpClient from "@effect/platform/HttpClient"
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import type * as Tracer from "effect/Tracer"
import type * as Endpoint from "./Endpoint.js"
import { type HttpError, type RequestError, StatusError, TimeoutError } from "./HttpError.js"
import type * as HttpResponse from "./HttpResponse.js"
import { parseAddress } from "./internal/address.js"
import { sendAttempt, withRequestLog } from "./internal/attempt.js"
import { mergeHeaders } from "./internal/headers.js"
import { type ClientSettings, planOf, type RequestPlan, withUpload } from "./internal/requestPlan.js"
import { failWithStatus, readResult, rejectWebPage, streamed } from "./internal/result.js"
import { withRetry } from "./internal/retry.js"
import { ConnectionHandle, makeSender, type RawResponse, type Sender } from "./internal/sender.js"
import type { RequestOptions } from "./RequestOptions.js"
import { recordDuration } from "./shared/RequestMetrics.js"
import * as Timeout from "./shared/Timeout.js"

/** Runs Endpoints. `E` is what a status outside 2xx becomes, and `CE` is how getting credentials fails. */
export interface EndpointClient<E = StatusError, CE = never> {
  /** Sends the request and reads its result. An idempotent request is retried after a transient failure. */
  readonly call: <A, R>(endpoint: Endpoint.Endpoint<A, R>) => Effect.Effect<A, RequestError | E | CE, R>
  /** Sends the request, without retries, and gives the response whatever its status. The Scope holds its connection. */
  readonly open: (
    endpoint: Endpoint.Endpoint<unknown, unknown>,
  ) => Effect.Effect<HttpResponse.Streamed, RequestError | CE, Scope.Scope>
}

/** The request that was refused, and the headers of the answer. */
export interface Refusal {
  readonly method: string
  readonly headers: HttpResponse.Head["headers"]
}

/** The credentials for one attempt. */
export interface Credentials<E = never> {
  readonly headers: Endpoint.Headers
  /** Called after a 401, 403 or 500. If it gives `true`, the request is sent once more with fresh credentials. */
  readonly renew?: ((status: number, refusal?: Refusal) => Effect.Effect<boolean, E>) | undefined
}

/** What a client adds to its requests. `headers`, `query` and `credentials` go only to the origin of `baseUrl`. */
export interface Options<E = StatusError, CE = never> {
  /** What an endpoint's path is appended to. Without it, endpoints need absolute URLs. */
  readonly baseUrl?: string | undefined
  readonly headers?: Endpoint.Headers | undefined
  readonly query?: Endpoint.Query | undefined
  readonly defaults?: RequestOptions | undefined
  /** Prints each request on stderr, without secrets. */
  readonly verbose?: boolean | undefined
  /** Run before each attempt. */
  readonly credentials?: Effect.Effect<Credentials<CE>, CE> | undefined
  /** Turns a status outside 2xx into the service's own error, once retries are spent. */
  readonly onStatus?:
    | ((error: StatusError, endpoint: Endpoint.Endpoint<unknown, unknown>) => Effect.Effect<never, E>)
    | undefined
}

/** Runs `effect` in a child of the Scope that closes at once if it fails, so that a caller's retry loop holds nothing. */
const closedOnFailure = <A, E>(effect: Effect.Effect<A, E, Scope.Scope>): Effect.Effect<A, E, Scope.Scope> =>
  Effect.flatMap(
    Effect.scopeWith((parent) => Scope.fork(parent, ExecutionStrategy.sequential)),
    (scope) => Effect.onError(Scope.extend(effect, scope), (cause) => Scope.close(scope, Exit.failCause(cause))),
  )

const timedOut = ({ hop, timeout }: RequestPlan): TimeoutError => new TimeoutError({ request: hop.request, timeout })

const settingsOf = <E, CE>(options: Options<E, CE>, codecs: ClientSettings["codecs"]): ClientSettings => {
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

const ifSuccess =
  <A>(read: (raw: RawResponse) => Effect.Effect<A, RequestError>) =>
  (raw: RawResponse): Effect.Effect<A, HttpError> =>
    raw.response.status >= 200 && raw.response.status < 300 ? read(raw) : failWithStatus(raw)

/** Prepares the plan's body, if it has one, and runs `use`. `within` supplies the Scope that the body lives in. */
const withBody = <A, E2>(
  plan: RequestPlan,
  within: <B, E3>(effect: Effect.Effect<B, E3, Scope.Scope>) => Effect.Effect<B, E3, Scope.Scope>,
  use: (plan: RequestPlan) => Effect.Effect<A, E2, Scope.Scope>,
) => (plan.body === undefined ? use(plan) : within(Effect.flatMap(withUpload(plan, plan.body), use)))

/** Puts planning, attempts and reading together, under one span a call. */
const makeClient = <E, CE>(sender: Sender, options: Options<E, CE>): EndpointClient<E, CE> => {
  const send = options.verbose ? withRequestLog(sender.send) : sender.send
  const settings = settingsOf(options, sender.codecs)

  const traced = <A, E2, R>(
    endpoint: Endpoint.Endpoint<unknown, unknown>,
    streaming: boolean,
    run: (span: Tracer.Span, plan: RequestPlan) => Effect.Effect<A, E2, R>,
  ) =>
    Effect.useSpan(endpoint.name, { kind: "client", captureStackTrace: false }, (span) =>
      Effect.flatMap(planOf(endpoint, settings, streaming), (plan) => {
        span.attribute("http.request.method", plan.hop.method)
        span.attribute("url.full", plan.hop.address.shown)
        return Effect.withParentSpan(run(span, plan), span)
      }),
    )

  const attempt = <A, E2>(
    span: Tracer.Span,
    plan: RequestPlan,
    connection: ConnectionHandle,
    read: (raw: RawResponse) => Effect.Effect<A, E2>,
  ) =>
    Timeout.within(
      Effect.clockWith((clock) => {
        const start = clock.unsafeCurrentTimeNanos()
        return Effect.flatMap(sendAttempt(send, options.credentials, plan, connection), (raw) => {
          recordDuration(clock.unsafeCurrentTimeNanos() - start)
          span.attribute("http.response.status_code", raw.response.status)
          return read(raw)
        })
      }),
      plan.timeout,
      () => timedOut(plan),
    )

  const buffer = (span: Tracer.Span, plan: RequestPlan) => {
    const read = ifSuccess((raw) => readResult(raw, plan.endpoint.result))
    const once = Effect.suspend(() => {
      const connection = new ConnectionHandle()
      return Effect.ensuring(attempt(span, plan, connection, read), connection.release)
    })
    return withRetry(plan, once)
  }

  const stream = <E2>(span: Tracer.Span, plan: RequestPlan, check: (raw: RawResponse) => Effect.Effect<void, E2>) =>
    Effect.gen(function* () {
      const connection = new ConnectionHandle()
      yield* Scope.addFinalizer(yield* Effect.scope, connection.release)
      const start = yield* Clock.currentTimeMillis
      const raw = yield* attempt(span, plan, connection, (raw) => Effect.as(check(raw), raw)).pipe(
        Effect.onError(() => connection.release),
      )
      // The client's default timeout and charset suit small calls, so only the endpoint's own apply to a streamed body.
      const own = plan.endpoint.overrides.options
      const response = streamed(raw, own)
      if (own.timeout === undefined) return response
      const deadline = start + Duration.toMillis(plan.timeout)
      return { ...response, stream: Timeout.streamUntil(response.stream, deadline, () => timedOut(plan)) }
    })

  const result = (span: Tracer.Span, plan: RequestPlan): Effect.Effect<unknown, HttpError | CE, Scope.Scope> =>
    plan.hop.streaming
      ? withBody(plan, closedOnFailure, (plan) => withRetry(plan, stream(span, plan, ifSuccess(rejectWebPage))))
      : withBody(plan, Effect.scoped, (plan) => buffer(span, plan))

  return {
    call: <A, R>(endpoint: Endpoint.Endpoint<A, R>) =>
      // `A` and `R` follow from the kind of result, and `E` is `StatusError` unless there is an `onStatus`.
      traced(endpoint, endpoint.result.kind === "stream", (span, plan) =>
        Effect.catchAll(
          result(span, plan),
          (error): Effect.Effect<never, unknown> =>
            error instanceof StatusError && options.onStatus ? options.onStatus(error, endpoint) : Effect.fail(error),
        ),
      ) as Effect.Effect<A, RequestError | E | CE, R>,
    open: (endpoint) =>
      traced(endpoint, true, (span, plan) =>
        withBody(plan, closedOnFailure, (plan) => stream(span, plan, () => Effect.void)),
      ),
  }
}

/** Makes a client. This does no I/O. */
export const make = <E = StatusError, CE = never>(
  options: Options<E, CE> = {},
): Effect.Effect<EndpointClient<E, CE>, never, HttpClient.HttpClient> =>
  Effect.map(makeSender, (sender) => makeClient(sender, options))
