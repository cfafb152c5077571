import { rm } from "node:fs/promises"
import { join } from "node:path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Struct from "effect/Struct"
import * as Costs from "../costs.js"
import * as Field from "../http/fields.js"
import { acceptsGzip, crashed, empty, gzippedJson, json, type Reply, refuse, withHeaders } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import type { Hashes } from "../library/hashes.js"
import { pathOf, type Rom, removeRom } from "../library/records.js"
import { detailedRomView, fileView, propsView, romView } from "../library/romViews.js"
import { filterFields, listing } from "../library/select.js"
import type { ServerState } from "../serverState.js"

const filterValues = (state: ServerState, roms: ReadonlyArray<Rom>): object => {
  const distinct = <A>(valuesOf: (rom: Rom) => ReadonlyArray<A> | undefined) =>
    [...new Set(roms.flatMap((rom) => valuesOf(rom) ?? []))].sort()
  return {
    genres: distinct((rom) => rom.metadata.genres),
    franchises: distinct((rom) => rom.metadata.franchises),
    collections: [],
    companies: [],
    publishers: state.since54([]),
    developers: state.since54([]),
    game_modes: [],
    age_ratings: [],
    player_counts: distinct(() => ["1"]),
    regions: distinct((rom) => rom.regions),
    languages: distinct((rom) => rom.languages),
    tags: state.since5(distinct((rom) => rom.tags)),
    platforms: distinct((rom) => [rom.platform.id]).sort((a, b) => a - b),
  }
}

/** The index of the first ROM for each initial letter. */
const charIndex = (roms: ReadonlyArray<Rom>): object =>
  Object.fromEntries(roms.map(({ sortKey: [initial = ""] }, index) => [initial, index] as const).reverse())

const read = { scopes: ["roms.read"] }
const one = { ...read, path: { id: Field.id } }
const on = Field.or(Field.boolean, true)
const hash = Field.optional(Field.string)
const ids = Field.list(Field.integer())

const flag = Field.optional(Field.boolean)
const props = {
  hidden: flag,
  backlogged: flag,
  now_playing: flag,
  rating: Field.optional(Field.integer(0, 10)),
  status: Field.optional(Field.string),
}

const listFields = {
  ...filterFields,
  limit: Field.or(Field.integer(1, 10_000), 50),
  offset: Field.or(Field.integer(0), 0),
  order_by: Field.or(Field.string, "name"),
  order_dir: Field.or(Field.string, "asc"),
  with_files: Field.or(Field.boolean, false),
  with_char_index: on,
  with_filter_values: on,
  with_rom_id_index: on,
  with_total: on,
}

type ListQuery = Field.Values<typeof listFields>

const pageReply = (state: ServerState, query: ListQuery, encode: (page: object) => Reply): Reply => {
  const { limit, offset, order_by, order_dir } = query
  const filter = Struct.pick(query, ...Struct.keys(filterFields))
  const roms = listing(state, filter, order_by, order_dir)
  // 4.9.2 cannot leave out the index or the total.
  const indexed = state.since5(query.with_rom_id_index) ?? true
  const page = {
    items: roms.slice(offset, offset + limit).map((rom) => romView(state, rom, query.with_files)),
    total: indexed || query.with_total ? roms.length : null,
    limit,
    offset,
    char_index: query.with_char_index ? charIndex(listing(state, filter, "name", order_dir)) : {},
    rom_id_index: indexed ? roms.map(({ id }) => id) : [],
    filter_values: filterValues(state, query.with_filter_values ? roms : []),
  }
  return { ...encode(page), cost: Costs.page(page.items.length, page.rom_id_index.length) }
}

