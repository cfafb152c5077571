/** Reads and edits a URI's query as pairs. */
import * as Arr from "effect/Array"
import { dual } from "effect/Function"
import type * as Option from "effect/Option"
import {
  decodeParam,
  encodePairs,
  encodeParams,
  entriesOf,
  given,
  joinPairs,
  type Params,
  type ParamValues,
  splitPair,
} from "../shared/QueryPairs.js"
import { type Uri, withQuery } from "./model.js"

// Edits work on the encoded pieces between ampersands, so that the pieces they do not touch keep their bytes.
const piecesOf = (self: Uri): Array<string> => (self.query ? self.query.split("&") : [])

const keyOf = (piece: string): string | undefined => (piece === "" ? undefined : decodeParam(splitPair(piece)[0]))

/** The decoded pairs of the query, in order. A key without `=` has the value `null`, and `+` reads as a space. */
export const params = (self: Uri): ReadonlyArray<readonly [key: string, value: string | null]> =>
  piecesOf(self)
    .filter((piece) => piece !== "")
    .map(splitPair)
    .map(([key, value]) => [decodeParam(key), value && decodeParam(value)])

/** The keys of the query, each once, in order. */
export const paramKeys = (self: Uri): ReadonlyArray<string> => [...new Set(params(self).map(([key]) => key))]

/** Every value of a key. A key without a value reads as empty here; `params` tells the two apart. */
export const getAllParams: {
  (key: string): (self: Uri) => ReadonlyArray<string>
  (self: Uri, key: string): ReadonlyArray<string>
} = dual(2, (self: Uri, key: string) => params(self).flatMap(([name, value]) => (name === key ? [value ?? ""] : [])))

/** The first value of a key. */
export const getParam: {
  (key: string): (self: Uri) => Option.Option<string>
  (self: Uri, key: string): Option.Option<string>
} = dual(2, (self: Uri, key: string) => Arr.head(getAllParams(self, key)))

/** Whether the query has a key, with or without a value. */
export const hasParam: {
  (key: string): (self: Uri) => boolean
  (self: Uri, key: string): boolean
} = dual(2, (self: Uri, key: string) => piecesOf(self).some((piece) => keyOf(piece) === key))

const append = (self: Uri, pairs: ReadonlyArray<string>): Uri => {
  const added = joinPairs(pairs)
  return added === undefined ? self : withQuery(self, self.query ? `${self.query}&${added}` : added)
}

/** Adds a plain-text pair after the others. */
export const appendParam: {
  (key: string, value: ParamValues): (self: Uri) => Uri
  (self: Uri, key: string, value: ParamValues): Uri
} = dual(3, (self: Uri, key: string, value: ParamValues) => append(self, encodePairs(key, value)))

/** Adds plain-text pairs after the others. */
export const appendParams: {
  (params: Params): (self: Uri) => Uri
  (self: Uri, params: Params): Uri
} = dual(2, (self: Uri, params: Params) => append(self, encodeParams(params)))

/** Replaces the values of several keys, each where it first stood, and appends the keys that are new. */
export const setParams: {
  (params: Params): (self: Uri) => Uri
  (self: Uri, params: Params): Uri
} = dual(2, (self: Uri, params: Params) => {
  const unplaced = new Map<string | undefined, Array<Array<string>>>()
  for (const [key, values] of entriesOf(params)) {
    if (given(values) === undefined) continue
    const pairs = unplaced.get(key) ?? []
    pairs.push(encodePairs(key, values))
    unplaced.set(key, pairs)
  }
  const before = piecesOf(self)
  const edited = before.flatMap((piece) => unplaced.get(keyOf(piece))?.splice(0).flat() ?? piece)
  const after = edited.concat([...unplaced.values()].flat(2))
  return before.length === 0 && after.length === 0 ? self : withQuery(self, joinPairs(after))
})

/** Replaces the values of a key where it first stood, or appends it. */
export const setParam: {
  (key: string, value: ParamValues): (self: Uri) => Uri
  (self: Uri, key: string, value: ParamValues): Uri
} = dual(3, (self: Uri, key: string, value: ParamValues) => setParams(self, [[key, value]]))

/** Removes every pair of a key. Removing the last pair removes the query. */
export const removeParam: {
  (key: string): (self: Uri) => Uri
  (self: Uri, key: string): Uri
} = dual(2, (self: Uri, key: string) => setParam(self, key, []))

/** Keeps only the given keys, in the order given. */
export const pickParams: {
  (keys: ReadonlyArray<string>): (self: Uri) => Uri
  (self: Uri, keys: ReadonlyArray<string>): Uri
} = dual(2, (self: Uri, keys: ReadonlyArray<string>) => {
  const kept = new Map<string | undefined, Array<string>>(keys.map((key) => [key, []]))
  for (const piece of piecesOf(self)) kept.get(keyOf(piece))?.push(piece)
  return withQuery(self, joinPairs([...kept.values()].flat()))
})
