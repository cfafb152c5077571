/**
 * The ways a request fails. No error holds a secret: `request` is the method and an address without user name,
 * undeclared query or `Redacted` parameters, and what a server sent back is `Redacted`.
 */
import * as Data from "effect/Data"
import * as Duration from "effect/Duration"
import type * as Redacted from "effect/Redacted"

/** Every failure of a request. */
export type HttpError = RequestError | StatusError

/** Every failure but a status outside 2xx. */
export type RequestError =
  | InvalidRequest
  | UnsupportedOption
  | NetworkError
  | TimeoutError
  | RedirectError
  | ResponseTooLarge
  | WebPageError
  | DecodeError

/** The input, a header, an option or the body cannot be sent as it is. */
export class InvalidRequest extends Data.TaggedError("InvalidRequest")<{
  readonly request: string
  readonly problem: string
  readonly cause?: unknown
}> {
  override get message(): string {
    return `Cannot send ${this.request}: ${this.problem}.`
  }
}

/** The transport cannot honour an option. */
export class UnsupportedOption extends Data.TaggedError("UnsupportedOption")<{
  readonly request: string
  readonly option: string
}> {
  override get message(): string {
    return `${this.request} needs ${this.option}, which this transport cannot do. Do without, or on Node use NodeTransport.layer.`
  }
}

const networkRemedies = {
  Dns: "Check the host name.",
  Connect: "Check the address, and that the server is running.",
  Certificate: "If the server uses a private CA, supply its certificate (the `ca` option, or --ca-file).",
  Tls: "Check that this port speaks HTTPS, and whether it wants a client certificate.",
  Proxy: "Check HTTPS_PROXY, HTTP_PROXY and NO_PROXY.",
  Dropped: "Check the connection and try again.",
}

// Certificate errors that trusting another CA would not fix.
const codeRemedies: Readonly<Record<string, string>> = {
  ERR_TLS_CERT_ALTNAME_INVALID: "Use a name that the certificate is for.",
  CERT_HAS_EXPIRED: "Renew the server's certificate, or check this computer's clock.",
}

/** No connection could be made, or it ended before the response did. */
export class NetworkError extends Data.TaggedError("NetworkError")<{
  readonly request: string
  readonly reason: "Dns" | "Connect" | "Certificate" | "Tls" | "Proxy" | "Dropped"
  readonly detail: string
  /** The system's own code, such as `ECONNREFUSED`. */
  readonly code?: string | undefined
  /** Replaces the general advice in `message`. */
  readonly remedy?: string | undefined
}> {
  override get message(): string {
    return `${this.request} failed: ${this.detail}. ${codeRemedies[this.code ?? ""] ?? this.remedy ?? networkRemedies[this.reason]}`
  }
}

/** The request, body included, outlasted its timeout. */
export class TimeoutError extends Data.TaggedError("TimeoutError")<{
  readonly request: string
  readonly timeout: Duration.Duration
  /** Replaces the general advice in `message`. */
  readonly remedy?: string | undefined
}> {
  override get message(): string {
    return `${this.request} timed out after ${Duration.format(this.timeout)}. ${this.remedy ?? "Try again, or raise the timeout."}`
  }
}

const redirectProblems = {
  TooMany: ["which is one redirect too many", "Look for a loop, or raise maxRedirects."],
  BadLocation: ["which is not an HTTP address", "Check the server or its proxy."],
  Downgrade: ["which would leave HTTPS for HTTP", "Check the proxy's X-Forwarded-Proto setting."],
  BodyNotReplayable: ["but its body is a stream that cannot be sent again", "Raise replayBuffer, or use that address."],
  SecretBody: ["another origin, and its body holds a secret", "If you trust that address, use it directly."],
}

/** A redirect that was not followed. */
export class RedirectError extends Data.TaggedError("RedirectError")<{
  readonly request: string
  readonly reason: "TooMany" | "BadLocation" | "Downgrade" | "BodyNotReplayable" | "SecretBody"
  readonly location: string
  /** Replaces the general advice in `message`. */
  readonly remedy?: string | undefined
}> {
  override get message(): string {
    const [problem, remedy] = redirectProblems[this.reason]
    return `${this.request} was redirected to ${this.location}, ${problem}. ${this.remedy ?? remedy}`
  }
}

/** A buffered response is over `limit` bytes once decompressed. */
export class ResponseTooLarge extends Data.TaggedError("ResponseTooLarge")<{
  readonly request: string
  readonly limit: number
  /** Replaces the general advice in `message`. */
  readonly remedy?: string | undefined
}> {
  override get message(): string {
    return `The response to ${this.request} is over ${this.limit} bytes. ${this.remedy ?? "Raise maxResponseSize, or read it as a stream."}`
  }
}

/** HTML came where data was expected. */
export class WebPageError extends Data.TaggedError("WebPageError")<{
  readonly request: string
  /** Where the page came from, after redirects. */
  readonly url: string
}> {
  override get message(): string {
    return `A web page answered ${this.request}, from ${this.url}. Check the address, and whether a proxy wants you to sign in.`
  }
}

/** The body is not what its headers or the endpoint's Schema say. */
export class DecodeError extends Data.TaggedError("DecodeError")<{
  readonly request: string
  readonly problem: string
  /** Where in the JSON the Schema was not met. Empty when the body as a whole is at fault. */
  readonly path: ReadonlyArray<PropertyKey>
  /** The option that can work around the problem, if there is one. */
  readonly option?: "decodeCharset" | "decompress" | undefined
  /** Replaces the general advice in `message`. */
  readonly remedy?: string | undefined
}> {
  override get message(): string {
    const remedy = this.option
      ? `Change ${this.option}, or turn it off.`
      : "Check that the server is the one you expect."
    return `Cannot read the response to ${this.request}: ${this.problem}. ${this.remedy ?? remedy}`
  }
}

const statusRemedy = (status: number, wait: Duration.Duration | undefined): string => {
  if (status >= 500 || status === 408 || status === 429)
    return `Try again ${wait === undefined ? "later" : `in ${Duration.format(wait)}`}.`
  if (status === 401 || status === 403) return "Check the credentials."
  if (status === 404 || status === 410) return "Check the address."
  if (status === 413) return "Send less at once, or raise the body limit of the server or its proxy."
  return status < 400 ? "Use the client's open to read such a response." : "Check the request."
}

/** The server answered with a status outside 2xx. */
export class StatusError extends Data.TaggedError("StatusError")<{
  readonly request: string
  readonly status: number
  /** The wait that `Retry-After` asks for. */
  readonly retryAfter: Duration.Duration | undefined
  /** Set when a redirect led to another origin, which got no credentials. */
  readonly redirectedTo: string | undefined
  readonly headers: Redacted.Redacted<Readonly<Record<string, string>>>
  /** The first 64 KiB as text. Servers echo what they were sent, passwords included. */
  readonly body: Redacted.Redacted<string>
}> {
  override get message(): string {
    const remedy =
      this.redirectedTo !== undefined
        ? `It was redirected to ${this.redirectedTo} without credentials: if you trust that address, use it directly.`
        : statusRemedy(this.status, this.retryAfter)
    return `${this.request} was answered with status ${this.status}. ${remedy}`
  }
}
