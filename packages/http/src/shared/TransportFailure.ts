/** Turns what Node, undici or `fetch` failed with into a tagged `HttpError`. */
import * as Predicate from "effect/Predicate"
import { DecodeError, InvalidRequest, NetworkError } from "../HttpError.js"
import { printable } from "../internal/errorText.js"

const reasons: ReadonlyArray<readonly [RegExp, NetworkError["reason"]]> = [
  [/^ERR_PROXY/, "Proxy"],
  [/^(ENOTFOUND|EAI_)/, "Dns"],
  [/^(ECONNREFUSED|EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL|UND_ERR_CONNECT_TIMEOUT)$/, "Connect"],
  [/^(ERR_SSL_|EPROTO$)/, "Tls"],
  [/CERT|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$/, "Certificate"],
]

const codeOf = (error: unknown): string | undefined =>
  Predicate.hasProperty(error, "code") && Predicate.isString(error.code) ? error.code : undefined

const rootOf = (error: unknown): unknown =>
  codeOf(error) === undefined && Predicate.hasProperty(error, "cause") && error.cause ? rootOf(error.cause) : error

/** The body does not decompress. */
export const corruptBody = (request: string): DecodeError =>
  new DecodeError({ request, problem: "its compressed body is damaged or cut short", path: [] })

/** Names a transport's failure. The original is not kept as a cause, because it holds the request and its headers. */
export const fromTransport = (request: string, error: unknown): NetworkError | InvalidRequest | DecodeError => {
  const root = rootOf(error)
  const code = codeOf(root)
  // The message of the platform's own errors has the whole URL in it.
  const message = root instanceof Error && !Predicate.hasProperty(root, "request") ? root.message : ""
  const detail = printable(
    /:SSL routines:[^:]*:([^:]+)/.exec(message)?.[1] ?? (message || code || "the connection failed"),
  )
  if (
    code !== undefined &&
    /^(ERR_OSSL_|ERR_(HTTP2_)?INVALID_(?!SESSION|STREAM)|ERR_SOCKET_BAD_PORT|UND_ERR_INVALID_ARG)/.test(code)
  ) {
    return new InvalidRequest({ request, problem: `a header or connection option is unusable (${detail})` })
  }
  if (code !== undefined && /^(Z_|ERR__ERROR_)/.test(code)) return corruptBody(request)
  const fallback = code === undefined && Predicate.isTagged(error, "RequestError") ? "Connect" : "Dropped"
  const reason = reasons.find(([pattern]) => pattern.test(code ?? ""))?.[1] ?? fallback
  return new NetworkError({ request, reason, detail, code })
}
