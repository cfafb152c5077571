/** The contract between `EndpointClient` and `NodeTransport`, for what an `HttpClient` cannot express. */
import type { Cookies } from "@effect/platform/Cookies"
import type { Headers } from "@effect/platform/Headers"
import type * as HttpBody from "@effect/platform/HttpBody"
import type { HttpClient } from "@effect/platform/HttpClient"
import type { HttpMethod } from "@effect/platform/HttpMethod"
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import type * as Stream from "effect/Stream"
import type { HeaderMap } from "../internal/headers.js"
import type { Connection } from "../RequestOptions.js"

/** What a request asks of the transport beyond what an `HttpClientRequest` can say. */
export interface SendOptions {
  readonly connection: Connection
  /** Whether the response will be read as a stream, and so may be very large. */
  readonly streaming: boolean
  /** Called as the request starts, with a function that aborts it. */
  readonly onStart: (abort: () => void) => void
}

/** The part of an `HttpClientRequest` that a transport reads. */
export interface Request {
  readonly method: HttpMethod
  readonly headers: HeaderMap
  readonly body: HttpBody.HttpBody
}

/** The part of an `HttpClientResponse` that the client reads. */
export interface Response {
  readonly status: number
  readonly headers: Headers
  readonly cookies: Cookies
  readonly stream: Stream.Stream<Uint8Array, unknown>
  readonly arrayBuffer: Effect.Effect<ArrayBuffer, unknown>
}

/** A transport that honours `SendOptions`, and never ends a cut-off body as a success. */
export class Transport extends Context.Tag("romm-effect/Transport")<
  Transport,
  {
    readonly client: HttpClient
    /** What `client` does, for when no middleware wraps it. This spares each request an `AbortController` and a Scope. */
    readonly send: (request: Request, url: URL, sendOptions: SendOptions) => Effect.Effect<Response, unknown>
  }
>() {}

/** Carries a request's `SendOptions` through any middleware to the transport. */
export const currentSendOptions: FiberRef.FiberRef<SendOptions | undefined> = FiberRef.unsafeMake<
  SendOptions | undefined
>(undefined)

const names = ["connectTo", "ca", "clientCertificate", "insecure", "expectContinue", "http2"] as const

/** The first option in use that needs a `Transport`. */
export const transportOnlyOption = (connection: Connection): string | undefined =>
  names.find((name) => connection[name])
