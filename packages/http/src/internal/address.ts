/** Builds a request's URL, and the form of it that is safe to log. */
import * as Either from "effect/Either"
import * as Encoding from "effect/Encoding"
import * as Redacted from "effect/Redacted"
import { decode, encodeComponent } from "#uri/shared/Percent"
import { encodePairs } from "#uri/shared/QueryPairs"
import type { Endpoint } from "../Endpoint.js"
import { type Input, textsOf, type Values } from "./input.js"

/** Where a request goes. */
export interface Address {
  /** Without user name and fragment. */
  readonly href: string
  readonly origin: string
  /** The form for errors, logs and spans. */
  readonly shown: string
  readonly secretPath: boolean
  /** The `Authorization` that a user name in the URL stands for. */
  readonly basic: string | undefined
}

/** Reads an HTTP address with `URL`, as every transport will, so that all agree on its origin. */
export const parseAddress = (text: string, base?: string): Address | undefined => {
  const url = Either.getOrUndefined(Either.try(() => new URL(text, base)))
  if (url === undefined || (url.protocol !== "http:" && url.protocol !== "https:")) return undefined
  const { origin, pathname, search, username, password } = url
  const basic = username || password ? `Basic ${Encoding.encodeBase64(decode(`${username}:${password}`))}` : undefined
  return { href: origin + pathname + search, origin, shown: origin + pathname, secretPath: false, basic }
}

const placeholder = /\{([^{}]+)\}/g
const absolute = /^\s*[a-z][a-z\d+.-]*:\/\//i

const fill = (template: string, params: Values, hideSecrets: boolean): string =>
  template.replace(placeholder, (whole, name: string) =>
    !Object.hasOwn(params, name) || (hideSecrets && Redacted.isRedacted(params[name]))
      ? whole
      : encodeComponent(textsOf(params[name]).join(",")),
  )

const pairsOf = (entries: ReadonlyArray<readonly [string, unknown]>): string =>
  entries.flatMap(([name, value]) => encodePairs(name, textsOf(value))).join("&")

const withQuery = (url: string, query: string): string =>
  query === "" ? url : `${url}${url.includes("?") ? "&" : "?"}${query}`

/**
 * The address of an endpoint. `baseUrl` has no trailing slash. The client's `query` is added only on its own origin.
 */
export const addressOf = (
  endpoint: Endpoint<unknown, unknown>,
  input: Input,
  client: { readonly baseUrl: string | undefined; readonly origin: string | undefined; readonly query: Values },
): Either.Either<Address, string> => {
  const { path } = endpoint
  for (const name in input.params) {
    if (!path.includes(`{${name}}`)) return Either.left(`its path has no {${name}} for the parameter of that name`)
    // These values would make the path name another resource, even if escaped: servers resolve "%2E%2E" too.
    if (/^\.{0,2}$/.test(textsOf(input.params[name]).join(","))) {
      return Either.left(`the path parameter ${name} cannot be empty, "." or ".."`)
    }
  }
  const base = absolute.test(path) ? undefined : (client.baseUrl ?? "")
  if (base !== undefined && /[?#]/.test(base)) {
    return Either.left("the base URL has a query or a fragment; give parameters in the client's query option")
  }
  const template = base === undefined ? path : `${base}${path.startsWith("/") ? "" : "/"}${path}`
  const address = parseAddress(fill(template, input.params, false))
  if (address === undefined) {
    return Either.left("its address, or else the base URL, must be a valid http or https URL")
  }
  const declared = Object.entries(input.query)
  const sameOrigin = (client.origin ?? address.origin) === address.origin
  const added = [...(sameOrigin ? [client.query] : []), ...endpoint.overrides.query].flatMap(Object.entries)
  const secretPath = Object.values(input.params).some(Redacted.isRedacted)
  const shown = secretPath
    ? (parseAddress(fill(template, input.params, true))?.shown.replace(/%7B(\w+)%7D/g, "{$1}") ?? endpoint.name)
    : address.shown
  return Either.right({
    ...address,
    secretPath,
    href: withQuery(address.href, pairsOf([...declared, ...added])),
    shown: withQuery(shown, pairsOf(declared.filter(([, value]) => !Redacted.isRedacted(value)))),
  })
}
