// URIs as values: build one from plain text, follow a server's link, and address an archive member and a place.
import { Console, Effect, Option } from "effect"
import { GeoUri, MediaFragment, Mrl, Uri, UriBuilder } from "romm-effect/uri"

const program = Effect.gen(function* () {
  const api = yield* Uri.parse("https://me:secret@romm.example.com/api")
  const search = yield* UriBuilder.from(api)
    .appendSegment("roms")
    .appendParam("search_term", "Mario + Luigi & Co")
    .appendParam("platform_ids", [4, 7])
    .appendParam("collection_id", Option.none())
    .build()
  yield* Console.log(`Request: ${search}`)

  const link = yield* Uri.parseLenient("/assets/Pokémon Red [!].sav")
  const save = Uri.resolve(api, link)
  yield* Console.log(`Link:    ${save} is "${Uri.label(save)}"`)

  const archive = yield* Uri.fromFilePath("../videos/extras #1.zip", { directory: "/home/me/roms" })
  const clip = yield* MediaFragment.make({ t: { unit: "npt", start: 10, end: 20.5 } })
  const member = yield* Mrl.make({ uri: archive, members: ["Game on!.mkv"], extra: MediaFragment.format(clip) })
  yield* Console.log(`Member:  ${member}`)

  const arcade = yield* GeoUri.make({ lat: 35.6984, lng: 139.7731 }, { uncertainty: 25, zoom: 17 })
  yield* Console.log(`Place:   ${arcade}`)

  const error = yield* Effect.flip(Uri.parse("https://example.com/100%"))
  yield* Console.log(`Refused: ${error.message}`)
})

await Effect.runPromise(program)
