/** Runs Endpoints against any HTTP service, the same way on every `HttpClient`. */
import type * as HttpClient from "@effect/platform/HttpClient"
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Schedule from "effect/Schedule"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type * as Tracer from "effect/Tracer"
import type * as Endpoint from "./Endpoint.js"
import { type HttpError, NetworkError, type RequestError, StatusError, TimeoutError } from "./HttpError.js"
import type * as HttpResponse from "./HttpResponse.js"
import { parseAddress } from "./internal/address.js"
import { exchange, verbosely } from "./internal/exchange.js"
import { mergeHeaders } from "./internal/headers.js"
import { type ClientSettings, type Plan, planOf } from "./internal/plan.js"
import { failWithStatus, readResult, refusePage, streamed } from "./internal/result.js"
import { type Answer, makeWire } from "./internal/wire.js"
import type { RequestOptions } from "./RequestOptions.js"
import * as Retry from "./Retry.js"

/** Runs Endpoints. `E` is what a status outside 2xx becomes, and `CE` is how getting credentials fails. */
export interface EndpointClient<E = StatusError, CE = never> {
  /** Sends the request and reads its result. An idempotent request is retried after a transient failure. */
  readonly call: <A, R>(endpoint: Endpoint.Endpoint<A, R>) => Effect.Effect<A, RequestError | E | CE, R>
  /** Sends the request, without retries, and gives the response whatever its status. The Scope holds its connection. */
  readonly open: (
    endpoint: Endpoint.Endpoint<unknown, unknown>,
  ) => Effect.Effect<HttpResponse.Streamed, RequestError | CE, Scope.Scope>
}

