/** Requests as values. Building one does no I/O and never throws; a client runs it. */
import type { HttpMethod } from "@effect/platform/HttpMethod"
import * as Context from "effect/Context"
import { dual } from "effect/Function"
import type { Pipeable } from "effect/Pipeable"
import type * as Redacted from "effect/Redacted"
import type * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import type { Covariant, Simplify } from "effect/Types"
import type * as Body from "./Body.js"
import type { Content } from "./Content.js"
import type * as HttpResponse from "./HttpResponse.js"
import * as internal from "./internal/endpoint.js"
import type { RequestOptions } from "./RequestOptions.js"

/** A request that yields an `A`. `R` is `Scope` when the result is a stream. */
export interface Endpoint<out A, out R = never> extends Description<A, R>, Pipeable {
  readonly input: unknown
  /** What combinators have added. */
  readonly overrides: internal.Overrides
}

/** What is known of a request before it has an input. */
export interface Description<out A = unknown, out R = unknown> {
  readonly name: string
  readonly method: HttpMethod
  /** A path under the client's base URL or an absolute URL, with `{name}` for each of `params`. */
  readonly path: string
  readonly params: Fields
  readonly query: Fields
  readonly headers: Fields
  readonly body: Body.Any | undefined
  readonly result: Result<A, R>
  readonly annotations: Context.Context<never>
}

/** A function from a flat input to an Endpoint, which carries its description. */
export interface Definition<Input, out A, out R = never> extends Description<A, R> {
  (...input: NoFields extends Input ? [input?: Input] : [input: Input]): Endpoint<A, R>
}

/** The input of a definition that takes none. */
export type NoInput = Readonly<Record<string, never>>

/** Schemas by name, as in `Schema.Struct`. */
export type Fields = { readonly [name: string]: Schema.Struct.Field & { readonly [Schema.TypeId]: NoContext } }

type NoContext = { readonly _R: Covariant<never> }
type NoFields = Record<never, never>

type BodyInput<B> =
  B extends Body.Body<infer A, true>
    ? { readonly body: A }
    : B extends Body.Body<infer A, false>
      ? { readonly body?: A | undefined }
      : NoFields

type InputOf<F extends Fields, B> = keyof F | keyof BodyInput<B> extends never
  ? NoInput
  : Simplify<Schema.Struct.Type<F> & BodyInput<B>>

/** How a 2xx response becomes an `A`. */
export interface Result<out A, out R = never> {
  readonly kind: "json" | "text" | "none" | "response" | "stream"
  readonly schema?: Schema.Schema.AnyNoContext
  readonly _A?: Covariant<A>
  readonly _R?: Covariant<R>
}

/** JSON, decoded by a Schema. An empty body is `null`. */
export const json = <A, I>(schema: Schema.Schema<A, I>): Result<A> => ({ kind: "json", schema })

/** The body as text. */
export const text: Result<string> = { kind: "text" }

/** Nothing but success. */
export const none: Result<void> = { kind: "none" }

/** The whole response, buffered, whatever its media type. */
export const response: Result<HttpResponse.Buffered> = { kind: "response" }

/** The response with its body as a byte Stream. Closing the Scope releases the connection. */
export const stream: Result<HttpResponse.Streamed, Scope.Scope> = { kind: "stream" }

/**
 * Defines an endpoint. Its input has the fields of `params`, `query` and `headers` side by side, and the body under
 * `body`. In the query an array repeats its name, and `null` and `undefined` are left out.
 */
export const make = <
  A,
  R = never,
  Params extends Fields = NoFields,
  Query extends Fields = NoFields,
  Headers extends Fields = NoFields,
  B extends Body.Any | undefined = undefined,
>(options: {
  readonly name: string
  readonly method: HttpMethod
  readonly path: string
  readonly params?: Params
  readonly query?: Query
  readonly headers?: Headers
  readonly body?: B
  readonly result: Result<A, R>
  readonly annotations?: Context.Context<never>
}): Definition<NoInfer<InputOf<Params & Query & Headers, B>>, A, R> =>
  internal.define({
    ...options,
    params: options.params ?? internal.noFields,
    query: options.query ?? internal.noFields,
    headers: options.headers ?? internal.noFields,
    body: options.body,
    annotations: options.annotations ?? Context.empty(),
  })

/** A one-off request to an absolute URL, or to a path under the base URL. Either may have a query. */
export const request: {
  (method: HttpMethod, url: string): Endpoint<HttpResponse.Buffered>
  <A, R>(method: HttpMethod, url: string, result: Result<A, R>): Endpoint<A, R>
} = (method: HttpMethod, path: string, result: Result<unknown, unknown> = response) =>
  make({ name: `http.client ${method}`, method, path, result })() as Endpoint<never>

