/** Encodes plain-text parts into a URI's components. */
import * as Either from "effect/Either"
import * as Redacted from "effect/Redacted"
import { encodeComponent, encodeFragment, encodePath } from "../shared/Percent.js"
import { encodeParams, given, joinPairs, type Optional, type Params } from "../shared/QueryPairs.js"
import { fail, maxLength, type Result, tooLong } from "./failure.js"
import { rules } from "./grammar.js"
import { isIpLiteral, parseIpv4, parseIpv6, parseLabels, toAsciiName } from "./hostSyntax.js"
import { assemble, type Components, format, looksLikeScheme, type Uri } from "./model.js"

/** Components as plain text. One that is `undefined` or `None` is left as it was. */
export interface Parts {
  readonly scheme?: Optional<string>
  readonly user?: Optional<string>
  readonly password?: Optional<string | Redacted.Redacted>
  /** An IPv4 address, an IPv6 address with or without brackets, a DNS name in any script, or empty. */
  readonly host?: Optional<string>
  readonly port?: Optional<number>
  /** Slashes separate its segments. */
  readonly path?: Optional<string>
  /** Pairs, or text in which `&` and `=` stay delimiters. */
  readonly query?: Optional<string | Params>
  readonly fragment?: Optional<string>
}

/** The encoded user and password. The cut comes before decoding, so an escaped colon belongs to the user. */
export const splitUserinfo = (userinfo: string | undefined): readonly [string | undefined, string | undefined] => {
  const colon = userinfo?.indexOf(":") ?? -1
  return colon < 0 ? [userinfo, undefined] : [userinfo?.slice(0, colon), userinfo?.slice(colon + 1)]
}

const encodeUserinfo = (userinfo: string | undefined, parts: Parts): string | undefined => {
  const [oldUser, oldPassword] = splitUserinfo(userinfo)
  const newUser = given(parts.user)
  const secret = given(parts.password)
  const user = newUser === undefined ? oldUser : encodeComponent(newUser)
  const password =
    secret === undefined ? oldPassword : encodeComponent(typeof secret === "string" ? secret : Redacted.value(secret))
  return password === undefined ? user : `${user ?? ""}:${password}`
}

const encodeHost = (host: string): Result<string> => {
  if (host === "" || isIpLiteral(host) || parseIpv4(host) !== undefined) return Either.right(host)
  if (parseIpv6(host) !== undefined) return Either.right(`[${host}]`)
  const name = toAsciiName(host)
  return parseLabels(name) === undefined
    ? fail(
        "InvalidHost",
        'A host is an IP address, or labels of 1 to 63 letters, digits, "_" and inner "-" between dots',
      )
    : Either.right(name)
}

const encodeQuery = (query: string | Params): string | undefined =>
  typeof query === "string" ? encodeFragment(query).replaceAll("+", "%2B") : joinPairs(encodeParams(query))

/** Encodes parts over components, checking each alone. `complete` checks them together. */
export const applyParts = (base: Components, parts: Parts): Result<Components> => {
  const scheme = given(parts.scheme)
  const host = given(parts.host)
  const port = given(parts.port)
  const path = given(parts.path)
  const query = given(parts.query)
  const fragment = given(parts.fragment)
  const badScheme = scheme === undefined ? undefined : rules.scheme(scheme, 0)
  if (badScheme !== undefined) return badScheme
  if (port !== undefined && !(Number.isInteger(port) && port >= 0 && port <= 65_535)) {
    return fail("InvalidPort", "A port is a whole number from 0 to 65535")
  }
  return Either.map(host === undefined ? Either.right(base.host) : encodeHost(host), (host) => ({
    scheme: scheme ?? base.scheme,
    userinfo: encodeUserinfo(base.userinfo, parts),
    host,
    port: port?.toString() ?? base.port,
    path: path === undefined ? base.path : encodePath(path),
    query: query === undefined ? base.query : encodeQuery(query),
    fragment: fragment === undefined ? base.fragment : encodeFragment(fragment),
  }))
}

/** The `Uri` of valid components, unless its text would be read back as something else. */
export const complete = (components: Components): Result<Uri> => {
  const { scheme, userinfo, host, port, path } = components
  if (host !== undefined) {
    if (path !== "" && path[0] !== "/") return fail("RootlessPath", 'After a host, a path must start with "/"')
  } else if (userinfo !== undefined || port !== undefined) {
    return fail("MissingHost", "A user, password or port needs a host")
  } else if (path.startsWith("//")) {
    return fail("DoubleSlashPath", 'Without a host, a path cannot start with "//": it would be read as one')
  } else if (scheme === undefined && looksLikeScheme(path)) {
    return fail("ColonInFirstSegment", 'Without a scheme, the first segment cannot hold ":"; put "./" before it')
  }
  const uri = assemble(components)
  return format(uri).length > maxLength ? tooLong() : Either.right(uri)
}
