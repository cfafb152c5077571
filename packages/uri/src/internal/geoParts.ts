/** Builds a `GeoUri` from plain-text parts. */
import * as Either from "effect/Either"
import * as GeoParams from "../GeoParams.js"
import { given, type Optional, type Params } from "../shared/QueryPairs.js"
import { formatDecimal, roundDecimal } from "./decimal.js"
import { fail, type Result } from "./failure.js"
import { checkRange, type Fields, type GeoUri, liftParams, wgs84 } from "./geo.js"
import { empty, withQuery } from "./model.js"
import { applyParts } from "./parts.js"
import { setParam } from "./query.js"

/** What goes with the coordinates, as plain text. One that is `undefined` or `None` is left as it was. */
export interface Details {
  readonly crs?: Optional<string>
  /** In metres. It is rounded to nine decimals, and so is `zoom`. */
  readonly uncertainty?: Optional<number>
  /** A `crs` or `u` among them sets that field, unless it is given too. */
  readonly params?: Optional<GeoParams.Input>
  readonly query?: Optional<string | Params>
  /** Sets `z` in the query. */
  readonly zoom?: Optional<number>
  readonly fragment?: Optional<string>
}

/** Any parts of a geo URI. */
export interface Parts extends Details {
  readonly latitude?: Optional<number>
  readonly longitude?: Optional<number>
  readonly altitude?: Optional<number>
}

/** Fields that lack their coordinates. */
export const emptyFields: Fields = {
  latitude: Number.NaN,
  longitude: Number.NaN,
  altitude: undefined,
  crs: wgs84,
  uncertainty: undefined,
  params: GeoParams.empty,
  query: undefined,
  fragment: undefined,
}

const allParams = (base: Fields, parts: Parts): Result<GeoParams.GeoParams> => {
  const setGiven = (name: string, value: string | number | undefined) =>
    Either.flatMap((all: GeoParams.GeoParams) =>
      value === undefined ? Either.right(all) : GeoParams.set(all, name, value),
    )
  return GeoParams.make(given(parts.params) ?? base.params).pipe(
    setGiven("crs", given(parts.crs)),
    setGiven("u", given(parts.uncertainty)),
  )
}

/** Checks and encodes parts over fields. */
export const applyGeoParts = (base: Fields, parts: Parts): Result<GeoUri> => {
  const latitude = given(parts.latitude) ?? base.latitude
  const longitude = given(parts.longitude) ?? base.longitude
  const altitude = given(parts.altitude) ?? base.altitude
  const zoom = given(parts.zoom)
  if (![latitude, longitude, altitude ?? 0].every(Number.isFinite)) {
    return fail("InvalidCoordinate", "A place needs a latitude and a longitude, and coordinates are finite numbers")
  }
  if (!Number.isFinite(zoom ?? 0)) return fail("InvalidParameter", "A zoom is a finite number")
  const extension = { ...empty, query: base.query, fragment: base.fragment }
  return Either.gen(function* () {
    const { crs = base.crs, uncertainty = base.uncertainty, params } = liftParams(yield* allParams(base, parts))
    const { query, fragment } = yield* applyParts(extension, { query: parts.query, fragment: parts.fragment })
    return yield* checkRange({
      // Adding 0 turns -0 into 0, as in the text.
      latitude: latitude + 0,
      longitude: longitude + 0,
      altitude: altitude === undefined ? undefined : altitude + 0,
      crs,
      uncertainty,
      params,
      query:
        zoom === undefined ? query : setParam(withQuery(empty, query), "z", formatDecimal(roundDecimal(zoom))).query,
      fragment,
    })
  })
}
