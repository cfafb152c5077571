/** The accessors that give a URI's components as decoded text. */
import * as Option from "effect/Option"
import * as Redacted from "effect/Redacted"
import { decode } from "../shared/Percent.js"
import { parseIpv4, parseIpv6, parseLabels } from "./hostSyntax.js"
import type { Uri } from "./model.js"
import { splitUserinfo } from "./parts.js"

/** A host by kind, with its decoded `text`, out of any brackets. */
export type Host =
  | { readonly _tag: "Ipv4"; readonly text: string; readonly octets: ReadonlyArray<number> }
  | { readonly _tag: "Ipv6"; readonly text: string; readonly groups: ReadonlyArray<number> }
  | { readonly _tag: "Name"; readonly text: string; readonly labels: ReadonlyArray<string> }
  /** The rest of what RFC 3986 allows: an empty host, a future kind of address, or a name that DNS would refuse. */
  | { readonly _tag: "Other"; readonly text: string }

const classify = (encoded: string): Host => {
  if (encoded[0] === "[") {
    const text = encoded.slice(1, -1)
    const groups = parseIpv6(text)
    return groups === undefined ? { _tag: "Other", text } : { _tag: "Ipv6", text, groups }
  }
  const text = decode(encoded)
  const octets = parseIpv4(text)
  if (octets !== undefined) return { _tag: "Ipv4", text, octets }
  const labels = parseLabels(text)
  return labels === undefined ? { _tag: "Other", text } : { _tag: "Name", text, labels }
}

const decoded = (encoded: string | undefined): Option.Option<string> => Option.map(Option.fromNullable(encoded), decode)

/** The scheme, in lower case. */
export const scheme = (self: Uri): Option.Option<string> => Option.fromNullable(self.scheme?.toLowerCase())

/** The decoded userinfo up to its first colon. */
export const user = (self: Uri): Option.Option<string> => decoded(splitUserinfo(self.userinfo)[0])

/** The decoded userinfo after its first colon. */
export const password = (self: Uri): Option.Option<Redacted.Redacted> =>
  Option.map(decoded(splitUserinfo(self.userinfo)[1]), Redacted.make)

/** The host, by kind. */
export const host = (self: Uri): Option.Option<Host> => Option.map(Option.fromNullable(self.host), classify)

/** The port as written, unless it is absent or empty. */
export const port = (self: Uri): Option.Option<number> => (self.port ? Option.some(Number(self.port)) : Option.none())

/** The decoded path. An escaped slash looks like a separator here; `segments` tells the two apart. */
export const path = (self: Uri): string => decode(self.path)

/** The decoded query as one text. `params` reads it as pairs. */
export const query = (self: Uri): Option.Option<string> => decoded(self.query)

/** The decoded fragment. */
export const fragment = (self: Uri): Option.Option<string> => decoded(self.fragment)
