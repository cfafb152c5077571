/** Sends one request over any `HttpClient`, hiding the differences between transports. */
import * as FetchHttpClient from "@effect/platform/FetchHttpClient"
import type { Headers } from "@effect/platform/Headers"
import * as HttpBody from "@effect/platform/HttpBody"
import * as HttpClient from "@effect/platform/HttpClient"
import type * as HttpClientError from "@effect/platform/HttpClientError"
import * as HttpClientRequest from "@effect/platform/HttpClientRequest"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import { constTrue } from "effect/Function"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import { type RequestError, UnsupportedOption } from "../HttpError.js"
import * as Codecs from "../shared/Codecs.js"
import {
  currentSendOptions,
  type Response,
  type SendOptions,
  Transport,
  transportOnlyOption,
} from "../shared/Transport.js"
import { fromTransport } from "../shared/TransportFailure.js"
import { adaptFetch } from "./fetchAdapter.js"
import type { Hop } from "./redirect.js"

/** A response whose body is still unread. */
export interface RawResponse {
  readonly hop: Hop
  readonly response: Response
  readonly headers: Headers
  /** `fetch` decompresses the body itself, and `NodeTransport` checks its length itself. */
  readonly transport: "fetch" | "NodeTransport" | "other"
}

/**
 * Releases the connection of the request in flight, which changes with each redirect. A Scope for the attempt and a
 * child Scope for the request would do the same, but were measured to add about a sixth to the CPU time of a small call
 * on loopback.
 */
export class ConnectionHandle {
  /** Frees the current connection. Each request replaces it. */
  free: Effect.Effect<void> = Effect.void
  /** Runs the latest `free`. */
  readonly release: Effect.Effect<void> = Effect.suspend(() => this.free)
}

/** Sends exactly one request. The caller releases `connection`, whether this succeeds or not. */
export type Send = (hop: Hop, connection: ConnectionHandle) => Effect.Effect<RawResponse, RequestError>

/** An `HttpClient` with the differences between transports evened out. */
export interface Sender {
  readonly codecs: Codecs.Service
  readonly send: Send
}

const transportIn = (context: Context.Context<never>): Transport["Type"] | undefined =>
  Option.getOrUndefined(Context.getOption(context, Transport))

/**
 * The services that a client's transport sees. Its layer may have provided them to it alone, as is usual for a custom
 * `Fetch`, so this starts a request and stops it before its first step.
 */
const contextInside = (client: HttpClient.HttpClient): Effect.Effect<Context.Context<never>> =>
  Effect.gen(function* () {
    let context = yield* Effect.context<never>()
    if (transportIn(context)?.client === client) return context
    const look = Effect.contextWithEffect((inside: Context.Context<never>) => {
      context = inside
      return Effect.interrupt
    })
    yield* Effect.exit(HttpClient.mapRequestInputEffect(client, () => look).execute(HttpClientRequest.get("")))
    return context
  })

type Transmit<R> = (
  hop: Hop,
  body: HttpBody.HttpBody,
  sendOptions: SendOptions,
) => Effect.Effect<RawResponse, RequestError, R>

const failureOf = (hop: Hop, error: unknown): RequestError => hop.upload?.failure() ?? fromTransport(hop.request, error)

const sendDirectly =
  (transport: Transport["Type"]): Transmit<never> =>
  (hop, body, sendOptions) =>
    Effect.mapBoth(
      transport.send({ method: hop.method, headers: hop.headers, body }, new URL(hop.address.href), sendOptions),
      {
        onSuccess: (response): RawResponse => ({
          hop,
          response,
          headers: response.headers,
          transport: "NodeTransport",
        }),
        onFailure: (error) => failureOf(hop, error),
      },
    )

const sendThroughClient = (given: HttpClient.HttpClient, inside: Context.Context<never>): Transmit<Scope.Scope> => {
  const hasTransport = transportIn(inside) !== undefined
  const fetch = Option.getOrUndefined(Context.getOption(inside, FetchHttpClient.Fetch))
  // The platform's own span would record the whole URL and every header.
  const client = given.pipe(HttpClient.withTracerDisabledWhen(constTrue), HttpClient.withScope)

  return (hop, body, sendOptions) => {
    const option = transportOnlyOption(hop.options)
    const unsupported = (option: string) => Effect.fail(new UnsupportedOption({ request: hop.request, option }))
    if (option !== undefined && !hasTransport) return unsupported(option)

    let transport: RawResponse["transport"] = "other"
    const note = (used: RawResponse["transport"]) => () => {
      transport = used
    }
    const adapted = adaptFetch(fetch, hop, body._tag === "Stream" ? body.contentLength : undefined, note("fetch"))
    const onSuccess = (response: Response): Effect.Effect<RawResponse, RequestError> =>
      // The context has a Transport, but another client sent the request and ignored the option.
      option !== undefined && transport !== "NodeTransport"
        ? unsupported(option)
        : Effect.succeed({ hop, response, headers: response.headers, transport })
    const onFailure = (error: HttpClientError.HttpClientError): Effect.Effect<RawResponse, RequestError> =>
      // A client wrapped in `filterStatusOk` reports statuses as failures.
      error.reason === "StatusCode"
        ? onSuccess(error.response)
        : Effect.fail(error.cause instanceof UnsupportedOption ? error.cause : failureOf(hop, error))

    return client
      .execute(HttpClientRequest.make(hop.method)(hop.address.href, { headers: hop.headers, body }))
      .pipe(
        Effect.locally(currentSendOptions, { ...sendOptions, onStart: note("NodeTransport") }),
        Effect.provideService(FetchHttpClient.Fetch, adapted),
        Effect.matchEffect({ onSuccess, onFailure }),
      )
  }
}

export const makeSender: Effect.Effect<Sender, never, HttpClient.HttpClient> = Effect.gen(function* () {
  const client = yield* HttpClient.HttpClient
  const inside = yield* contextInside(client)
  const transport = transportIn(inside)
  const direct = transport?.client === client ? sendDirectly(transport) : undefined
  const scoped = direct ?? sendThroughClient(client, inside)

  const send: Send = (hop, connection) => {
    const onStart = (abort: () => void) => {
      connection.free = Effect.zipRight(Effect.sync(abort), connection.free)
    }
    const sendOptions = { connection: hop.options, streaming: hop.streaming, onStart }
    if (direct !== undefined && hop.upload === undefined) return direct(hop, HttpBody.empty, sendOptions)
    return Effect.flatMap(Scope.make(), (scope) => {
      connection.free = Scope.close(scope, Exit.void)
      const body = hop.upload?.next(connection.release) ?? Effect.succeed(HttpBody.empty)
      return Scope.extend(
        Effect.flatMap(body, (body) => scoped(hop, body, sendOptions)),
        scope,
      )
    })
  }
  return { codecs: Context.get(inside, Codecs.Codecs), send }
})
