import * as Effect from "effect/Effect"
import { account } from "../accounts.js"
import * as Field from "../http/fields.js"
import { json, refuse } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import { addCollection, type Collection, type VirtualCollection, virtualCollections } from "../library/collections.js"
import { smartMembers } from "../library/select.js"
import { collectionNotFound, type ServerState, timesView } from "../serverState.js"

const common = (romIds: ReadonlySet<number>): object => ({
  rom_ids: [...romIds].sort((a, b) => a - b),
  rom_count: romIds.size,
  path_cover_small: null,
  path_cover_large: null,
  path_covers_small: [],
  path_covers_large: [],
  is_public: false,
  is_favorite: false,
  is_virtual: false,
  is_smart: false,
})

const view = (state: ServerState, collection: Collection): object => {
  const { id, name, description, filter } = collection
  return {
    id,
    name,
    description,
    ...common(filter ? smartMembers(state, id) : collection.romIds),
    ...(filter
      ? { is_smart: true, filter_criteria: filter, filter_summary: collection.filterSummary ?? JSON.stringify(filter) }
      : { url_cover: "", is_favorite: collection.isFavorite ?? false }),
    ...timesView(collection),
    user_id: 1,
    owner_username: account.username,
  }
}

const virtualView = (state: ServerState, { romIds, ...collection }: VirtualCollection): object => ({
  ...collection,
  description: `A collection of games in the ${collection.name} ${collection.type}`,
  ...common(romIds),
  is_virtual: true,
  ...timesView({ createdAt: state.startedAt, updatedAt: state.startedAt }),
})

const change = (state: ServerState, id: number, apply: (collection: Collection) => void) =>
  Effect.map(state.collections.require(id), (collection) => {
    apply(collection)
    collection.updatedAt = state.stamp()
    return json(view(state, collection))
  })

const addRoms = (state: ServerState, { romIds }: Collection, ids: ReadonlyArray<number>): void => {
  for (const id of ids) if (state.roms.has(id)) romIds.add(id)
}

const read = { scopes: ["collections.read"] }
const write = { scopes: ["collections.write"] }
const path = { id: Field.integer() }
const members = { rom_ids: Field.list(Field.integer()) }
const named = { name: Field.or(Field.string, ""), description: Field.or(Field.string, "") }

/** The routes that plain and smart collections have alike. */
const routesOfTable = (kind: string, table: "collections" | "smartCollections"): ReadonlyArray<Route> => [
  route(`GET /api/collections${kind}`, read, (_, { state }) =>
    json(state[table].all().map((each) => view(state, each))),
  ),

  route(`GET /api/collections${kind}/identifiers`, read, (_, { state }) => json([...state[table].keys()])),

  route(`GET /api/collections${kind}/{id}`, { ...read, path }, ({ id }, { state }) =>
    Effect.map(state[table].require(id), (collection) => json(view(state, collection))),
  ),

  route(`DELETE /api/collections${kind}/{id}`, { ...write, path }, ({ id }, { state }) =>
    state[table].delete(id) ? json(null) : refuse(404, collectionNotFound(id)),
  ),
]

export const collectionRoutes: ReadonlyArray<Route> = [
  route("GET /api/collections/virtual", { ...read, query: { type: Field.string } }, ({ type }, { state }) => {
    const collections = virtualCollections(state).filter((each) => type === "all" || each.type === type)
    return json(collections.map((each) => virtualView(state, each)))
  }),

  route("GET /api/collections/virtual/{id}", { ...read, path: { id: Field.string } }, ({ id }, { state }) => {
    const collection = virtualCollections(state).find((each) => each.id === id)
    return collection ? json(virtualView(state, collection)) : refuse(404, collectionNotFound(id))
  }),

  ...routesOfTable("/smart", "smartCollections"),
  ...routesOfTable("", "collections"),

  route(
    "POST /api/collections",
    { ...write, query: { is_favorite: Field.or(Field.boolean, false) }, body: named },
    ({ is_favorite: isFavorite, ...fields }, { state }) =>
      state.collections.all().some(({ name }) => name === fields.name)
        ? refuse(500, `Collection with name '${fields.name}' already exists`)
        : json(view(state, addCollection(state, { ...fields, isFavorite }))),
  ),

  route(
    "POST /api/collections/smart",
    { ...write, body: { ...named, filter_criteria: Field.or(Field.string, "{}") } },
    ({ filter_criteria: filterSummary, ...fields }, { state }) =>
      Effect.try(() => Object(JSON.parse(filterSummary))).pipe(
        Effect.orElse(() => refuse(422, "Invalid JSON for filter_criteria field")),
        Effect.map((filter) => json(view(state, addCollection(state, { ...fields, filter, filterSummary })))),
      ),
  ),

  route(
    "PUT /api/collections/{id}",
    {
      ...write,
      path,
      body: { rom_ids: Field.string, name: Field.optional(Field.string), description: Field.optional(Field.string) },
    },
    ({ id, name, description, rom_ids }, { state }) =>
      Effect.try((): Array<number> | null => JSON.parse(rom_ids)).pipe(
        Effect.filterOrFail((ids) => Array.isArray(ids) || (ids === null && state.version !== "5.4.1")),
        Effect.orElse(() => refuse(422, "Invalid list for rom_ids field in update collection")),
        Effect.flatMap((ids) =>
          change(state, id, (collection) => {
            collection.name = name || collection.name
            collection.description = description || collection.description
            if (ids !== null) collection.romIds.clear()
            addRoms(state, collection, ids ?? [])
          }),
        ),
      ),
  ),

  route("POST /api/collections/{id}/roms", { ...write, path, body: members }, ({ id, rom_ids }, { state }) =>
    change(state, id, (collection) => addRoms(state, collection, rom_ids)),
  ),

  route("DELETE /api/collections/{id}/roms", { ...write, path, body: members }, ({ id, rom_ids }, { state }) =>
    change(state, id, ({ romIds }) => {
      for (const romId of rom_ids) romIds.delete(romId)
    }),
  ),
]
