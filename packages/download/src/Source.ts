/** Where a download's bytes come from. */
import type { HttpClient } from "@effect/platform/HttpClient"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import type * as Stream from "effect/Stream"
import * as Endpoint from "#http/Endpoint"
import * as EndpointClient from "#http/EndpointClient"
import type { RequestOptions } from "#http/RequestOptions"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import * as Uri from "#uri/Uri"
import type { ChecksumMismatch, Refused, SizeMismatch, TransferFailed } from "./DownloadError.js"

/** Something that answers HTTP requests for one file. */
export interface Source<out R = never> {
  /** Names the file in errors and in resume state: the same in every run, another for another file, and no secret. */
  readonly id: string
  /** Sends one request with these extra headers. Any status is a success; the scope's end releases the socket. */
  readonly open: (headers: Readonly<Record<string, string>>) => Effect.Effect<Response, Failure, R | Scope.Scope>
  /** What a user of this kind of server should do about an error, in whole sentences. By default, general advice. */
  readonly remedyFor?: ((error: Advisable) => string | undefined) | undefined
}

/** The errors that a source can give advice on. */
export type Advisable = TransferFailed | Refused | SizeMismatch | ChecksumMismatch

/** An answer whose body has not been read. */
export interface Response {
  readonly status: number
  /** By lower-case name, as the server sent them. */
  readonly headers: Readonly<Record<string, string | undefined>>
  /** The body, with any `Content-Encoding` undone. */
  readonly stream: Stream.Stream<Uint8Array, Failure>
}

/** Any error. A broken body, the network errors of `HttpError` and a transient `status` such as 503 are retried. */
export interface Failure {
  readonly message: string
}

/** Options of {@link url}. */
export interface UrlOptions {
  /** Sent to the URL's origin, and to no other that it redirects to. */
  readonly headers?: Endpoint.Headers | undefined
  /** For a URL that changes while the file does not, as a signed one does. By default the URL, less its secrets. */
  readonly id?: string | undefined
  readonly request?: RequestOptions | undefined
}

/** A query may be a secret, and may also be all that tells two files apart. */
const idOf = (uri: Uri.Uri): string => {
  const bare = Uri.format(Uri.remove(uri, "userinfo", "query", "fragment"))
  return uri.query === undefined ? bare : `${bare}?${fingerprint32(uri.query)}`
}

/** The file at an HTTP or HTTPS URL. */
export const url = (address: string, options?: UrlOptions): Source<HttpClient> => {
  const file = () => Endpoint.setHeaders(Endpoint.request("GET", address, Endpoint.stream), options?.headers ?? {})
  return {
    id: options?.id ?? Either.match(Uri.parseLenient(address), { onRight: idOf, onLeft: () => "an invalid URL" }),
    open: (headers) =>
      Effect.flatMap(EndpointClient.make({ defaults: options?.request }), (client) =>
        client.open(Endpoint.setHeaders(file(), headers)),
      ),
  }
}
