/** Decides whether to follow a redirect, and what the next request may carry. Pure. */
import type { HttpMethod } from "@effect/platform/HttpMethod"
import * as Either from "effect/Either"
import { RedirectError } from "../HttpError.js"
import type { RequestOptions } from "../RequestOptions.js"
import type * as Codecs from "../shared/Codecs.js"
import { type Address, parseAddress } from "./address.js"
import { forOtherOrigin, type HeaderMap, withoutBody } from "./headers.js"
import type { Upload } from "./upload.js"

/** One request on the wire: the first, or one that a redirect asked for. */
export interface Hop {
  /** How errors name the call that this is part of. */
  readonly request: string
  readonly method: HttpMethod
  readonly address: Address
  readonly headers: HeaderMap
  readonly upload: Upload | undefined
  readonly secretBody: boolean
  readonly options: RequestOptions
  readonly codecs: Codecs.Service
  /** Whether the response will be read as a stream. */
  readonly streaming: boolean
  readonly redirects: number
  /** Whether a redirect has led to another origin. Credentials do not come back if a later one returns. */
  readonly leftOrigin: boolean
}

/** The options that may apply to another origin. */
export const optionsForOtherOrigin = (options: RequestOptions): RequestOptions => ({
  ...options,
  connectTo: undefined,
  clientCertificate: undefined,
})

const isRedirect = (status: number): boolean => (status >= 301 && status <= 303) || status === 307 || status === 308

// Header bytes arrive as Latin-1, and servers put raw UTF-8 in Location.
const escapeBytes = (location: string): string =>
  location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`)

/** The request that a response redirects to, or `undefined` if the response is final. */
export const redirectOf = (
  hop: Hop,
  status: number,
  location: string | undefined,
): Either.Either<Hop, RedirectError> | undefined => {
  if (!isRedirect(status) || location === undefined || hop.options.maxRedirects === 0) return undefined
  const target = parseAddress(escapeBytes(location), hop.address.href)
  // If the original path held a secret, the new path may too, so only its origin is shown.
  const address = target && hop.address.secretPath ? { ...target, shown: target.origin, secretPath: true } : target
  const refuse = (reason: RedirectError["reason"]) =>
    Either.left(new RedirectError({ request: hop.request, reason, location: address?.shown ?? "a location" }))
  if (address === undefined) return refuse("BadLocation")
  if (hop.redirects >= (hop.options.maxRedirects ?? 10)) return refuse("TooMany")
  if (hop.address.origin.startsWith("https:") && address.origin.startsWith("http:")) return refuse("Downgrade")

  const toGet = status === 303 ? hop.method !== "HEAD" : status < 303 && hop.method === "POST"
  const upload = toGet ? undefined : hop.upload
  const leaves = address.origin !== hop.address.origin
  if (upload !== undefined && leaves && hop.secretBody) return refuse("SecretBody")
  if (upload?.canRepeat() === false) return refuse("BodyNotReplayable")

  const headers = toGet ? withoutBody(hop.headers) : hop.headers
  return Either.right({
    ...hop,
    method: toGet ? "GET" : hop.method,
    address,
    headers: leaves ? forOtherOrigin(headers) : headers,
    upload,
    options: leaves ? optionsForOtherOrigin(hop.options) : hop.options,
    redirects: hop.redirects + 1,
    leftOrigin: hop.leftOrigin || leaves,
  })
}
