/** Percent-encoding and decoding, by the character sets of RFC 3986. */

/** The unreserved characters. Each of these sets is the inside of a regular expression's character class. */
export const unreserved: string = "\\w.~\\-"
/** What a registered name holds unescaped. */
export const hostChars: string = `${unreserved}!$&'()*+,;=`
/** What userinfo holds unescaped. */
export const userinfoChars: string = `${hostChars}:`
/** What a path holds unescaped. */
export const pathChars: string = `${userinfoChars}@/`
/** What a query or fragment holds unescaped. */
export const queryChars: string = `${pathChars}?`

const loneSurrogate = /\p{Surrogate}/gu

/** Escapes every delimiter. A lone surrogate, which has no UTF-8 form, becomes U+FFFD. */
export const encodeComponent = (text: string): string => {
  try {
    return encodeURIComponent(text)
  } catch {
    return encodeURIComponent(text.replace(loneSurrogate, "\uFFFD"))
  }
}

const escapeAll = (run: string): string =>
  encodeComponent(run).replace(/[!'()*~]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`)

/** An encoder of plain text that leaves only `allowed` as it is. */
export const encoder = (allowed: string): ((text: string) => string) => {
  const others = new RegExp(`[^${allowed}]+`, "g")
  return (text) => text.replace(others, escapeAll)
}

/** Like `encoder`, for text that is partly encoded already: its escapes stay. */
export const lenientEncoder = (allowed: string): ((text: string) => string) => {
  const others = new RegExp(`[^${allowed}%]+|%(?![\\dA-Fa-f]{2})`, "g")
  return (text) => text.replace(others, escapeAll)
}

/** Encodes a path, whose slashes stay separators. */
export const encodePath: (text: string) => string = encoder(pathChars)

/** Encodes a fragment. */
export const encodeFragment: (text: string) => string = encoder(queryChars)

/** Encodes one segment. Escaping `.` and `..` carries them through `resolve`, though not through `normalize`. */
export const encodeSegment = (text: string): string =>
  text === "." ? "%2E" : text === ".." ? "%2E%2E" : encodeComponent(text)

/** Decodes escapes as UTF-8, or gives `undefined` if they are malformed. */
export const decodeStrict = (text: string): string | undefined => {
  if (!text.includes("%")) return text
  try {
    return decodeURIComponent(text)
  } catch {
    return undefined
  }
}

const utf8 = new TextDecoder("utf-8", { ignoreBOM: true })

const decodeRun = (run: string): string =>
  utf8.decode(Uint8Array.from(run.slice(1).split("%"), (hex) => Number.parseInt(hex, 16)))

/** Decodes escapes as UTF-8. Bytes that are not UTF-8 become U+FFFD. */
export const decode = (text: string): string => decodeStrict(text) ?? text.replace(/(?:%[\dA-Fa-f]{2})+/g, decodeRun)

const isUnreserved = new RegExp(`[${unreserved}]`)

const normalizeEscape = (escaped: string): string => {
  const char = String.fromCharCode(Number.parseInt(escaped.slice(1), 16))
  return isUnreserved.test(char) ? char : escaped.toUpperCase()
}

// Skips escapes that are normal already: upper case, and not of an unreserved character.
const abnormalEscape = /%(?![0189A-F][\dA-F]|2[\dA-CF]|3[A-F]|[46]0|5[B-E]|7[B-DF])../g

/** Decodes escapes of unreserved characters and writes the others in upper case. */
export const normalizeEscapes = (text: string): string =>
  text.includes("%") ? text.replace(abnormalEscape, normalizeEscape) : text
