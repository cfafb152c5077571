/** Replaces and removes a URI's components. */
import * as Either from "effect/Either"
import { dual } from "effect/Function"
import { given, type Optional } from "../shared/QueryPairs.js"
import type { UriError } from "./error.js"
import { rules } from "./grammar.js"
import { assemble, type Components, isUri, type Uri } from "./model.js"
import { applyParts, complete, type Parts, splitUserinfo } from "./parts.js"

/** Replaces components with plain text, which it encodes. It fails where the builder would. */
export const set: {
  (parts: Parts): (self: Uri) => Either.Either<Uri, UriError>
  (self: Uri, parts: Parts): Either.Either<Uri, UriError>
} = dual(2, (self: Uri, parts: Parts) => Either.flatMap(applyParts(self, parts), complete))

/** Components as encoded text. One that is `undefined` or `None` is left as it was. */
export type EncodedParts = { readonly [Name in keyof Components]?: Optional<string> }

/** Replaces components with encoded text, which it checks and keeps byte for byte. */
export const setEncoded: {
  (parts: EncodedParts): (self: Uri) => Either.Either<Uri, UriError>
  (self: Uri, parts: EncodedParts): Either.Either<Uri, UriError>
} = dual(2, (self: Uri, parts: EncodedParts) => {
  let components: Components = self
  for (const name of ["scheme", "userinfo", "host", "port", "path", "query", "fragment"] as const) {
    const text = given(parts[name])
    if (text === undefined) continue
    const fault = rules[name](text, 0)
    if (fault !== undefined) return fault
    components = { ...components, [name]: text }
  }
  return complete(components)
})

/** What `remove` can take away. */
export type Removable = keyof Components | "password"

/** Removes components. The userinfo and port go with the host, and the path is left empty. */
export const remove: {
  (...components: ReadonlyArray<Removable>): (self: Uri) => Uri
  (self: Uri, ...components: ReadonlyArray<Removable>): Uri
} = dual(
  (args) => isUri(args[0]),
  (self: Uri, ...components: ReadonlyArray<Removable>) => {
    const kept = (name: keyof Components): string | undefined => (components.includes(name) ? undefined : self[name])
    const host = kept("host")
    const userinfo = components.includes("password") ? splitUserinfo(kept("userinfo"))[0] : kept("userinfo")
    return assemble({
      scheme: kept("scheme"),
      userinfo: host === undefined ? undefined : userinfo,
      host,
      port: host === undefined ? undefined : kept("port"),
      path: kept("path") ?? "",
      query: kept("query"),
      fragment: kept("fragment"),
    })
  },
)
