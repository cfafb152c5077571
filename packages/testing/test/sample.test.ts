import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as StandIn from "#testing/StandIn"
import { json } from "./support.js"

it.scoped("has a sample library with collections of each kind, and siblings", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make()
    const names = (path) => Effect.map(json(standIn, path), (body) => (body.items ?? body).map(({ name }) => name))
    const [adventure] = yield* json(standIn, "/api/collections/virtual?type=genre")

    expect(yield* names("/api/roms?collection_id=1")).toEqual(["Lantern Moth", "Tidewater Chronicle"])
    expect(yield* names("/api/roms?smart_collection_id=1")).toEqual(["月のうさぎ"])
    expect(yield* names(`/api/roms?virtual_collection_id=${adventure.id}`)).toEqual([
      "Copper Knight",
      "Lantern Moth",
      "Lantern Moth",
    ])
    expect(yield* json(standIn, `/api/collections/virtual/${adventure.id}`)).toEqual(adventure)

    const {
      items: [europe, usa],
    } = yield* json(standIn, "/api/roms?search_term=moth%20lantern")
    expect(europe.sibling_roms).toMatchObject([{ id: usa.id, fs_name_no_ext: "Lantern Moth (USA)" }])
  }),
)