/** Changes an endpoint, data-first or in a pipe. */
export interface Combinator<Value> {
  (value: Value): <A, R>(self: Endpoint<A, R>) => Endpoint<A, R>
  <A, R>(self: Endpoint<A, R>, value: Value): Endpoint<A, R>
}

type QueryValue = string | number | boolean | Redacted.Redacted

/** Query parameters by name. */
export type Query = Readonly<Record<string, QueryValue | ReadonlyArray<QueryValue> | null | undefined>>

/** Header values by name. */
export type Headers = Readonly<Record<string, string | Redacted.Redacted | undefined>>

const combinator = <Value>(
  f: (value: Value, now: internal.Overrides) => Partial<internal.Overrides>,
): Combinator<Value> =>
  dual(2, <A, R>(self: Endpoint<A, R>, value: Value) =>
    internal.make(self, self.input, { ...self.overrides, ...f(value, self.overrides) }),
  )

/** Adds query parameters. A name that is already there is repeated. */
export const appendQuery: Combinator<Query> = combinator((query, now) => ({ query: [...now.query, query] }))

/** Sets headers, replacing any of the same name. */
export const setHeaders: Combinator<Headers> = combinator((headers, now) => ({ headers: [...now.headers, headers] }))

/** Sets the body, replacing the input's. */
export const setBody: Combinator<Content> = combinator((content) => ({ content }))

/** Reads the response another way. */
export const setResult: {
  <A, R>(result: Result<A, R>): (self: Endpoint<unknown, unknown>) => Endpoint<A, R>
  <A, R>(self: Endpoint<unknown, unknown>, result: Result<A, R>): Endpoint<A, R>
} = dual(2, <A, R>(self: Endpoint<unknown, unknown>, result: Result<A, R>) =>
  internal.make({ ...self, result }, self.input, self.overrides),
)

type Option<Name extends keyof RequestOptions> = Combinator<NonNullable<RequestOptions[Name]>>

const option = <Name extends keyof RequestOptions>(name: Name): Option<Name> =>
  combinator((value, now) => ({ options: { ...now.options, [name]: value } }))

/** Limits each attempt, with its redirects and body. */
export const timeout: Option<"timeout"> = option("timeout")

/** Sets the waits between attempts of an idempotent call, or `false` for one attempt. */
export const retry: Option<"retry"> = option("retry")

/** Limits redirects. With 0, a redirect is the response. */
export const maxRedirects: Option<"maxRedirects"> = option("maxRedirects")

/** Keeps this many bytes of a one-shot Stream, to send them again after a 307 or 308. */
export const replayBuffer: Option<"replayBuffer"> = option("replayBuffer")

/** Whether a Stream of up to 256 KiB is buffered, so that it goes with `Content-Length`. */
export const bufferBody: Option<"bufferBody"> = option("bufferBody")

/** Whether to send `Expect: 100-continue` and hold the body back. */
export const expectContinue: Option<"expectContinue"> = option("expectContinue")

/** Whether a body that declares `Content-Encoding: gzip` is compressed. */
export const compress: Option<"compress"> = option("compress")

/** Whether gzip, deflate and brotli are asked for and decoded. */
export const decompress: Option<"decompress"> = option("decompress")

/** Whether a `text/*` body is encoded into its declared charset, and from which. */
export const encodeCharset: Option<"encodeCharset"> = option("encodeCharset")

/** Whether a buffered `text/*` response is decoded from its declared charset, and into which. */
export const decodeCharset: Option<"decodeCharset"> = option("decodeCharset")

/** Limits a buffered response, in bytes after decompression. */
export const maxResponseSize: Option<"maxResponseSize"> = option("maxResponseSize")

/** Negotiates HTTP/2 by ALPN, forces it with prior knowledge, or turns it off. */
export const http2: Option<"http2"> = option("http2")

/** Connects to another host or port, or with or without TLS, keeping the URL's `Host`. */
export const connectTo: Option<"connectTo"> = option("connectTo")

/** Trusts these PEM certificates too. */
export const ca: Option<"ca"> = option("ca")

/** Presents a client certificate. */
export const clientCertificate: Option<"clientCertificate"> = option("clientCertificate")

/** Whether to skip verifying the server's certificate, for this request alone. */
export const insecure: Option<"insecure"> = option("insecure")
