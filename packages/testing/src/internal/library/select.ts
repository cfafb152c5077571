/** Filtering and ordering the ROM list. */
import * as Either from "effect/Either"
import * as Order from "effect/Order"
import * as Field from "../http/fields.js"
import type { ServerState } from "../serverState.js"
import { virtualCollections } from "./collections.js"
import { isPhysical, type Rom, sizeOf } from "./records.js"

const words = Field.optional(Field.list(Field.string))

/** The filters of `GET /api/roms` that the stand-in applies. */
export const filterFields = {
  search_term: Field.optional(Field.string),
  platform_ids: Field.optional(Field.list(Field.integer())),
  collection_id: Field.optional(Field.id),
  smart_collection_id: Field.optional(Field.id),
  virtual_collection_id: Field.optional(Field.string),
  matched: Field.optional(Field.boolean),
  missing: Field.optional(Field.boolean),
  physical: Field.optional(Field.boolean),
  statuses: words,
  statuses_logic: Field.optional(Field.string),
  updated_after: Field.optional(Field.moment),
  genres: words,
  franchises: words,
  regions: words,
  languages: words,
  tags: words,
} satisfies Field.Fields

/** The parsed values of `filterFields`. */
export type Filter = Partial<Field.Values<typeof filterFields>>

type Test = (rom: Rom) => boolean

const searching = (term: string): Test => {
  const alternatives = term
    .toLowerCase()
    .split("|")
    .map((terms) => terms.trim().split(/\s+/))
  return ({ title, fsName }) =>
    alternatives.some((terms) => terms.every((word) => `${title}\n${fsName}`.toLowerCase().includes(word)))
}

const among =
  (ids: ReadonlySet<number> | undefined): Test =>
  (rom) =>
    ids?.has(rom.id) ?? false

const anyOf = (
  wanted: ReadonlyArray<string> | null | undefined,
  valuesOf: (rom: Rom) => ReadonlyArray<string> | undefined,
) => wanted && ((rom: Rom) => valuesOf(rom)?.some((value) => wanted.includes(value)) ?? false)

/** Hidden ROMs are left out unless `statuses` names them. */
const byStatus =
  ({ statuses, statuses_logic: logic }: Filter): Test =>
  ({ props }) => {
    if (props?.hidden && !statuses?.includes("hidden")) return false
    if (!statuses) return true
    const has = (status: string) => props?.[status] === true || props?.status === status
    return logic === "all" ? statuses.every(has) : statuses.some(has) !== (logic === "none")
  }

export const select = (state: ServerState, filter: Filter): Array<Rom> => {
  const { search_term, platform_ids, collection_id, smart_collection_id, virtual_collection_id } = filter
  const { matched, missing, physical, updated_after } = filter
  const tests = [
    search_term && searching(search_term),
    platform_ids && ((rom: Rom) => platform_ids.includes(rom.platform.id)),
    collection_id && among(state.collections.get(collection_id)?.romIds),
    smart_collection_id && among(smartMembers(state, smart_collection_id)),
    virtual_collection_id && among(virtualCollections(state).find(({ id }) => id === virtual_collection_id)?.romIds),
    typeof matched === "boolean" && ((rom: Rom) => (rom.metadata.igdb_id !== undefined) === matched),
    typeof missing === "boolean" && ((rom: Rom) => rom.missing === missing),
    typeof state.since54(physical) === "boolean" && ((rom: Rom) => isPhysical(rom) === physical),
    byStatus(filter),
    typeof updated_after === "number" && ((rom: Rom) => rom.updatedAt > updated_after),
    anyOf(filter.genres, (rom) => rom.metadata.genres),
    anyOf(filter.franchises, (rom) => rom.metadata.franchises),
    anyOf(filter.regions, (rom) => rom.regions),
    anyOf(filter.languages, (rom) => rom.languages),
    anyOf(filter.tags, (rom) => rom.tags),
  ].filter((test) => typeof test === "function")
  return state.roms.where((rom) => tests.every((test) => test(rom)))
}

/** The ids that a smart collection's filter selects now. */
export const smartMembers = (state: ServerState, id: number): ReadonlySet<number> =>
  state.memo(`smart collection ${id}`, () => {
    const criteria = state.smartCollections.get(id)?.filter
    const filter = Field.struct(filterFields).parse({ ...criteria, smart_collection_id: null }, [])
    return new Set(criteria && Either.isRight(filter) ? select(state, filter.right).map((rom) => rom.id) : [])
  })

const byNumber = (key: (rom: Rom) => number) => Order.mapInput(Order.number, key)

const orders = new Map<string, Order.Order<Rom>>([
  ["id", byNumber((rom) => rom.id)],
  ["fs_name", Order.mapInput(Order.string, (rom) => rom.fsName)],
  ["fs_size_bytes", byNumber(sizeOf)],
  ["created_at", byNumber((rom) => rom.createdAt)],
  ["updated_at", byNumber((rom) => rom.updatedAt)],
])

/** The ROMs that pass a filter, in order. Like RomM, it orders by name when it does not know the column. */
export const listing = (state: ServerState, filter: Filter, by = "name", direction = "asc"): ReadonlyArray<Rom> =>
  state.memo(JSON.stringify([filter, by, direction]), () => {
    const order = orders.get(by.toLowerCase()) ?? Order.mapInput(Order.string, (rom: Rom) => rom.sortKey)
    return select(state, filter).sort(direction.toLowerCase() === "desc" ? Order.reverse(order) : order)
  })
