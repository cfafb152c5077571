import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import type * as Tracer from "effect/Tracer"
import type { Endpoint } from "../Endpoint.js"
import type { EndpointClient, Options } from "../EndpointClient.js"
import { type HttpError, type RequestError, StatusError } from "../HttpError.js"
import { parseAddress } from "./address.js"
import { inTime, retried, streamInTime } from "./attempts.js"
import { exchange, verbosely } from "./exchange.js"
import { mergeHeaders } from "./headers.js"
import { type ClientSettings, type Plan, planOf, withUpload } from "./plan.js"
import { failWithStatus, readResult, refusePage, streamed } from "./result.js"
import { type Answer, Lease, type Wire } from "./wire.js"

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

const settingsOf = <E, CE>(options: Options<E, CE>, { codecs }: Wire): ClientSettings => {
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
export const makeClient = <E, CE>(quiet: Wire, options: Options<E, CE>): EndpointClient<E, CE> => {
  const wire = options.verbose ? verbosely(quiet) : quiet
  const { codecs } = wire
  const settings = settingsOf(options, wire)

  const traced = <A, E2, R>(
    endpoint: Call["endpoint"],
    bulk: boolean,
    run: (call: Call, plan: Plan) => Effect.Effect<A, E2, R>,
  ) =>
    Effect.useSpan(endpoint.name, { kind: "client", captureStackTrace: false }, (span) =>
      Effect.flatMap(planOf(endpoint, settings, bulk), (plan) => {
        span.attribute("http.request.method", plan.hop.method)
        span.attribute("url.full", plan.hop.address.shown)
        return Effect.withParentSpan(run({ endpoint, span }, plan), span)
      }),
    )

  const attempt = <A, E2>({ span }: Call, plan: Plan, lease: Lease, read: (answer: Answer) => Effect.Effect<A, E2>) =>
    inTime(
      plan,
      Effect.flatMap(exchange(wire, options.credentials, plan, lease), (answer) => {
        span.attribute("http.response.status_code", answer.response.status)
        return read(answer)
      }),
    )

  const ifSuccess =
    <A>(read: (answer: Answer) => Effect.Effect<A, RequestError>) =>
    (answer: Answer): Effect.Effect<A, HttpError> =>
      answer.response.status >= 200 && answer.response.status < 300 ? read(answer) : failWithStatus(answer, codecs)

  const buffer = (call: Call, plan: Plan) => {
    const read = ifSuccess((answer) => readResult(answer, codecs, call.endpoint.result))
    const once = Effect.suspend(() => {
      const lease = new Lease()
      return Effect.ensuring(attempt(call, plan, lease, read), lease.release)
    })
    return retried(plan, once)
  }

  const stream = <E2>(call: Call, plan: Plan, check: (answer: Answer) => Effect.Effect<void, E2>) =>
    Effect.gen(function* () {
      const lease = new Lease()
      yield* Scope.addFinalizer(yield* Effect.scope, lease.release)
      const start = yield* Clock.currentTimeMillis
      const answer = yield* attempt(call, plan, lease, (answer) => Effect.as(check(answer), answer)).pipe(
        Effect.onError(() => lease.release),
      )
      // The client's defaults suit small calls. Only the endpoint's own options reach into a stream.
      const own = call.endpoint.overrides.options
      const response = streamed(answer, codecs, own)
      return own.timeout === undefined ? response : { ...response, stream: streamInTime(plan, start, response.stream) }
    })

  /** Runs `use` once the plan's body, if it has one, is ready in a Scope that `within` bounds. */
  const withBody = <A, E2>(
    plan: Plan,
    within: <B, E3>(effect: Effect.Effect<B, E3, Scope.Scope>) => Effect.Effect<B, E3, Scope.Scope>,
    use: (plan: Plan) => Effect.Effect<A, E2, Scope.Scope>,
  ) => (plan.body === undefined ? use(plan) : within(Effect.flatMap(withUpload(plan, plan.body, codecs), use)))

  const result = (call: Call, plan: Plan): Effect.Effect<unknown, HttpError | CE, Scope.Scope> =>
    plan.bulk
      ? withBody(plan, closedOnFailure, (plan) => retried(plan, stream(call, plan, ifSuccess(refusePage))))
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
