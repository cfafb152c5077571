import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Collections from "#client/generated/Collections"
import * as RommClient from "#client/RommClient"
import * as UserCollections from "#client/UserCollections"
import { libraryOf, setUp } from "../../library/test/support.ts"

const paths = ["roms/gb/A.gb", "roms/gb/B.gb"]
const library = libraryOf(...paths)

it.scopedLive.each([
  ["4.9.2", ["PUT 200"]],
  ["5.2.0", ["PUT 200"]],
  ["5.4.1", ["PUT 422", "GET 200", "PUT 200"]],
])("renames a collection on %s, and keeps its members", ([version, requests]) =>
  Effect.gen(function* () {
    const { server, use } = yield* setUp({ library, version, collections: { Old: paths } })
    const name = "Crème & 50% + =月"
    expect(yield* use(UserCollections.rename(1, name))).toMatchObject({ name, rom_ids: [1, 2] })
    expect((yield* server.requests).map(({ method, status }) => `${method} ${status}`)).toEqual(requests)
    expect((yield* Effect.flip(use(UserCollections.rename(9, name))))._tag).toBe("NotFound")
  }),
)

it.scopedLive("keeps favourites in one collection, made on first use beside a namesake", () =>
  Effect.gen(function* () {
    const { use } = yield* setUp({ library, collections: { Favorites: paths } })
    expect(yield* use(UserCollections.favorites)).toEqual([])
    expect(yield* use(UserCollections.removeFavorites([1]))).toEqual([])

    yield* use(Effect.forEach([1, 2], (id) => UserCollections.addFavorites([id]), { concurrency: 2 }))
    expect(yield* use(UserCollections.favorites)).toEqual([1, 2])
    expect(yield* use(UserCollections.removeFavorites([1]))).toEqual([2])
    expect(yield* use(RommClient.call(Collections.list()))).toMatchObject([
      { name: "Favorites", is_favorite: false, rom_ids: [1, 2] },
      { name: "Favorites 2", is_favorite: true, rom_ids: [2] },
    ])
  }),
)
