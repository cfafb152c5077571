/** Changes to the user's own collections that take more than one endpoint: renaming, and favourites. */
import * as Effect from "effect/Effect"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import * as Collections from "./generated/Collections.js"
import * as Users from "./generated/Users.js"
import { call, type RommClient } from "./RommClient.js"
import type { RommError } from "./RommError.js"

const formOf = (fields: Record<string, string>): Content.Content =>
  Content.text(new URLSearchParams(fields).toString(), { type: "application/x-www-form-urlencoded" })

/**
 * Renames a regular collection, and leaves its members as they are.
 *
 * @example
 * import { UserCollections } from "romm-effect"
 *
 * const renamed = UserCollections.rename(3, "Handheld")
 */
export const rename = (id: number, name: string): Effect.Effect<Collections.Collection, RommError, RommClient> => {
  const update = (rom_ids: ReadonlyArray<number>) => Collections.update({ id, body: { name, rom_ids } })
  // Sending the listed members back would drop those that are hidden from the user, and `null` keeps them all.
  const keepingMembers = Endpoint.setBody(update([]), formOf({ name, rom_ids: "null" }))
  // A server that refuses `null` keeps hidden members by itself.
  return Effect.catchTag(call(keepingMembers), "ValidationError", () =>
    Effect.flatMap(call(Collections.get({ id })), ({ rom_ids }) => call(update(rom_ids))),
  )
}

/** The list also has other users' public collections, so only for a public one is it asked whose it is. */
const favoritesAmong = (
  collections: ReadonlyArray<Collections.Collection>,
): Effect.Effect<Collections.Collection | undefined, RommError, RommClient> => {
  const candidates = collections.filter(({ is_favorite }) => is_favorite)
  const own = candidates.find(({ is_public }) => !is_public)
  if (own !== undefined || candidates.length === 0) return Effect.succeed(own)
  return Effect.map(call(Users.me()), (me) => candidates.find(({ user_id }) => user_id === me?.id))
}

const findFavorites = Effect.suspend(() => Effect.flatMap(call(Collections.list()), favoritesAmong))

/** The web app's name for the collection, unless a regular one has it. */
const freeName = (collections: ReadonlyArray<Collections.Collection>): string => {
  const taken = new Set(collections.flatMap(({ is_favorite, name }) => (is_favorite ? [] : name.toLowerCase())))
  let name = "Favorites"
  for (let number = 2; taken.has(name.toLowerCase()); number++) name = `Favorites ${number}`
  return name
}

const findOrCreateFavorites = Effect.gen(function* () {
  const collections = yield* call(Collections.list())
  const found = yield* favoritesAmong(collections)
  if (found !== undefined) return found
  return yield* call(Collections.create({ is_favorite: true, body: { name: freeName(collections) } })).pipe(
    // Another fiber or device may have made it meanwhile, and its name is then refused as taken.
    Effect.catchTag("ServerError", "Conflict", (error) =>
      Effect.flatMap(findFavorites, (made) => (made === undefined ? Effect.fail(error) : Effect.succeed(made))),
    ),
  )
})

/** The ids of the user's favourite ROMs. */
export const favorites: Effect.Effect<ReadonlyArray<number>, RommError, RommClient> = Effect.map(
  findFavorites,
  (collection) => collection?.rom_ids ?? [],
)

/**
 * Marks ROMs as favourites, and gives the ids of all of them. RomM keeps favourites in a collection, which is made
 * if the user has none.
 *
 * @example
 * import { type Roms, UserCollections } from "romm-effect"
 *
 * const setFavorite = (rom: Roms.Rom, isFavorite: boolean) =>
 *   isFavorite ? UserCollections.addFavorites([rom.id]) : UserCollections.removeFavorites([rom.id])
 */
export const addFavorites = (romIds: Iterable<number>): Effect.Effect<ReadonlyArray<number>, RommError, RommClient> =>
  findOrCreateFavorites.pipe(
    Effect.flatMap(({ id }) => call(Collections.addRoms({ id, body: { rom_ids: [...romIds] } }))),
    Effect.map(({ rom_ids }) => rom_ids),
  )

/** Unmarks ROMs as favourites, and gives the ids of those that remain. */
export const removeFavorites = (
  romIds: Iterable<number>,
): Effect.Effect<ReadonlyArray<number>, RommError, RommClient> =>
  Effect.gen(function* () {
    const collection = yield* findFavorites
    if (collection === undefined) return []
    return (yield* call(Collections.removeRoms({ id: collection.id, body: { rom_ids: [...romIds] } }))).rom_ids
  })
