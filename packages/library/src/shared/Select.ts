import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Collections from "#client/generated/Collections"
import * as Platforms from "#client/generated/Platforms"
import type * as Roms from "#client/generated/Roms"
import * as Users from "#client/generated/Users"
import { type RomFilter, RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { matching } from "#client/shared/NearestWord"
import { findPlatforms } from "#client/shared/PlatformLookup"
import { onlyHidden } from "#client/shared/RomSearch"
import * as UnusableRom from "#client/shared/UnusableRom"
import type { Selection, SelectOptions } from "../Library.js"
import { AmbiguousCollection, InvalidSelection, type SelectionError, UnknownCollection } from "../LibraryError.js"

interface Candidate {
  readonly name: string
  /** Selects this one among several of its name. */
  readonly label: string
  readonly owner?: number
  readonly filter: Pick<Roms.ListInput, "collection_id" | "smart_collection_id" | "virtual_collection_id">
  /** Absent where the server works them out anew for each listing. */
  readonly members?: ReadonlyArray<number>
}

const findCollection = (collection: string): Effect.Effect<Candidate, SelectionError | RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const named = (candidates: ReadonlyArray<Candidate>) =>
      matching(candidates, collection, [(candidate) => candidate.name, (candidate) => candidate.label])

    const [regular, smart] = yield* Effect.all([romm.call(Collections.list()), romm.call(Collections.listSmart())], {
      concurrency: 2,
    })
    const candidates: Array<Candidate> = [
      ...regular.map(({ id, name, rom_ids, user_id }) => ({
        name,
        label: `collection:${id}`,
        owner: user_id,
        filter: { collection_id: id },
        members: rom_ids,
      })),
      ...smart.map(({ id, name, user_id }) => ({
        name,
        label: `smart:${id}`,
        owner: user_id,
        filter: { smart_collection_id: id },
      })),
    ]
    // Virtual collections can number thousands, and one that a person made should win over them anyway.
    if (named(candidates).length === 0) {
      for (const { id, name, rom_ids, type } of yield* romm.call(Collections.listVirtual({ type: "all" }))) {
        candidates.push({
          name,
          label: `virtual:${type}:${name}`,
          filter: { virtual_collection_id: id },
          members: rom_ids,
        })
      }
    }

    const found = named(candidates)
    if (!Arr.isNonEmptyArray(found)) {
      return yield* new UnknownCollection({ collection, known: [...new Set(candidates.map(({ name }) => name))] })
    }
    if (found.length === 1) return found[0]

    // Every user has a "Favourites", and some make theirs public.
    const me = yield* Effect.catchTag(romm.call(Users.me()), "Forbidden", () => Effect.succeed(undefined))
    const [own, another] = found.filter(({ owner }) => owner !== undefined && owner === me?.id)
    if (own !== undefined && another === undefined) return own
    return yield* new AmbiguousCollection({ collection, candidates: found.map(({ label }) => label) })
  })

const problemOf = ({ collection, roms = [], search }: Selection): string | undefined => {
  // The server reads `|` as "or", and a search without words as no filter.
  if (search !== undefined && /^[\s|]*$/.test(search)) return "The search text is empty. Give a word to look for."
  if (collection?.trim() === "") return "The collection's name is empty. Name a collection."
  const odd = roms.find((id) => !Number.isSafeInteger(id) || id < 1)
  return odd === undefined ? undefined : `${odd} is not a ROM id. Ids are whole numbers from 1 up.`
}

/** Whether a selection names platforms, a collection or a search. */
const hasFilter = ({ collection, platforms = [], search }: Selection): boolean =>
  platforms.length > 0 || (collection ?? search) !== undefined

/** A selection in the server's terms. */
export interface Query {
  readonly filter: RomFilter
  /** The server answers a filter that it cannot apply, such as a collection deleted meanwhile, with everything. */
  readonly has: (rom: Roms.Rom) => boolean
  /** As much of `has` as an id can tell. */
  readonly hasId: (id: number) => boolean
  readonly selectsHidden: boolean
}

const among = (ids: ReadonlyArray<number> | undefined) => {
  const set = new Set(ids)
  return (id: number) => ids === undefined || set.has(id)
}

/** Checks a selection, and looks up the platforms and the collection that it names. */
export const queryOf = (selection: Selection): Effect.Effect<Query, SelectionError | RommError, RommClient> =>
  Effect.gen(function* () {
    const problem = problemOf(selection)
    if (problem !== undefined) return yield* new InvalidSelection({ message: problem })
    const { platforms: slugs = [], roms = [], search } = selection
    if (selection.all !== true && roms.length === 0 && !hasFilter(selection)) {
      const remedy = "Give ROM ids, platforms, a collection or a search, or ask for all."
      return yield* new InvalidSelection({
        reason: "NothingSelected",
        remedy,
        message: `Nothing is selected. ${remedy}`,
      })
    }
    const romm = yield* RommClient
    const platforms = slugs.length === 0 ? undefined : yield* findPlatforms(yield* romm.call(Platforms.list()), slugs)
    const collection = selection.collection === undefined ? undefined : yield* findCollection(selection.collection)
    const platform_ids = platforms?.map((platform) => platform.id)

    const onPlatform = among(platform_ids)
    const inCollection = among(collection?.members)
    const isNamed = among(roms.length === 0 ? undefined : roms)
    const hasId = (id: number) => inCollection(id) && isNamed(id)
    return {
      filter: { ...collection?.filter, platform_ids, search_term: search },
      // A ROM is not left out for a field that cannot be read: that would pass for its deletion.
      has: (rom) =>
        (onPlatform(rom.platform_id) || !UnusableRom.isReadable(rom, "platform_id")) &&
        (hasId(rom.id) || !UnusableRom.isReadable(rom, "id")),
      hasId,
      selectsHidden: selection.hidden === true || roms.length > 0,
    }
  })

/** Whether a selection is only some ids, which are fetched one by one. */
export const isByIdAlone = (selection: Selection): boolean => (selection.roms ?? []).length > 0 && !hasFilter(selection)

/** The ROMs of a selection, with their files. Failing to list those for `onHidden` is an error only with `needsHidden`. */
export const selectRoms = (
  selection: Selection,
  { onHidden, needsHidden = false }: SelectOptions & { readonly needsHidden?: boolean | undefined } = {},
): Stream.Stream<Roms.Rom, SelectionError | RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { filter, has, selectsHidden } = yield* queryOf(selection)
    if (isByIdAlone(selection)) {
      const get = (id: number): Effect.Effect<Roms.Rom, RommError> => romm.call(UnusableRom.get(id))
      return Stream.mapEffect(Stream.fromIterable(new Set(selection.roms)), get, { concurrency: 4 })
    }

    const list = (narrowing: RomFilter) =>
      Stream.filter(romm.roms({ ...filter, ...narrowing }, { onUnusable: "keep" }), has)
    if (!selectsHidden && onHidden === undefined) return list({ with_files: true })
    // A ROM that is hidden between the two listings is in both.
    const seen = new Set<number>()
    const visible = Stream.mapChunks(list({ with_files: true }), (page) => {
      for (const { id } of page) seen.add(id)
      return page
    })
    const hidden = Stream.filter(
      list({ ...onlyHidden, with_files: selectsHidden || undefined }),
      ({ id }) => !seen.has(id),
    )
    if (selectsHidden) return Stream.concat(visible, hidden)
    const report = Stream.runForEach(hidden, (rom) => Effect.sync(() => onHidden?.(rom)))
    return Stream.concat(visible, Stream.execute(needsHidden ? report : Effect.ignore(report)))
  }).pipe(Stream.unwrap)
