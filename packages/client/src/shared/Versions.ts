/** Comparing RomM's versions, and checking that a server is new enough for a request. */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import type * as Endpoint from "#http/Endpoint"
import * as Requirements from "../Requirements.js"
import { UnsupportedVersion } from "../RommError.js"

const parse = (version: string): ReadonlyArray<number> | undefined =>
  /^v?(\d+)\.(\d+)(?:\.(\d+))?/
    .exec(version)
    ?.slice(1)
    .map((part = "0") => Number(part))

/** A pre-release counts as its release, and a build without a number ("development") as the newest. */
export const isOlder = (version: string, than: string): boolean => {
  const [ours, theirs] = [parse(version), parse(than)]
  const difference = ours?.map((part, index) => part - (theirs?.[index] ?? 0)).find((part) => part !== 0)
  return difference !== undefined && difference < 0
}

const isGiven = (input: unknown, path: string): boolean => {
  const value = path.split(".").reduce((parent, key) => (Predicate.isRecord(parent) ? parent[key] : undefined), input)
  return value !== undefined && !(Array.isArray(value) && value.length === 0)
}

/** The newest release that this request depends on: for one `input`, or else for its route. */
const newestNeed = (endpoint: Endpoint.Endpoint<unknown, unknown>) => {
  const { since, inputsSince = {} } = Requirements.of(endpoint)
  let newest: Pick<UnsupportedVersion, "input" | "required"> | undefined
  if (since !== undefined) newest = { input: undefined, required: since }
  for (const [input, required] of Object.entries(inputsSince)) {
    if (required === null || !isGiven(endpoint.input, input)) continue
    if (newest === undefined || isOlder(newest.required, required)) newest = { input, required }
  }
  return newest
}

/** Fails if the server is too old for this request. The version is asked only if the request depends on it. */
export const checkVersion = <E>(
  endpoint: Endpoint.Endpoint<unknown, unknown>,
  version: Effect.Effect<string, E>,
): Effect.Effect<void, UnsupportedVersion | E> => {
  const need = newestNeed(endpoint)
  if (need === undefined) return Effect.void
  return Effect.flatMap(version, (actual) =>
    isOlder(actual, need.required) ? new UnsupportedVersion({ endpoint: endpoint.name, ...need, actual }) : Effect.void,
  )
}
