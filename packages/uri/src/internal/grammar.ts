/** The grammar of RFC 3986: one expression for valid text, and a rule for each component to explain invalid text. */
import { hostChars, pathChars, queryChars, userinfoChars } from "../shared/Percent.js"
import { fail, type Result } from "./failure.js"
import { isIpLiteral } from "./hostSyntax.js"
import { type Components, looksLikeScheme, UriValue } from "./model.js"

/** RFC 3986's `scheme`, as a regular expression. */
export const schemePattern: string = "[A-Za-z][A-Za-z\\d+.\\-]*"

// Each loop is one character class followed by a delimiter outside it, so matching is linear.
// Escapes and IP literals are checked afterwards.
const reference = new RegExp(
  `^(?:(${schemePattern}):|(?![^/?#:]*:))` +
    `(?://(?:([${userinfoChars}%]*)@)?([${hostChars}%]*|\\[[${userinfoChars}]*\\])(?::(\\d*))?(?![^/?#])|(?!//))` +
    `([${pathChars}%]*)(?:\\?([${queryChars}%]*))?(?:#([${queryChars}%]*))?$`,
)
const strayPercent = /%(?![\dA-Fa-f]{2})/

/** The `Uri` that text spells, if it is valid. */
export const match = (text: string): UriValue | undefined => {
  const found = reference.exec(text)
  if (found === null || (text.includes("%") && strayPercent.test(text))) return undefined
  const host = found[3]
  if (host?.[0] === "[" && !isIpLiteral(host)) return undefined
  return new UriValue(found[1], found[2], host, found[4], found[5] ?? "", found[6], found[7], text)
}

const outline = new RegExp(`^(?:(${schemePattern}):)?(?://([^/?#]*))?([^?#]*)(?:\\?([^#]*))?(?:#(.*))?$`, "s")

/** Cuts any text at its delimiters, as in RFC 3986 appendix B. */
export const split = (text: string): Components => {
  const [, scheme, authority, path = "", query, fragment] = outline.exec(text) ?? []
  const at = authority?.lastIndexOf("@") ?? -1
  const server = authority?.slice(at + 1)
  const colon = server?.indexOf(":", server[0] === "[" ? server.indexOf("]") >>> 0 : 0) ?? -1
  return {
    scheme,
    userinfo: at < 0 ? undefined : authority?.slice(0, at),
    host: colon < 0 ? server : server?.slice(0, colon),
    port: colon < 0 ? undefined : server?.slice(colon + 1),
    path,
    query,
    fragment,
  }
}

type Rule = (text: string, offset: number) => Result<never> | undefined

/** The check that text has only `allowed` characters and whole escapes. */
export const escapedRule = (name: string, allowed: string): Rule => {
  const offender = new RegExp(`[^${allowed}%]|${strayPercent.source}`)
  return (text, offset) => {
    const index = text.search(offender)
    if (index < 0) return undefined
    return text[index] === "%"
      ? fail(
          "InvalidPercentEncoding",
          'A "%" needs two hexadecimal digits after it; write "%25" for itself',
          offset + index,
        )
      : fail("InvalidCharacter", `This character must be percent-encoded in the ${name} of a URI`, offset + index)
  }
}

const nameRule = escapedRule("host", hostChars)

/** For each component, the check of its encoded text, which starts at `offset` of the input. */
export const rules: Record<keyof Components, Rule> = {
  scheme: (text, offset) => {
    const index = text.search(/^(?![A-Za-z])|[^A-Za-z\d+.-]/)
    if (index < 0) return undefined
    return fail("InvalidScheme", 'A scheme is a letter followed by letters, digits, "+", "-" or "."', offset + index)
  },
  userinfo: escapedRule("userinfo", userinfoChars),
  host: (text, offset) => {
    if (text[0] !== "[") return nameRule(text, offset)
    return isIpLiteral(text) ? undefined : fail("InvalidHost", "A host in brackets must be an IPv6 address", offset)
  },
  port: (text, offset) => {
    const index = text.search(/\D/)
    return index < 0 ? undefined : fail("InvalidPort", "A port has only digits", offset + index)
  },
  path: escapedRule("path", pathChars),
  query: escapedRule("query", queryChars),
  fragment: escapedRule("fragment", queryChars),
}

/** The first fault in the authority of text that was cut by `split` from `offset` on. */
export const authorityFault = (
  { scheme, userinfo, host, port }: Components,
  offset: number,
): Result<never> | undefined => {
  const start = offset + (scheme === undefined ? 2 : scheme.length + 3)
  const hostStart = userinfo === undefined ? start : start + userinfo.length + 1
  return (
    rules.userinfo(userinfo ?? "", start) ??
    rules.host(host ?? "", hostStart) ??
    rules.port(port ?? "", hostStart + (host ?? "").length + 1)
  )
}

/** Says why `match` refused text. It is apart from `match` so that valid text pays nothing for good errors. */
export const diagnose = (text: string): Result<never> => {
  const parts = split(text)
  const { scheme, path, query, fragment } = parts
  const queryEnd = fragment === undefined ? text.length : text.length - fragment.length - 1
  const pathEnd = query === undefined ? queryEnd : queryEnd - query.length - 1
  return (
    (scheme === undefined && looksLikeScheme(path) ? rules.scheme(path, 0) : undefined) ??
    authorityFault(parts, 0) ??
    rules.path(path, pathEnd - path.length) ??
    rules.query(query ?? "", pathEnd + 1) ??
    rules.fragment(fragment ?? "", queryEnd + 1) ??
    fail("InvalidCharacter", "This is not a URI", 0)
  )
}