export const romRoutes: ReadonlyArray<Route> = [
  route("GET /api/roms", { ...read, query: listFields }, (query, { state, request }) => {
    // Compressed pages are kept, so that a benchmark's second walk measures the client and not the stand-in.
    const reply = acceptsGzip(request)
      ? state.memo(`page ${request.query}`, () => pageReply(state, query, gzippedJson))
      : pageReply(state, query, json)
    // Clients compare this time with the ROMs', so both come from one clock, which may be a test's.
    return withHeaders(reply, { date: new Date(state.now()).toUTCString() })
  }),

  route("GET /api/roms/identifiers", read, (_, { state }) => {
    const ids = listing(state, {}).map(({ id }) => id)
    return { ...json(ids), cost: Costs.identifiers(ids.length) }
  }),

  route("GET /api/roms/filters", read, (_, { state }) => json(filterValues(state, state.roms.all()))),

  route(
    "GET /api/roms/by-hash",
    { ...read, query: { crc_hash: hash, md5_hash: hash, sha1_hash: hash } },
    (wanted, { state }) => {
      const given = Struct.keys(wanted).filter((name) => wanted[name])
      if (given.length === 0) return refuse(400, "At least one metadata hash value must be provided")
      const matches = ({ hashes }: { readonly hashes: Hashes }) => given.some((name) => hashes[name] === wanted[name])
      const rom = state.roms.all().find((rom) => matches(rom) || rom.files.some(matches))
      return rom ? json(detailedRomView(state, rom)) : refuse(404, "No ROM or file found with given hash values")
    },
  ),

  route(
    "POST /api/roms/delete",
    { scopes: ["roms.write"], body: { roms: ids, delete_from_fs: Field.or(ids, []) } },
    function* ({ roms, delete_from_fs }, { state }) {
      const [unknown, known] = Arr.partition(roms, (id) => state.roms.has(id))
      for (const rom of known.flatMap((id) => state.roms.get(id) ?? [])) {
        removeRom(state, rom)
        if (!delete_from_fs.some((id) => id === rom.id)) continue
        yield* Effect.promise(() => rm(join(state.library, pathOf(rom)), { recursive: true, force: true }))
      }
      return json({
        successful_items: known.length,
        ...(state.since5({ failed_ids: unknown }) ?? { failed_items: unknown.length }),
        errors: unknown.map((id) => `ROM with ID ${id} not found`),
      })
    },
  ),

  route("GET /api/roms/{id}", one, ({ id }, { state }) =>
    Effect.map(state.roms.require(id), (rom) => json(detailedRomView(state, rom))),
  ),

  route("GET /api/roms/{id}/simple", { ...one, since: "5.2.0" }, ({ id }, { state }) =>
    Effect.map(state.roms.require(id), (rom) => json(romView(state, rom, true))),
  ),

  route(
    "PUT /api/roms/{id}/props",
    { ...one, scopes: ["roms.user.write"], body: props },
    ({ id, ...given }, { state }) =>
      Effect.map(state.roms.require(id), (rom) => {
        const row = { id: state.roms.where(({ props }) => props !== undefined).length + 1, user_id: 1, rom_id: id }
        rom.props = {
          ...row,
          ...rom.props,
          ...Object.fromEntries(Object.entries(given).filter(([, to]) => to !== null)),
        }
        return json(propsView(state, rom))
      }),
  ),

  // The id is a file's. 5.2.0 finds the file, then fails to render it.
  route("GET /api/roms/{id}/files", one, ({ id }, { state }) =>
    Effect.map(state.files.require(id), (file) => (state.version === "5.2.0" ? crashed : json(fileView(state, file)))),
  ),

  route(
    "DELETE /api/roms/{rom_id}/files/{file_id}",
    { scopes: ["roms.write"], since: "5.2.0", path: { rom_id: Field.id, file_id: Field.id } },
    function* ({ rom_id, file_id }, { state }) {
      const rom = yield* state.roms.require(rom_id)
      const file = rom.files.find(({ id }) => id === file_id)
      if (file === undefined) return yield* refuse(404, "File not found")
      rom.files = rom.files.filter((other) => other !== file)
      state.files.delete(file.id)
      yield* Effect.promise(() => rm(join(state.library, file.path), { force: true }))
      return empty(200)
    },
  ),
]