/** The credentials for one attempt. */
export interface Credentials<E = never> {
  readonly headers: Endpoint.Headers
  /** Asked after a 401, 403 or 500. With `true`, credentials are taken again and the request is sent once more. */
  readonly renew?: ((status: number) => Effect.Effect<boolean, E>) | undefined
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

type AnyEndpoint = Endpoint.Endpoint<unknown, unknown>

const timedOut = ({ hop, timeout }: Plan): TimeoutError => new TimeoutError({ request: hop.request, timeout })

const isSuccess = ({ response }: Answer): boolean => response.status >= 200 && response.status < 300

/** Runs `effect` in a child of the Scope that closes at once if it fails, so that a retry loop holds no connections. */
const releasedOnFailure = <A, E>(effect: Effect.Effect<A, E, Scope.Scope>): Effect.Effect<A, E, Scope.Scope> =>
  Effect.flatMap(
    Effect.scopeWith((parent) => Scope.fork(parent, ExecutionStrategy.sequential)),
    (scope) => Effect.onError(Scope.extend(effect, scope), (cause) => Scope.close(scope, Exit.failCause(cause))),
  )

const retried = <A, E, R>({ hop }: Plan, attempt: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> => {
  const { retry } = hop.options
  if (retry === false || hop.method === "POST" || hop.method === "PATCH") return attempt
  // A timeout is not retried: it is the caller's word on how long to wait.
  const isWorthRetrying = (error: unknown): error is HttpError =>
    (error instanceof StatusError || error instanceof NetworkError) &&
    Retry.isTransient(error) &&
    hop.upload?.canRepeat() !== false
  return Effect.catchAll(attempt, (first) => {
    if (!isWorthRetrying(first)) return Effect.fail(first)
    return Effect.flatMap(Schedule.driver(retry ?? Retry.backoff()), (driver) => {
      const again = (error: E): Effect.Effect<A, E, R> =>
        isWorthRetrying(error)
          ? Effect.matchEffect(driver.next(error), {
              onFailure: () => Effect.fail(error),
              onSuccess: () => Effect.catchAll(attempt, again),
            })
          : Effect.fail(error)
      return again(first)
    })
  })
}

/** Makes a client. This does no I/O. */
export const make = <E = StatusError, CE = never>(
  options: Options<E, CE> = {},
): Effect.Effect<EndpointClient<E, CE>, never, HttpClient.HttpClient> =>
  Effect.map(makeWire, (quiet) => {
    const wire = options.verbose ? verbosely(quiet) : quiet
    const { codecs } = wire
    const baseUrl = options.baseUrl?.replace(/\/+$/, "")
    const settings: ClientSettings = {
      baseUrl,
      // A base URL that cannot be read matches no origin, so that its credentials go nowhere.
      origin: baseUrl === undefined ? undefined : (parseAddress(baseUrl)?.origin ?? ""),
      query: options.query ?? {},
      headers: mergeHeaders([options.headers ?? {}]),
      defaults: options.defaults ?? {},
      codecs,
    }

    /** One attempt under the timeout: the exchange, then `read`. */
    const attempt = <A, E2>(
      plan: Plan,
      span: Tracer.Span,
      bulk: boolean,
      read: (answer: Answer) => Effect.Effect<A, E2>,
    ) =>
      exchange(wire, plan, bulk, options.credentials).pipe(
        Effect.flatMap((answer) => {
          span.attribute("http.response.status_code", answer.response.status)
          return read(answer)
        }),
        Effect.timeoutFail({ duration: plan.timeout, onTimeout: () => timedOut(plan) }),
        releasedOnFailure,
      )

    const attemptStream = <E2>(
      endpoint: AnyEndpoint,
      plan: Plan,
      span: Tracer.Span,
      check: (answer: Answer) => Effect.Effect<void, E2>,
    ) =>
      Effect.gen(function* () {
        const own = endpoint.overrides.options
        const start = yield* Clock.currentTimeMillis
        const answer = yield* attempt(plan, span, true, (answer) => Effect.as(check(answer), answer))
        const response = streamed(answer, codecs, own)
        if (own.timeout === undefined) return response
        const deadline = Clock.currentTimeMillis.pipe(
          Effect.flatMap((now) => Effect.sleep(Duration.subtract(plan.timeout, now - start))),
          Effect.zipRight(Effect.fail(timedOut(plan))),
        )
        return { ...response, stream: Stream.interruptWhen(response.stream, deadline) }
      })

    const traced = <A, E2, R>(endpoint: AnyEndpoint, run: (span: Tracer.Span) => Effect.Effect<A, E2, R>) =>
      Effect.useSpan(endpoint.name, { kind: "client", captureStackTrace: false }, (span) =>
        Effect.withParentSpan(run(span), span),
      )

    const planned = (endpoint: AnyEndpoint, span: Tracer.Span) =>
      Effect.tap(planOf(endpoint, settings), ({ hop }) => {
        span.attribute("http.request.method", hop.method)
        span.attribute("url.full", hop.address.shown)
      })

    const result = (endpoint: AnyEndpoint, span: Tracer.Span): Effect.Effect<unknown, HttpError | CE, Scope.Scope> => {
      const ifSuccess =
        <A>(read: (answer: Answer) => Effect.Effect<A, RequestError>) =>
        (answer: Answer): Effect.Effect<A, HttpError> =>
          isSuccess(answer) ? read(answer) : failWithStatus(answer, codecs)
      const run = (once: (plan: Plan) => Effect.Effect<unknown, HttpError | CE, Scope.Scope>) =>
        Effect.flatMap(planned(endpoint, span), (plan) => retried(plan, once(plan)))
      return endpoint.result.kind === "stream"
        ? releasedOnFailure(run((plan) => attemptStream(endpoint, plan, span, ifSuccess(refusePage))))
        : Effect.scoped(
            run((plan) =>
              attempt(
                plan,
                span,
                false,
                ifSuccess((answer) => readResult(answer, codecs, endpoint.result)),
              ),
            ),
          )
    }

    return {
      call: <A, R>(endpoint: Endpoint.Endpoint<A, R>) =>
        // `A` and `R` follow from the kind of result, and `E` is `StatusError` unless there is an `onStatus`.
        traced(endpoint, (span) =>
          Effect.catchAll(
            result(endpoint, span),
            (error): Effect.Effect<never, unknown> =>
              error instanceof StatusError && options.onStatus ? options.onStatus(error, endpoint) : Effect.fail(error),
          ),
        ) as Effect.Effect<A, RequestError | E | CE, R>,
      open: (endpoint) =>
        traced(endpoint, (span) =>
          releasedOnFailure(
            Effect.flatMap(planned(endpoint, span), (plan) => attemptStream(endpoint, plan, span, () => Effect.void)),
          ),
        ),
    }
  })
