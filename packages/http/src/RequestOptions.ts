/** What can be tuned about a request. Each option is a combinator in `Endpoint`, and a default of the client. */
import type * as Duration from "effect/Duration"
import type * as Redacted from "effect/Redacted"
import type * as Schedule from "effect/Schedule"
import type { HttpError } from "./HttpError.js"

/** A certificate that identifies the client, in PEM. */
export interface ClientCertificate {
  readonly cert: string
  readonly key: Redacted.Redacted
  readonly passphrase?: Redacted.Redacted | undefined
}

/** Where to connect instead of the URL's own host, port and scheme. */
export interface ConnectTo {
  readonly host?: string | undefined
  readonly port?: number | undefined
  readonly tls?: boolean | undefined
}

/** The options that only `NodeTransport` can honour. */
export interface Connection {
  /** `"negotiate"` by ALPN, `"force"` with prior knowledge, or `"off"`. By default calls negotiate; streams prefer HTTP/1.1. */
  readonly http2?: "negotiate" | "force" | "off" | undefined
  /** Keeps the URL's `Host` and certificate name, and applies to the URL's origin alone. */
  readonly connectTo?: ConnectTo | undefined
  /** PEM certificates to trust beside Node's own. */
  readonly ca?: string | undefined
  readonly clientCertificate?: ClientCertificate | undefined
  /** Skips verifying the server's certificate. */
  readonly insecure?: boolean | undefined
  /** Holds the body back until the server says to go on, or for one second. */
  readonly expectContinue?: boolean | undefined
}

/** Every option of a request. */
export interface RequestOptions extends Connection {
  /** For each attempt, with its redirects and body. Default 60 seconds. As a default, it ends at a stream's headers. */
  readonly timeout?: Duration.DurationInput | undefined
  /** The waits between attempts of an idempotent call after a transient failure. Default two retries. */
  readonly retry?: Schedule.Schedule<unknown, HttpError> | false | undefined
  /** Default 10. With 0, a redirect is the response. */
  readonly maxRedirects?: number | undefined
  /** How many bytes of a one-shot Stream to keep for sending again. Default 0. */
  readonly replayBuffer?: number | undefined
  /** Buffers a Stream of up to 256 KiB, so that it goes with `Content-Length`. Default true. */
  readonly bufferBody?: boolean | undefined
  /** Compresses a body that declares `Content-Encoding: gzip`. Default true. */
  readonly compress?: boolean | undefined
  /** Asks for and decodes gzip, deflate and brotli. Default true. */
  readonly decompress?: boolean | undefined
  /** Encodes a `text/*` body into its declared charset. Bytes are read as `from`, by default UTF-8. Default true. */
  readonly encodeCharset?: boolean | { readonly from: string } | undefined
  /** Decodes a buffered `text/*` response from its declared charset, into bytes of `to`, by default UTF-8. Default true. */
  readonly decodeCharset?: boolean | { readonly to: string } | undefined
  /** The most bytes of a buffered response, after decompression. Default 128 MiB. */
  readonly maxResponseSize?: number | undefined
}
