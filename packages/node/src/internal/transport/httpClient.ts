/** The transport as an `HttpClient` of `@effect/platform`. */
import type * as Cookies from "@effect/platform/Cookies"
import type * as Headers from "@effect/platform/Headers"
import * as HttpClient from "@effect/platform/HttpClient"
import * as HttpClientError from "@effect/platform/HttpClientError"
import type * as HttpClientRequest from "@effect/platform/HttpClientRequest"
import * as HttpClientResponse from "@effect/platform/HttpClientResponse"
import * as HttpIncomingMessage from "@effect/platform/HttpIncomingMessage"
import * as UrlParams from "@effect/platform/UrlParams"
import * as Effect from "effect/Effect"
import * as Inspectable from "effect/Inspectable"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { currentSendOptions } from "#http/shared/Transport"
import type { TransportResponse } from "./response.js"
import type { Send } from "./send.js"

const decoder = new TextDecoder()

class NodeResponse extends Inspectable.Class implements HttpClientResponse.HttpClientResponse {
  readonly [HttpIncomingMessage.TypeId]: HttpIncomingMessage.TypeId = HttpIncomingMessage.TypeId
  readonly [HttpClientResponse.TypeId]: HttpClientResponse.TypeId = HttpClientResponse.TypeId
  readonly remoteAddress: Option.Option<string> = Option.none()
  readonly status: number
  readonly headers: Headers.Headers

  constructor(
    readonly request: HttpClientRequest.HttpClientRequest,
    private readonly response: TransportResponse,
    private readonly body: Effect.Effect<ArrayBuffer, unknown>,
  ) {
    super()
    this.status = response.status
    this.headers = response.headers
  }

  private readonly error = (cause: unknown): HttpClientError.ResponseError =>
    new HttpClientError.ResponseError({ request: this.request, response: this, reason: "Decode", cause })

  get cookies(): Cookies.Cookies {
    return this.response.cookies
  }

  get stream(): Stream.Stream<Uint8Array, HttpClientError.ResponseError> {
    return Stream.mapError(this.response.stream, this.error)
  }

  get arrayBuffer(): Effect.Effect<ArrayBuffer, HttpClientError.ResponseError> {
    return Effect.mapError(this.body, this.error)
  }

  get text(): Effect.Effect<string, HttpClientError.ResponseError> {
    return Effect.map(this.arrayBuffer, (buffer) => decoder.decode(buffer))
  }

  get json(): Effect.Effect<unknown, HttpClientError.ResponseError> {
    return Effect.tryMap(this.text, {
      try: (text): unknown => (text === "" ? null : JSON.parse(text)),
      catch: this.error,
    })
  }

  get urlParamsBody(): Effect.Effect<UrlParams.UrlParams, HttpClientError.ResponseError> {
    return Effect.map(this.text, (text) => UrlParams.fromInput(new URLSearchParams(text)))
  }

  get formData(): Effect.Effect<FormData, HttpClientError.ResponseError> {
    const headers = { "content-type": this.headers["content-type"] ?? "" }
    return Effect.tryMapPromise(this.arrayBuffer, {
      try: (buffer) => new Response(buffer, { headers }).formData(),
      catch: this.error,
    })
  }

  toJSON(): unknown {
    return { _id: "@effect/platform/HttpClientResponse", request: this.request.toJSON(), status: this.status }
  }
}

export const makeClient = (send: Send): HttpClient.HttpClient =>
  HttpClient.make((request, url, signal, fiber) => {
    const sendOptions = fiber.getFiberRef(currentSendOptions)
    const onStart = (abort: () => void) => {
      sendOptions?.onStart(abort)
      if (signal.aborted) abort()
      else signal.addEventListener("abort", abort)
    }
    return Effect.matchEffect(send(request, url, { connection: {}, streaming: false, ...sendOptions, onStart }), {
      onSuccess: (response) =>
        Effect.map(Effect.cached(response.arrayBuffer), (body) => new NodeResponse(request, response, body)),
      onFailure: (cause) => Effect.fail(new HttpClientError.RequestError({ request, reason: "Transport", cause })),
    })
  })
