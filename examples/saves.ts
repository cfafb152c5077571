// Two devices share a save, both play on, and one of them settles the conflict.
import { FileSystem } from "@effect/platform"
import { Console, Effect, Stream } from "effect"
import { Library, SaveSync } from "romm-effect"
import { NodeRomm } from "romm-effect/node"
import { StandIn } from "romm-effect/testing"

const program = Effect.gen(function* () {
  const fs = yield* FileSystem.FileSystem
  const home = yield* fs.makeTempDirectoryScoped()
  const rom = yield* Effect.flatten(Stream.runHead(Library.select({ platforms: ["gb"] })))

  const play = (device: string, progress: string) =>
    Effect.zipRight(
      fs.makeDirectory(`${home}/${device}/gb`, { recursive: true }),
      fs.writeFileString(`${home}/${device}/gb/${rom.fs_name_no_ext}.srm`, progress),
    )

  const sync = (device: string, prefer?: "local" | "server") =>
    Stream.runForEach(SaveSync.events({ directory: `${home}/${device}`, deviceName: device, prefer }), (outcome) =>
      Console.log(`${device}: ${outcome._tag}`, outcome._tag === "Conflict" ? outcome.reason : ""),
    )

  yield* play("handheld", "level 1")
  yield* sync("handheld")
  yield* sync("desktop")

  yield* play("handheld", "level 2")
  yield* play("desktop", "level 3")
  yield* sync("handheld")
  yield* sync("desktop")

  yield* sync("desktop", "local")
  yield* sync("handheld")
})

// These saves are made up, so they go to a stand-in and not to your server.
await Effect.gen(function* () {
  const { url, token } = yield* StandIn.make()
  yield* Effect.provide(program, NodeRomm.layer({ url, token }))
}).pipe(Effect.scoped, Effect.runPromise)
