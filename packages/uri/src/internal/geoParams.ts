/** The `GeoParams` value and its parser. */
import * as Either from "effect/Either"
import { decode, encoder, unreserved } from "../shared/Percent.js"
import { splitPair } from "../shared/QueryPairs.js"
import { parseDecimal } from "./decimal.js"
import { fail, type Result } from "./failure.js"
import { escapedRule } from "./grammar.js"
import { TextValue, type Value } from "./value.js"

/** A lower-case name and its value, or `null` for a flag. */
export type Entry = readonly [name: string, value: string | null]

/** The parameters of a geo URI, in order, with `crs` and then `u` first. Iterating gives decoded entries. */
export interface GeoParams extends Value, Iterable<Entry> {
  readonly _tag: "GeoParams"
}

// RFC 5870 also allows brackets, which RFC 3986 does not: they are read, and always written as escapes.
const valueChars = `${unreserved}!*'():&+$`
const valueRule = escapedRule("parameters", `${valueChars}\\[\\]`)
const label = /^[A-Za-z\d-]+$/
const unescaped = new RegExp(`[${valueChars}]`)

/** Encodes a plain-text value. */
export const encodeValue: (text: string) => string = encoder(valueChars)

// One spelling for each sequence of bytes, so that comparing text compares bytes, even those that are not UTF-8.
const canonicalValue = (encoded: string): string =>
  encoded.replace(/%..|[[\]]/g, (found) => {
    if (found[0] !== "%") return encodeValue(found)
    const char = String.fromCharCode(Number.parseInt(found.slice(1), 16))
    return unescaped.test(char) ? char : found.toUpperCase()
  })

/** Where a parameter belongs: `crs`, then `u`, then the others. */
const rank = ([name]: Entry): number => (name === "crs" ? 0 : name === "u" ? 1 : 2)

/** Writes an entry whose value is encoded. */
export const formatEntry = ([name, value]: Entry): string => (value === null ? name : `${name}=${value}`)

/** `GeoParams` of valid entries with encoded values. */
export class GeoParamsValue extends TextValue implements GeoParams {
  readonly _tag = "GeoParams"
  readonly entries: ReadonlyArray<Entry>

  constructor(entries: ReadonlyArray<Entry>) {
    super()
    this.entries = entries.toSorted((a, b) => rank(a) - rank(b))
  }

  get text(): string {
    return this.entries.map(formatEntry).join(";")
  }

  *[Symbol.iterator](): Iterator<Entry> {
    for (const [name, value] of this.entries) yield [name, value && decode(value)]
  }
}

/** The entries with their values still encoded. */
export const encodedEntries = (self: GeoParams): ReadonlyArray<Entry> => (self as GeoParamsValue).entries

/** Checks an encoded entry and puts it in canonical form. `position` is where it starts, if it came from text. */
export const checkEntry = ([written, value]: Entry, position?: number): Result<Entry> => {
  const invalid = (description: string): Result<never> => fail("InvalidParameter", description, position)
  if (!label.test(written)) return invalid('A parameter is named with letters, digits and "-"')
  const name = written.toLowerCase()
  if (name === "crs" && !label.test(value ?? "")) return invalid('A "crs" is named with letters, digits and "-"')
  if (name === "u" && (value?.[0] === "-" || parseDecimal(value ?? "") === undefined)) {
    return invalid('The uncertainty "u" is a decimal number of metres, from 0')
  }
  if (value === "") return invalid('A parameter needs a value after "="; leave "=" out for a flag')
  return (
    valueRule(value ?? "", (position ?? 0) + name.length + 1) ?? Either.right([name, value && canonicalValue(value)])
  )
}

/** Checks encoded entries, which start at `offset` if they came from text. With `strict`, their order too. */
export const checkEntries = (written: Iterable<Entry>, offset?: number, strict = false): Result<GeoParams> => {
  const entries: Array<Entry> = []
  const seen = new Set<number>()
  let position = offset
  for (const each of written) {
    const checked = checkEntry(each, position)
    if (Either.isLeft(checked)) return Either.left(checked.left)
    const place = rank(checked.right)
    if ((place < 2 && seen.has(place)) || (strict && place < Math.max(...seen))) {
      return fail("InvalidParameter", '"crs" and then "u" come first, each at most once', position)
    }
    seen.add(place)
    entries.push(checked.right)
    if (position !== undefined) position += formatEntry(each).length + 1
  }
  return Either.right(new GeoParamsValue(entries))
}

/** Reads `name=value;flag`, which starts at `offset` of the input. */
export const readEntries = (text: string, offset: number, strict: boolean): Result<GeoParams> =>
  checkEntries(text.split(";").map(splitPair), offset, strict)
