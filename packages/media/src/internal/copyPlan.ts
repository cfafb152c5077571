/** Works out a whole copy before any byte moves, so that one that must be refused leaves nothing behind. */
import * as Effect from "effect/Effect"
import { identity } from "effect/Function"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { isUnsafe } from "#storage/shared/Names"
import * as Uri from "#uri/Uri"
import type { CopyOptions } from "../Media.js"
import { AlreadyExists, BadReference, BadUri, IntoItself, type MediaError } from "../MediaError.js"
import type { FitNames, Item } from "../MediaProvider.js"
import {
  allChildren,
  badReference,
  type Found,
  ifFound,
  isFile,
  isLoop,
  lookUp,
  type Target,
  unsupported,
} from "../shared/Lookup.js"
import { type Address, child, keyOf, namesDirectory, shown } from "../shared/MediaAddress.js"

export interface Step<I extends Item = Item> {
  readonly from: Found<I>
  readonly to: Address
  /** What is at `to` already. */
  readonly existing: Found | undefined
  /** Whether `to` spells some name differently. */
  readonly renamed: boolean
}

/** The nearest thing that exists at or above an address. */
const findNearestExisting = (target: Target): Effect.Effect<Found | undefined, MediaError> =>
  Effect.flatMap(ifFound(lookUp(target)), (found) => {
    const parent = Uri.parent(target.address.base)
    if (found !== undefined || Option.isNone(parent)) return Effect.succeed(found)
    return findNearestExisting({ ...target, address: { base: parent.value, members: [] } })
  })

/** Whether a URI is one of `keys`, or lies under one. */
const isWithin = (keys: ReadonlySet<string>, uri: Uri.Uri): boolean => {
  const key = keyOf(uri)
  return [...key.matchAll(/\//g)].some(({ index }) => keys.has(key.slice(0, index + 1)))
}

const conflictOf = ({ existing, from, to }: Step, options: CopyOptions): MediaError | undefined => {
  if (isFile(from) && namesDirectory(to)) return badReference(to, "IsDirectory")
  if (existing === undefined) return undefined
  if (isFile(from) !== isFile(existing)) return badReference(to, isFile(from) ? "IsDirectory" : "NotDirectory")
  const isSettled = !isFile(from) || options.overwrite || options.skipExisting
  return isSettled ? undefined : new AlreadyExists({ uri: shown(to) })
}

/** The steps of a copy, each directory before what it holds. */
export const planCopy = (
  source: Found,
  target: Target,
  options: CopyOptions,
): Effect.Effect<ReadonlyArray<Step>, MediaError> =>
  Effect.gen(function* () {
    const { address, provider } = target
    const intoItself = (to: Address) => new IntoItself({ from: shown(source.address), to: shown(to) })
    if (!isFile(source) && !options.recursive) return yield* badReference(source.address, "IsDirectory")

    const nearestExisting = yield* findNearestExisting(target)
    const existing = nearestExisting?.address === address ? nearestExisting : undefined
    if (nearestExisting !== undefined && isFile(nearestExisting) && (options.into || existing === undefined)) {
      return yield* badReference(nearestExisting.address, "NotDirectory")
    }
    if (nearestExisting !== undefined && isWithin(new Set([keyOf(source.real)]), nearestExisting.real))
      return yield* intoItself(address)

    const needsNames = options.into || !isFile(source)
    const fitNames: FitNames =
      needsNames && nearestExisting && provider.fitNames
        ? yield* provider.fitNames(nearestExisting.address.base)
        : identity
    const steps: Array<Step> = []

    const visit = (step: Step): Effect.Effect<void, MediaError> =>
      Effect.gen(function* () {
        steps.push(step)
        if (isFile(step.from)) return
        if (isLoop(step.from)) return yield* badReference(step.from.address, "Loop")
        if (step.existing === undefined && provider.makeDirectory === undefined) {
          return yield* unsupported({ provider, address: step.to }, "make a directory")
        }
        yield* visitAll([...(yield* Stream.runCollect(allChildren(step.from)))], step)
      })

    const visitAll = Effect.fnUntraced(function* (children: ReadonlyArray<Found>, parent: Step) {
      const names = children.map(({ item }) => item.name)
      const seen = new Set<string>()
      const entry = names.find((name) => isUnsafe(name) || seen.size === seen.add(name).size)
      if (entry !== undefined) {
        return yield* new BadReference({ uri: shown(parent.from.address), reason: "UnsafeName", entry })
      }
      const fitted = fitNames(names)
      for (const [index, from] of children.entries()) {
        const name = fitted[index] ?? from.item.name
        const to = child(parent.to, name)
        const existing =
          parent.existing && !isFile(parent.existing) ? yield* ifFound(lookUp({ provider, address: to })) : undefined
        yield* visit({ from, to, existing, renamed: parent.renamed || name !== from.item.name })
      }
    })

    const root = { from: source, to: address, existing, renamed: false }
    const isNamed = source.item.name !== ""
    if (options.into && !isNamed && isFile(source)) {
      return yield* new BadUri({ problem: "The source has no name. Give the destination one" })
    }
    yield* options.into && isNamed ? visitAll([source], root) : visit(root)

    // Links on either side can lead back into the source from anywhere in the tree.
    const sources = new Set(steps.map(({ from }) => keyOf(from.real)))
    if (nearestExisting !== undefined && isWithin(sources, nearestExisting.real)) return yield* intoItself(address)
    for (const step of steps) {
      if (step.existing !== undefined && isWithin(sources, step.existing.real)) return yield* intoItself(step.to)
      const conflict = conflictOf(step, options)
      if (conflict !== undefined) return yield* conflict
    }
    return steps
  })
