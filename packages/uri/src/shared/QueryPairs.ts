/** Encodes and splits the `key=value` pairs of a query or a form. */
import * as Option from "effect/Option"
import { decode, encodeComponent } from "./Percent.js"

/** A value that may be left out, as `undefined` or `None`. */
export type Optional<A> = A | Option.Option<A> | undefined

/** The value, if it is there. */
export const given = <A>(value: Optional<A>): A | undefined =>
  Option.isOption(value) ? Option.getOrUndefined(value) : value

/** The value of a query pair. `null` writes the key alone, with no `=`. */
export type ParamValue = string | number | bigint | boolean | null

/** What to write under a key: nothing, one value, or the key once for each of several. */
export type ParamValues = Optional<ParamValue | ReadonlyArray<ParamValue>>

/** Query pairs in order, as a record or as `[key, value]` entries. */
export type Params = Readonly<Record<string, ParamValues>> | Iterable<readonly [string, ParamValues]>

/** The entries of a record, or the entries as given. */
export const entriesOf = <A>(
  input: Readonly<Record<string, A>> | Iterable<readonly [string, A]>,
): Iterable<readonly [string, A]> => (Symbol.iterator in input ? input : Object.entries(input))

/** Splits `name=value` at its first `=`. Without one, the value is `null`. */
export const splitPair = (pair: string): readonly [string, string | null] => {
  const equals = pair.indexOf("=")
  return equals < 0 ? [pair, null] : [pair.slice(0, equals), pair.slice(equals + 1)]
}

/** Decodes a query key or value as servers do, with `+` for a space. */
export const decodeParam = (text: string): string => decode(text.replaceAll("+", " "))

/** The encoded pairs for one key. */
export const encodePairs = (key: string, values: ParamValues): Array<string> => {
  const present = given(values)
  if (present === undefined) return []
  const name = encodeComponent(key)
  const encode = (value: ParamValue): string => (value === null ? name : `${name}=${encodeComponent(String(value))}`)
  return typeof present === "object" && present !== null ? present.map(encode) : [encode(present)]
}

/** The encoded pairs for several keys. */
export const encodeParams = (params: Params): Array<string> => {
  const pairs: Array<string> = []
  for (const [key, values] of entriesOf(params)) for (const pair of encodePairs(key, values)) pairs.push(pair)
  return pairs
}

/** The query that pairs make. No pairs make no query. */
export const joinPairs = (pairs: ReadonlyArray<string>): string | undefined =>
  pairs.length === 0 ? undefined : pairs.join("&")
