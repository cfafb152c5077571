/** Finds the item at an address, through any zips, and lists the items under it. */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import type { Uri } from "#uri/Uri"
import { descend } from "../internal/pathTree.js"
import { openZip } from "../internal/zip.js"
import { BadReference, type MediaError, type Operation, UnsupportedOperation } from "../MediaError.js"
import type { File, Item, Provider } from "../MediaProvider.js"
import { type Direction, MediaRegistry } from "../MediaRegistry.js"
import {
  type Address,
  child,
  isAddressable,
  keyOf,
  type Locator,
  namesIn,
  parse,
  parseExact,
  shown,
} from "./MediaAddress.js"

/** An address with the provider that was picked for it. */
export interface Target {
  readonly provider: Provider
  readonly address: Address
}

/** An item, and how it was reached. */
export interface Found<I extends Item = Item> extends Target {
  readonly item: I
  /** The URI with links resolved or, for a member of a zip, that of the outermost zip. */
  readonly real: Uri
  readonly parent?: Found | undefined
  readonly depth: number
}

const maxDepth = 128

export const badReference = (address: Address, reason: BadReference["reason"]): BadReference =>
  new BadReference({ uri: shown(address), reason })

export const unsupported = ({ address, provider }: Target, operation: Operation): UnsupportedOperation => {
  const remedy = address.members.length > 0 ? "The members of a zip can only be read." : provider.remedies?.[operation]
  return new UnsupportedOperation({ uri: shown(address), operation, remedy })
}

/** Turns `NotFound` into `undefined`. */
export const ifFound = <A, R>(effect: Effect.Effect<A, MediaError, R>): Effect.Effect<A | undefined, MediaError, R> =>
  Effect.catchIf(
    effect,
    (error) => error._tag === "BadReference" && error.reason === "NotFound",
    () => Effect.succeed(undefined),
  )

const targetAt = (address: Address, direction: Direction): Effect.Effect<Target, MediaError, MediaRegistry> =>
  Effect.gen(function* () {
    const target = { address, provider: yield* (yield* MediaRegistry).providerFor(address.base, direction) }
    return direction === "sink" && address.members.length > 0 ? yield* unsupported(target, "write") : target
  })

/** Picks the provider that reads or writes a locator. */
export const targetOf = (locator: Locator, direction: Direction): Effect.Effect<Target, MediaError, MediaRegistry> =>
  Effect.gen(function* () {
    const address = yield* direction === "sink" ? parseExact(locator) : parse(locator)
    return yield* targetAt(address, direction)
  })

/** Asks one provider what is at an address, and opens the zips on the way. */
export const lookUp = ({ address, provider }: Target): Effect.Effect<Found, MediaError> =>
  Effect.gen(function* () {
    const { base, members } = address
    let item = yield* provider.locate(base)
    const real = item.realUri ?? base
    for (const [index, member] of members.entries()) {
      const outer = { base, members: members.slice(0, index) }
      if (item._tag === "Directory") return yield* badReference(outer, "IsDirectory")
      const inner: Option.Option<Item> = yield* descend(yield* openZip(shown(outer), item, index + 1), namesIn(member))
      if (Option.isNone(inner)) return yield* badReference(address, "NotFound")
      item = inner.value
    }
    return { provider, address, item, real, depth: 0 }
  })

/** The item at an address, from the first provider that can read it. */
export const findAt = (address: Address): Effect.Effect<Found, MediaError, MediaRegistry> =>
  Effect.flatMap(targetAt(address, "source"), lookUp)

/** What a locator names. */
export const find = (locator: Locator): Effect.Effect<Found, MediaError, MediaRegistry> =>
  Effect.flatMap(parse(locator), findAt)

export const isFile = (found: Found): found is Found<File> => found.item._tag === "File"

export const findFile = (locator: Locator): Effect.Effect<Found<File>, MediaError, MediaRegistry> =>
  Effect.filterOrFail(find(locator), isFile, ({ address }) => badReference(address, "IsDirectory"))

/** A directory's children, including those whose names no URI can express. */
export const allChildren = (parent: Found): Stream.Stream<Found, MediaError> => {
  const { address, item, provider } = parent
  const isMember = address.members.length > 0
  if (item._tag === "File") return Stream.fail(badReference(address, "NotDirectory"))
  if (!isMember && !provider.schemes[address.base.scheme ?? ""]?.scannable)
    return Stream.fail(unsupported(parent, "list"))
  if (parent.depth >= maxDepth) return Stream.fail(badReference(address, "TooDeep"))
  return Stream.map(item.children, (item) => ({
    provider,
    address: child(address, item.name),
    item,
    real: isMember ? parent.real : (item.realUri ?? child({ base: parent.real, members: [] }, item.name).base),
    parent,
    depth: parent.depth + 1,
  }))
}

/** A directory's children. Names that no URI can express are left out, with a warning. */
export const childrenOf = (parent: Found): Stream.Stream<Found, MediaError> =>
  Stream.mapChunksEffect(allChildren(parent), (chunk) =>
    Effect.filter(chunk, ({ item }) =>
      isAddressable(item.name)
        ? Effect.succeed(true)
        : Effect.as(Effect.logWarning(`Left out ${JSON.stringify(item.name)} of ${shown(parent.address)}.`), false),
    ).pipe(Effect.map(Chunk.unsafeFromArray)),
  )

/** Whether an item is a link to a directory that is, or contains, one of the directories walked to reach it. */
export const isLoop = (found: Found): boolean => {
  if (!found.item.isLink || found.item._tag === "File") return false
  const target = keyOf(found.real)
  const isAbove = (other: Found | undefined): boolean =>
    other !== undefined && (keyOf(other.real).startsWith(target) || isAbove(other.parent))
  return isAbove(found.parent)
}

/** Everything under a directory, each directory before what it holds. */
export const descendants = (parent: Found): Stream.Stream<Found, MediaError> =>
  Stream.flatMap(childrenOf(parent), (found) =>
    isFile(found) || isLoop(found) ? Stream.succeed(found) : Stream.prepend(descendants(found), Chunk.of(found)),
  )
