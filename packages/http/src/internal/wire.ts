import * as FetchHttpClient from "@effect/platform/FetchHttpClient"
import type { Headers } from "@effect/platform/Headers"
import * as HttpBody from "@effect/platform/HttpBody"
import * as HttpClient from "@effect/platform/HttpClient"
import type * as HttpClientError from "@effect/platform/HttpClientError"
import * as HttpClientRequest from "@effect/platform/HttpClientRequest"
import type * as HttpClientResponse from "@effect/platform/HttpClientResponse"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { constTrue } from "effect/Function"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import { type RequestError, UnsupportedOption } from "../HttpError.js"
import * as Codecs from "./codecs.js"
import { tameFetch } from "./fetch.js"
import { fromTransport } from "./networkError.js"
import type { Hop } from "./redirect.js"
import { currentTuning, Tunable, type Tuning, tunedOption } from "./tuning.js"

/** A response whose body is still unread. */
export interface Answer {
  readonly hop: Hop
  readonly response: HttpClientResponse.HttpClientResponse
  readonly headers: Headers
  /** `fetch` decompresses by itself; `tunable` checks the body's length by itself. */
  readonly transport: "fetch" | "tunable" | "other"
}

/** An `HttpClient` with the differences between transports evened out. */
export interface Wire {
  readonly codecs: Codecs.Service
  /** Sends exactly one request. Closing the Scope releases its connection. */
  readonly send: (hop: Hop, bulk: boolean) => Effect.Effect<Answer, RequestError, Scope.Scope>
}

/**
 * The services that a client's transport sees. Its layer may have provided them to it alone, as is usual for a custom
 * `Fetch`, so this starts a request and stops it before its first step.
 */
const contextInside = (client: HttpClient.HttpClient): Effect.Effect<Context.Context<never>> =>
  Effect.gen(function* () {
    let context = yield* Effect.context<never>()
    const look = Effect.contextWithEffect((inside: Context.Context<never>) => {
      context = inside
      return Effect.interrupt
    })
    yield* Effect.exit(HttpClient.mapRequestInputEffect(client, () => look).execute(HttpClientRequest.get("")))
    return context
  })

/** Wraps the `HttpClient`. This does no I/O. */
export const makeWire: Effect.Effect<Wire, never, HttpClient.HttpClient> = Effect.gen(function* () {
  const given = yield* HttpClient.HttpClient
  const inside = yield* contextInside(given)
  const tunable = Option.isSome(Context.getOption(inside, Tunable))
  const fetch = Option.getOrUndefined(Context.getOption(inside, FetchHttpClient.Fetch))
  // The platform's own span would record the whole URL and every header.
  const client = given.pipe(HttpClient.withTracerDisabledWhen(constTrue), HttpClient.withScope)

  const exchange = (hop: Hop, bulk: boolean, body: HttpBody.HttpBody) => {
    const { request, method, address, headers, options } = hop
    const option = tunedOption(options)
    const unsupported = (option: string) => Effect.fail(new UnsupportedOption({ request, option }))
    if (option !== undefined && !tunable) return unsupported(option)

    const tuning: Tuning = { connection: options, bulk, applied: false }
    let fetched = false
    const tamed = tameFetch(fetch, hop, body._tag === "Stream" ? body.contentLength : undefined, () => {
      fetched = true
    })
    const answer = (response: HttpClientResponse.HttpClientResponse): Effect.Effect<Answer, RequestError> => {
      if (option !== undefined && !tuning.applied) return unsupported(option)
      const transport = tuning.applied ? "tunable" : fetched ? "fetch" : "other"
      return Effect.succeed({ hop, response, headers: response.headers, transport })
    }
    const failure = (error: HttpClientError.HttpClientError): Effect.Effect<Answer, RequestError> => {
      // A client wrapped in `filterStatusOk` reports statuses as failures.
      if (error.reason === "StatusCode") return answer(error.response)
      if (error.cause instanceof UnsupportedOption) return Effect.fail(error.cause)
      return Effect.fail(hop.upload?.failure() ?? fromTransport(request, error))
    }
    return client
      .execute(HttpClientRequest.make(method)(address.href, { headers, body }))
      .pipe(
        Effect.locally(currentTuning, tuning),
        Effect.provideService(FetchHttpClient.Fetch, tamed),
        Effect.matchEffect({ onSuccess: answer, onFailure: failure }),
      )
  }

  return {
    codecs: Context.get(inside, Codecs.Codecs),
    send: (hop, bulk) =>
      hop.upload === undefined
        ? exchange(hop, bulk, HttpBody.empty)
        : Effect.flatMap(hop.upload.next, (body) => exchange(hop, bulk, body)),
  }
})
