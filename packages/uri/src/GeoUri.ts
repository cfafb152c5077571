/** `geo:` URIs (RFC 5870). The text of a value is canonical: `geo:1.50,2;CRS=wgs84` is written `geo:1.5,2`. */
import type * as Either from "effect/Either"
import { dual } from "effect/Function"
import * as order from "effect/Order"
import type * as schema from "effect/Schema"
import * as GeoParams from "./GeoParams.js"
import type { UriError } from "./internal/error.js"
import {
  coordinatesOf,
  type GeoUri,
  GeoUriValue,
  read,
  formatCoordinates as textOfCoordinates,
  toUri as uriOf,
  wgs84,
} from "./internal/geo.js"
import { makeFrom, setFrom } from "./internal/geoArguments.js"
import { encodedEntries, formatEntry } from "./internal/geoParams.js"
import { applyGeoParts, type Details, emptyFields, type Parts } from "./internal/geoParts.js"
import { type Point, readPoint } from "./internal/geoPoint.js"
import { format as formatUri, type Uri } from "./internal/model.js"
import { removeParam } from "./internal/query.js"
import { resolve as resolveUri } from "./internal/resolve.js"
import { fromString } from "./internal/schema.js"
import { textOf } from "./internal/value.js"
import { given } from "./shared/QueryPairs.js"

export type { GeoUri } from "./internal/geo.js"
export type { Details, Parts } from "./internal/geoParts.js"
export type { Coordinates, Point } from "./internal/geoPoint.js"

/** How closely text must follow RFC 5870. */
export interface ParseOptions {
  /** Refuse a query, a fragment, a `crs` or `u` out of place, and extra leading zeros. Off by default. */
  readonly strict?: boolean | undefined
}

/** Whether a value is a `GeoUri`. */
export const isGeoUri = (value: unknown): value is GeoUri => value instanceof GeoUriValue

/** Parses a geo URI, checking the range of WGS-84 coordinates. */
export const parse = (text: string, options?: ParseOptions): Either.Either<GeoUri, UriError> =>
  read(text, options?.strict ?? false)

/** The canonical text: no default CRS, and the shortest decimal form of each number. */
export const format: (self: GeoUri) => string = textOf

/** Makes a geo URI from numbers, a tuple, text such as `48.2,16.37`, or an object that has coordinates. */
export const make: {
  (latitude: number, longitude: number, altitude?: number): Either.Either<GeoUri, UriError>
  (point: Point | string, details?: Details): Either.Either<GeoUri, UriError>
} = (...args: ReadonlyArray<unknown>) => makeFrom(args)

/** The coordinates as a tuple, which has two numbers if there is no altitude. */
export const coordinates: (self: GeoUri) => readonly [latitude: number, longitude: number, altitude?: number] =
  coordinatesOf

/** The coordinates as text, such as `48.2,16.37`. */
export const formatCoordinates: (self: GeoUri) => string = textOfCoordinates

/** Replaces all the coordinates. Unlike `set`, it drops the altitude if the point has none. */
export const setCoordinates: {
  (point: Point | string): (self: GeoUri) => Either.Either<GeoUri, UriError>
  (self: GeoUri, point: Point | string): Either.Either<GeoUri, UriError>
} = dual(2, (self: GeoUri, point: Point | string) =>
  applyGeoParts({ ...self, latitude: Number.NaN, longitude: Number.NaN, altitude: undefined }, readPoint(point)),
)

/** Collects parts in any order. `build` is there once no coordinate is `Missing`. */
export type Builder<Missing extends "latitude" | "longitude"> = {
  readonly [Name in keyof Parts]-?: (
    value: Name extends "latitude" | "longitude" ? number : Parts[Name],
  ) => Builder<Exclude<Missing, Name>>
} & ([Missing] extends [never] ? { readonly build: () => Either.Either<GeoUri, UriError> } : unknown)

const builderOf = (parts: Parts): Builder<never> => {
  const step =
    <Name extends keyof Parts>(name: Name) =>
    (value: Parts[Name]): Builder<never> =>
      builderOf(given<unknown>(value) === undefined ? parts : { ...parts, [name]: value })
  return {
    latitude: step("latitude"),
    longitude: step("longitude"),
    altitude: step("altitude"),
    crs: step("crs"),
    uncertainty: step("uncertainty"),
    params: step("params"),
    query: step("query"),
    zoom: step("zoom"),
    fragment: step("fragment"),
    build: () => applyGeoParts(emptyFields, parts),
  }
}

