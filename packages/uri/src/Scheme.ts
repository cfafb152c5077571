/** Questions about the scheme of plain strings, which need not be valid URIs. */
import { dual } from "effect/Function"
import * as Option from "effect/Option"
import { rules, schemePattern } from "./internal/grammar.js"

const prefix = new RegExp(`^(${schemePattern}):(?://)?`)
const drive = /^[a-z]:(?:\\|\/(?!\/)|$)/i

const matchPrefix = (text: string): RegExpExecArray | null => (drive.test(text) ? null : prefix.exec(text))

/** Whether a name is a valid scheme. */
export const isValid = (name: string): boolean => rules.scheme(name, 0) === undefined

/** The scheme that text starts with, in lower case. The drive of `C:\roms` or `C:/roms` is not one. */
export const get = (text: string): Option.Option<string> => Option.fromNullable(matchPrefix(text)?.[1]?.toLowerCase())

/** Whether text starts with this scheme, in any case. */
export const has: {
  (scheme: string): (text: string) => boolean
  (text: string, scheme: string): boolean
} = dual(2, (text: string, scheme: string) => Option.contains(get(text), scheme.toLowerCase()))

/** What follows `scheme://` or `scheme:`, as written. */
export const location = (text: string): Option.Option<string> =>
  Option.map(Option.fromNullable(matchPrefix(text)), ([start]) => text.slice(start.length))
