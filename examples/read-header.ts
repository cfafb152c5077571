// Reads the 80-byte header of each Game Boy ROM without downloading any, stepping from game to game.
import { Console, Effect, Encoding, Layer, Option } from "effect"
import { Media } from "romm-effect/media"
import { NodeMedia, NodeRomm } from "romm-effect/node"

const platform = "romm:///gb"

const headerOf = (uri: Media.Locator) =>
  Effect.gen(function* () {
    const file = yield* Media.open(uri)
    yield* file.seek(0x100)
    return yield* file.read(0x50)
  }).pipe(Effect.scoped)

const program = Effect.gen(function* () {
  let game = yield* Media.next(platform, platform, { kinds: ["rom"] })
  for (let shown = 0; shown < 10 && Option.isSome(game); shown++) {
    const { label, uri } = game.value
    const title = (yield* headerOf(uri)).subarray(0x34, 0x44)
    yield* Console.log(`${Encoding.encodeHex(title)}  ${label}`)
    game = yield* Media.next(platform, uri, { kinds: ["rom"] })
  }
})

await program.pipe(Effect.provide(Layer.provide(NodeMedia.layer(), NodeRomm.layerConfig)), Effect.runPromise)