/** The builder with nothing in it. */
export const builder: Builder<"latitude" | "longitude"> = builderOf({})

/**
 * Replaces parts, or moves to a point in any form that `make` takes. The rest stays, and the result is checked whole.
 *
 * @example
 * import { GeoUri } from "romm-effect/uri"
 *
 * declare const place: GeoUri.GeoUri
 * GeoUri.set(place, { zoom: 11 })
 * GeoUri.set(place, [55, -1])
 * GeoUri.set(place, { ...place, latitude: 1 })
 */
export const set: {
  (latitude: number, longitude: number, altitude?: number): (self: GeoUri) => Either.Either<GeoUri, UriError>
  (self: GeoUri, latitude: number, longitude: number, altitude?: number): Either.Either<GeoUri, UriError>
  (self: GeoUri, point: Point | string, details: Details): Either.Either<GeoUri, UriError>
  (parts: Parts | (Point & Details) | Point | string): (self: GeoUri) => Either.Either<GeoUri, UriError>
  (self: GeoUri, parts: Parts | (Point & Details) | Point | string): Either.Either<GeoUri, UriError>
} = dual((args) => args.length > 1 && isGeoUri(args[0]), setFrom)

/** What `remove` can take away. To go back to WGS-84, which checks the range, `set` the `crs`. */
export type Removable = "altitude" | "uncertainty" | "params" | "query" | "zoom" | "fragment"

/** Removes optional parts. */
export const remove: {
  (...parts: ReadonlyArray<Removable>): (self: GeoUri) => GeoUri
  (self: GeoUri, ...parts: ReadonlyArray<Removable>): GeoUri
} = dual(
  (args) => isGeoUri(args[0]),
  (self: GeoUri, ...parts: ReadonlyArray<Removable>) => {
    const query = parts.includes("zoom") ? removeParam(uriOf(self), "z").query : self.query
    const absent = Object.fromEntries(parts.map((name) => [name, name === "params" ? GeoParams.empty : undefined]))
    return new GeoUriValue({ ...self, query, ...absent })
  },
)

const sameLongitude = (self: GeoUri, that: GeoUri): boolean =>
  self.longitude === that.longitude ||
  (self.crs === wgs84 &&
    (Math.abs(self.latitude) === 90 || (Math.abs(self.longitude) === 180 && Math.abs(that.longitude) === 180)))

const unorderedParams = (self: GeoUri): string => encodedEntries(self.params).map(formatEntry).sort().join(";")

/** The outcome of RFC 5870's comparison. It is `undefined` when only parameters of unknown meaning differ. */
export type Comparison = "equal" | "different" | "undefined"

/** Compares as RFC 5870 does: longitude does not count at a pole, and 180 is -180. Query and fragment are ignored. */
export const compare: {
  (that: GeoUri): (self: GeoUri) => Comparison
  (self: GeoUri, that: GeoUri): Comparison
} = dual(2, (self: GeoUri, that: GeoUri): Comparison => {
  const fields = ["crs", "latitude", "altitude", "uncertainty"] as const
  if (fields.some((name) => self[name] !== that[name]) || !sameLongitude(self, that)) return "different"
  return unorderedParams(self) === unorderedParams(that) ? "equal" : "undefined"
})

/** Reads a `Uri` as a place. */
export const fromUri = (uri: Uri, options?: ParseOptions): Either.Either<GeoUri, UriError> =>
  parse(formatUri(uri), options)

/** The place as a `Uri`. */
export const toUri: (self: GeoUri) => Uri = uriOf

/** Reads a WHATWG `URL` as a place. */
export const fromUrl = (url: URL, options?: ParseOptions): Either.Either<GeoUri, UriError> => parse(url.href, options)

/** The place as a WHATWG `URL`. */
export const toUrl = (self: GeoUri): URL => new URL(format(self))

/** Resolves a reference such as `?z=11`, `#entrance` or `1,2` against a place. The target must be one too. */
export const resolve: {
  (reference: Uri): (base: GeoUri) => Either.Either<GeoUri, UriError>
  (base: GeoUri, reference: Uri): Either.Either<GeoUri, UriError>
} = dual(2, (base: GeoUri, reference: Uri) => fromUri(resolveUri(uriOf(base), reference)))

/** Orders geo URIs by their text. */
export const Order: order.Order<GeoUri> = order.mapInput(order.string, format)

/** Decodes a string with `parse` and encodes with `format`. */
export const Schema: schema.Schema<GeoUri, string> = fromString("GeoUri", isGeoUri, parse, format)
