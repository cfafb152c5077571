/** Reads coordinates from text, and from the tuples and objects that map libraries use. */
import * as Predicate from "effect/Predicate"
import { given } from "../shared/QueryPairs.js"
import { parseDecimal } from "./decimal.js"
import type { Parts } from "./geoParts.js"

const spellings = {
  latitude: ["latitude", "lat"],
  longitude: ["longitude", "lon", "lng", "long"],
  altitude: ["altitude", "alt", "elevation", "ele"],
} as const

type Name<Axis extends keyof typeof spellings> = (typeof spellings)[Axis][number]
type Coordinate = number | (() => number)
type OneOf<Names extends string> = Names extends string ? { readonly [_ in Names]: Coordinate } : never

/** Coordinates as a tuple, or as properties or methods under any of their usual names. */
export type Coordinates =
  | readonly [latitude: number, longitude: number, altitude?: number | undefined]
  | (OneOf<Name<"latitude">> &
      OneOf<Name<"longitude">> & { readonly [_ in Name<"altitude">]?: Coordinate | null | undefined })

/** Coordinates, or an object with a method that gives them. */
export type Point = Coordinates | { latlong(): Coordinates } | { location(): Coordinates }

const member = (source: unknown, name: string): unknown => {
  const value = Predicate.hasProperty(source, name) ? source[name] : undefined
  return typeof value === "function" ? value.call(source) : (given(value) ?? undefined)
}

// A coordinate that is present but not a number becomes NaN, so that it is refused rather than dropped.
const coordinate = (source: unknown, names: ReadonlyArray<string>): number | undefined => {
  const value = names.map((name) => member(source, name)).find(Predicate.isNotNullable)
  return value === undefined || typeof value === "number" ? value : Number.NaN
}

const hasMethod = (source: unknown, name: string): boolean =>
  Predicate.hasProperty(source, name) && typeof source[name] === "function"

const readText = (text: string): ReadonlyArray<number> =>
  text.split(",", 4).map((piece) => parseDecimal(piece.trim()) ?? Number.NaN)

/** The coordinates that a point has. Only an object of properties may lack one: elsewhere it becomes NaN. */
export const readPoint = (point: unknown): Parts => {
  // `location` comes first, as it may carry an altitude.
  const method = ["location", "latlong"].find((name) => hasMethod(point, name))
  const source = typeof point === "string" ? readText(point) : method === undefined ? point : member(point, method)
  const absent = method === undefined && Predicate.isRecord(source) ? undefined : Number.NaN
  const isTooLong = Array.isArray(source) && source.length > 3
  return {
    latitude: isTooLong ? Number.NaN : (coordinate(source, ["0", ...spellings.latitude]) ?? absent),
    longitude: coordinate(source, ["1", ...spellings.longitude]) ?? absent,
    altitude: coordinate(source, ["2", ...spellings.altitude]),
  }
}
