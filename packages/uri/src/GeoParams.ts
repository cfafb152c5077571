/** The `;name=value` parameters of a geo URI. Names ignore case, and are kept in lower case. */
import * as Arr from "effect/Array"
import * as Either from "effect/Either"
import { dual } from "effect/Function"
import * as Option from "effect/Option"
import * as order from "effect/Order"
import type * as schema from "effect/Schema"
import { formatDecimal, roundDecimal } from "./internal/decimal.js"
import type { UriError } from "./internal/error.js"
import { maxLength, tooLong } from "./internal/failure.js"
import {
  checkEntries,
  checkEntry,
  type Entry,
  encodedEntries,
  encodeValue,
  type GeoParams,
  GeoParamsValue,
  readEntries,
} from "./internal/geoParams.js"
import { fromString } from "./internal/schema.js"
import { textOf } from "./internal/value.js"
import { decode } from "./shared/Percent.js"
import { entriesOf } from "./shared/QueryPairs.js"

export type { GeoParams } from "./internal/geoParams.js"

/** A plain-text value. `null` and the empty string both mean a flag, as RFC 5870 has no empty values. */
export type ParamValue = string | number | null

/** Plain-text parameters, as a record or as `[name, value]` pairs. */
export type Input = Readonly<Record<string, ParamValue>> | Iterable<readonly [string, ParamValue]>

const plainText = (name: string, value: ParamValue): string => {
  if (typeof value !== "number") return value ?? ""
  // A negative uncertainty is not rounded, so that it is refused however small it is.
  return formatDecimal(name.toLowerCase() === "u" && value > 0 ? roundDecimal(value) : value)
}

const encodeEntry = ([name, value]: readonly [string, ParamValue]): Entry => [
  name,
  encodeValue(plainText(name, value)) || null,
]

const matches =
  (name: string, value?: ParamValue) =>
  (entry: Entry): boolean =>
    entry[0] === name.toLowerCase() && (value === undefined || decode(entry[1] ?? "") === plainText(name, value))

/** Whether a value is a `GeoParams`. */
export const isGeoParams = (value: unknown): value is GeoParams => value instanceof GeoParamsValue

/** No parameters. */
export const empty: GeoParams = new GeoParamsValue([])

/** Parses encoded text such as `u=10;flag`, with or without a leading `;`. */
export const parse = (text: string): Either.Either<GeoParams, UriError> => {
  if (text.length > maxLength) return tooLong()
  const start = text[0] === ";" ? 1 : 0
  return text === "" ? Either.right(empty) : readEntries(text.slice(start), start, false)
}

/** The encoded text, without a leading `;`. */
export const format: (self: GeoParams) => string = textOf

/** Makes parameters from a record or pairs, encoding the values. */
export const make = (input: Input): Either.Either<GeoParams, UriError> =>
  isGeoParams(input) ? Either.right(input) : checkEntries(Array.from(entriesOf(input), encodeEntry))

/** How many parameters there are. */
export const size = (self: GeoParams): number => encodedEntries(self).length

/** The first value of a name. A flag reads as empty. */
export const get: {
  (name: string): (self: GeoParams) => Option.Option<string>
  (self: GeoParams, name: string): Option.Option<string>
} = dual(2, (self: GeoParams, name: string) =>
  Option.map(Arr.findFirst(encodedEntries(self), matches(name)), ([, value]) => decode(value ?? "")),
)

/** Whether there is a parameter of this name, and of this value if one is given. */
export const has: {
  (name: string, value?: ParamValue): (self: GeoParams) => boolean
  (self: GeoParams, name: string, value?: ParamValue): boolean
} = dual(
  (args) => isGeoParams(args[0]),
  (self: GeoParams, name: string, value?: ParamValue) => encodedEntries(self).some(matches(name, value)),
)

/** Removes the parameters of this name, or only those of this value if one is given. */
export const remove: {
  (name: string, value?: ParamValue): (self: GeoParams) => GeoParams
  (self: GeoParams, name: string, value?: ParamValue): GeoParams
} = dual(
  (args) => isGeoParams(args[0]),
  (self: GeoParams, name: string, value?: ParamValue) =>
    new GeoParamsValue(encodedEntries(self).filter((entry) => !matches(name, value)(entry))),
)

/** Replaces the values of a name where it first stood, or appends it. */
export const set: {
  (name: string, value: ParamValue): (self: GeoParams) => Either.Either<GeoParams, UriError>
  (self: GeoParams, name: string, value: ParamValue): Either.Either<GeoParams, UriError>
} = dual(3, (self: GeoParams, name: string, value: ParamValue) =>
  Either.map(checkEntry(encodeEntry([name, value])), (entry) => {
    const index = encodedEntries(self).findIndex(matches(name))
    const others = encodedEntries(remove(self, name))
    return new GeoParamsValue(others.toSpliced(index < 0 ? others.length : index, 0, entry))
  }),
)

/** Orders parameters by their text. */
export const Order: order.Order<GeoParams> = order.mapInput(order.string, format)

/** Decodes a string with `parse` and encodes with `format`. */
export const Schema: schema.Schema<GeoParams, string> = fromString("GeoParams", isGeoParams, parse, format)
