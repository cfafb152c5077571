// An endpoint of your own: here a narrow view of the platforms, decoded into a class.
import { NodeRuntime } from "@effect/platform-node"
import { Console, Effect, Schema } from "effect"
import { Endpoint, Requirements, RommClient } from "romm-effect"
import { NodeRomm } from "romm-effect/node"

class Shelf extends Schema.Class<Shelf>("Shelf")({ name: Schema.String, rom_count: Schema.Int }) {
  get label(): string {
    return `${this.name}: ${"#".repeat(Math.min(this.rom_count, 40))} ${this.rom_count}`
  }
}

const listShelves = Endpoint.make({
  name: "Shelves.list",
  method: "GET",
  path: "/api/platforms",
  query: { updated_after: Schema.optional(Schema.DateTimeUtc) },
  result: Endpoint.json(Schema.Array(Shelf)),
  annotations: Requirements.annotations({ scopes: ["platforms.read"] }),
})

const program = Effect.gen(function* () {
  const romm = yield* RommClient.RommClient
  const shelves = yield* romm.call(listShelves().pipe(Endpoint.timeout("10 seconds")))
  for (const shelf of shelves) yield* Console.log(shelf.label)
})

program.pipe(Effect.provide(NodeRomm.layerConfig), NodeRuntime.runMain)
