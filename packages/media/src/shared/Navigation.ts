/** `Media.next` and `Media.previous`: walks a tree depth first and by name, listing only the directories on the way. */
import * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import * as Order from "effect/Order"
import * as Stream from "effect/Stream"
import { makeToEntry } from "../internal/entry.js"
import type { Entry, Filter } from "../Media.js"
import type { MediaError } from "../MediaError.js"
import type { MediaRegistry } from "../MediaRegistry.js"
import { badReference, childrenOf, type Found, find, isFile, isLoop } from "./Lookup.js"
import { type Locator, namesUnder, parse } from "./MediaAddress.js"

/** Alphabetical whatever the case, and the same in every locale. */
export const byName: Order.Order<string> = Order.combine(
  Order.mapInput(Order.string, (name: string) => name.toLowerCase()),
  Order.string,
)

type Walk = Stream.Stream<Found, MediaError>

/** The items after (or before) the path `from` in a directory, nearest first. An empty path gives all of them. */
const walkFrom = (directory: Found, from: ReadonlyArray<string>, forwards: boolean): Walk => {
  const order = forwards ? byName : Order.reverse(byName)
  const [name, ...rest] = from

  const visit = (found: Found): Walk => {
    const inside = (from: ReadonlyArray<string>) =>
      isFile(found) || isLoop(found) ? Stream.empty : walkFrom(found, from, forwards)
    const self = Stream.succeed(found)
    if (found.item.name !== name) return forwards ? Stream.concat(self, inside([])) : Stream.concat(inside([]), self)
    if (forwards) return inside(rest)
    return rest.length === 0 ? Stream.empty : Stream.concat(inside(rest), self)
  }

  return Stream.runCollect(childrenOf(directory)).pipe(
    Effect.map((all) =>
      [...all]
        .filter(({ item }) => name === undefined || order(item.name, name) >= 0)
        .sort((a, b) => order(a.item.name, b.item.name)),
    ),
    Stream.fromIterableEffect,
    Stream.flatMap(visit),
  )
}

/** The nearest entry of the wanted kinds after or before `current`, which need not exist any more. */
export const neighbour = (
  root: Locator,
  current: Locator,
  { kinds }: Filter,
  forwards: boolean,
): Effect.Effect<Option.Option<Entry>, MediaError, MediaRegistry> =>
  Effect.gen(function* () {
    const address = yield* parse(current)
    const names = namesUnder(yield* parse(root), address)
    if (names === undefined) return yield* badReference(address, "OutsideRoot")
    return yield* walkFrom(yield* find(root), names, forwards).pipe(
      Stream.map(yield* makeToEntry),
      Stream.filter(({ kind }) => kinds?.includes(kind) ?? kind !== "directory"),
      Stream.runHead,
    )
  })
