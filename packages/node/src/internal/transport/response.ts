import * as Cookies from "@effect/platform/Cookies"
import * as Headers from "@effect/platform/Headers"
import * as HttpClientError from "@effect/platform/HttpClientError"
import type * as HttpClientRequest from "@effect/platform/HttpClientRequest"
import * as HttpClientResponse from "@effect/platform/HttpClientResponse"
import * as HttpIncomingMessage from "@effect/platform/HttpIncomingMessage"
import * as UrlParams from "@effect/platform/UrlParams"
import * as Effect from "effect/Effect"
import * as Inspectable from "effect/Inspectable"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { concat } from "#http/internal/bytes"
import type { IncomingHeaders } from "./exchange.js"
import type { Inbox } from "./inbox.js"

const decoder = new TextDecoder()

/** A response whose body comes out of an Inbox. */
export class NodeResponse extends Inspectable.Class implements HttpClientResponse.HttpClientResponse {
  readonly [HttpIncomingMessage.TypeId]: HttpIncomingMessage.TypeId = HttpIncomingMessage.TypeId
  readonly [HttpClientResponse.TypeId]: HttpClientResponse.TypeId = HttpClientResponse.TypeId
  readonly remoteAddress: Option.Option<string> = Option.none()
  readonly headers: Headers.Headers
  private readonly parts: Array<Uint8Array> = []
  private readonly reading = Effect.unsafeMakeSemaphore(1)
  private whole: ArrayBuffer | undefined

  constructor(
    readonly request: HttpClientRequest.HttpClientRequest,
    readonly status: number,
    private readonly incoming: IncomingHeaders,
    private readonly inbox: Inbox<unknown>,
  ) {
    super()
    this.headers = Headers.fromInput(incoming)
  }

  private error(cause: unknown): HttpClientError.ResponseError {
    return new HttpClientError.ResponseError({ request: this.request, response: this, reason: "Decode", cause })
  }

  get cookies(): Cookies.Cookies {
    return Cookies.fromSetCookie(this.incoming["set-cookie"] ?? [])
  }

  get stream(): Stream.Stream<Uint8Array, HttpClientError.ResponseError> {
    return Stream.repeatEffectChunkOption(
      Effect.mapError(
        this.inbox.take,
        Option.map((cause) => this.error(cause)),
      ),
    )
  }

  get arrayBuffer(): Effect.Effect<ArrayBuffer, HttpClientError.ResponseError> {
    const read: Effect.Effect<ArrayBuffer, HttpClientError.ResponseError> = Effect.matchEffect(this.inbox.take, {
      onSuccess: (chunk) => {
        for (const part of chunk) this.parts.push(part)
        return read
      },
      onFailure: (error) => {
        if (Option.isSome(error)) return Effect.fail(this.error(error.value))
        this.whole ??= concat(this.parts.splice(0)).buffer
        return Effect.succeed(this.whole)
      },
    })
    // An Inbox has room for one waiting reader, and a closed one keeps nobody waiting.
    return this.inbox.closed ? read : this.reading.withPermits(1)(read)
  }

  get text(): Effect.Effect<string, HttpClientError.ResponseError> {
    return Effect.map(this.arrayBuffer, (buffer) => decoder.decode(buffer))
  }

  get json(): Effect.Effect<unknown, HttpClientError.ResponseError> {
    return Effect.tryMap(this.text, {
      try: (text): unknown => (text === "" ? null : JSON.parse(text)),
      catch: (cause) => this.error(cause),
    })
  }

  get urlParamsBody(): Effect.Effect<UrlParams.UrlParams, HttpClientError.ResponseError> {
    return Effect.map(this.text, (text) => UrlParams.fromInput(new URLSearchParams(text)))
  }

  get formData(): Effect.Effect<FormData, HttpClientError.ResponseError> {
    return Effect.tryMapPromise(this.arrayBuffer, {
      try: (buffer) =>
        new Response(buffer, { headers: { "content-type": this.headers["content-type"] ?? "" } }).formData(),
      catch: (cause) => this.error(cause),
    })
  }

  toJSON(): unknown {
    return { _id: "@effect/platform/HttpClientResponse", request: this.request.toJSON(), status: this.status }
  }
}
