/** Normal forms, equivalence and origins. */
import type { Equivalence } from "effect/Equivalence"
import { dual } from "effect/Function"
import * as Option from "effect/Option"
import { normalizeEscapes } from "../shared/Percent.js"
import { removeDotSegments } from "./dotSegments.js"
import { fitPath, format, isUri, type Uri, UriValue } from "./model.js"

/** How far normalization goes. */
export interface NormalizeOptions {
  /** Also apply what the scheme defines (RFC 3986 section 6.2.3), such as its default port. Off by default. */
  readonly schemeBased?: boolean | undefined
}

const defaultPorts = new Map<string | undefined, string>([
  ["http", "80"],
  ["https", "443"],
  ["ws", "80"],
  ["wss", "443"],
  ["ftp", "21"],
  ["rtsp", "554"],
])

const lowerCase = (encoded: string): string =>
  encoded.includes("%") ? normalizeEscapes(normalizeEscapes(encoded).toLowerCase()) : encoded.toLowerCase()

const significantPort = (scheme: string | undefined, port: string | undefined): string | undefined => {
  const number = port?.[0] === "0" ? port.replace(/^0+(?=\d)/, "") : port
  return number === "" || number === defaultPorts.get(scheme) ? undefined : number
}

const schemePath = (scheme: string | undefined, host: string | undefined, path: string): string => {
  if (host !== undefined) return path === "" && defaultPorts.has(scheme) ? "/" : path
  return scheme === "mailto" ? path.replace(/@[^@,]*(?=,|$)/g, lowerCase) : path
}

const normalizeUri = (self: Uri, options?: NormalizeOptions): Uri => {
  const scheme = self.scheme?.toLowerCase()
  const userinfo = self.userinfo && normalizeEscapes(self.userinfo)
  const host = self.host && lowerCase(self.host)
  const port = options?.schemeBased ? significantPort(scheme, self.port) : self.port
  const unescaped = normalizeEscapes(self.path)
  const undotted = scheme === undefined && unescaped[0] !== "/" ? unescaped : removeDotSegments(unescaped)
  const path = fitPath(scheme, host, options?.schemeBased ? schemePath(scheme, host, undotted) : undotted)
  const query = self.query && normalizeEscapes(self.query)
  const fragment = self.fragment && normalizeEscapes(self.fragment)
  const sameStart = scheme === self.scheme && userinfo === self.userinfo && host === self.host && port === self.port
  return sameStart && path === self.path && query === self.query && fragment === self.fragment
    ? self
    : new UriValue(scheme, userinfo, host, port, path, query, fragment)
}

/** Normalizes case, escapes and dot segments (RFC 3986 section 6.2.2). A relative path such as `../a` keeps its dots. */
export const normalize: {
  (self: Uri, options?: NormalizeOptions): Uri
  (options?: NormalizeOptions): (self: Uri) => Uri
} = dual((args) => isUri(args[0]), normalizeUri)

/** Whether `normalize` would change nothing. */
export const isNormalized: {
  (self: Uri, options?: NormalizeOptions): boolean
  (options?: NormalizeOptions): (self: Uri) => boolean
} = dual(
  (args) => isUri(args[0]),
  (self: Uri, options?: NormalizeOptions) => normalizeUri(self, options) === self,
)

/** Compares URIs by their normal forms, where `Equal.equals` compares their text. */
export const equivalence =
  (options?: NormalizeOptions): Equivalence<Uri> =>
  (self, that) =>
    format(normalizeUri(self, options)) === format(normalizeUri(that, options))

/** `scheme://host[:port]` in normal form, if there is a scheme and a host that is not empty. */
export const origin = (self: Uri): Option.Option<string> => {
  if (self.scheme === undefined || !self.host) return Option.none()
  const scheme = self.scheme.toLowerCase()
  const port = significantPort(scheme, self.port)
  return Option.some(`${scheme}://${lowerCase(self.host)}${port === undefined ? "" : `:${port}`}`)
}

/** Whether two URIs have an origin, and the same one. */
export const sameOrigin: {
  (that: Uri): (self: Uri) => boolean
  (self: Uri, that: Uri): boolean
} = dual(2, (self: Uri, that: Uri) =>
  Option.exists(origin(self), (first) => first === Option.getOrUndefined(origin(that))),
)
