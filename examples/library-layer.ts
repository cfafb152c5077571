// A service of your own on top of RommClient. It leaves the server, the sign-in and the transport to the application.
import { NodeRuntime } from "@effect/platform-node"
import { Console, Effect, Layer, Option, Stream } from "effect"
import { Platforms, RommClient, Roms } from "romm-effect"
import { NodeRomm } from "romm-effect/node"

class Catalogue extends Effect.Service<Catalogue>()("example/Catalogue", {
  effect: Effect.gen(function* () {
    const romm = yield* RommClient.RommClient

    const platforms = yield* Effect.cachedWithTTL(romm.call(Platforms.list()), "10 minutes")

    const largest = Effect.fn("Catalogue.largest")((platform: Platforms.Platform) =>
      Stream.runFold(romm.roms({ platform_ids: [platform.id] }), Option.none<Roms.Rom>(), (best, rom) =>
        Option.exists(best, (other) => other.fs_size_bytes >= rom.fs_size_bytes) ? best : Option.some(rom),
      ),
    )

    const find = (id: number) =>
      romm.call(Roms.get({ id })).pipe(
        Effect.asSome,
        Effect.catchTag("NotFound", () => Effect.succeedNone),
      )

    return { platforms, largest, find }
  }),
}) {}

const program = Effect.gen(function* () {
  const catalogue = yield* Catalogue
  for (const platform of yield* catalogue.platforms) {
    const rom = yield* catalogue.largest(platform)
    if (Option.isSome(rom)) yield* Console.log(`The largest on ${platform.name} is ${rom.value.fs_name}`)
  }
  yield* Console.log(`ROM 999999 ${Option.isSome(yield* catalogue.find(999_999)) ? "exists" : "does not exist"}`)
})

program.pipe(Effect.provide(Catalogue.Default.pipe(Layer.provide(NodeRomm.layerConfig))), NodeRuntime.runMain)
