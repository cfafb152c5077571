// Uploads a local file with progress, then bytes that are on no disk.
import { FileSystem } from "@effect/platform"
import { Console, Effect, Stream } from "effect"
import { Upload } from "romm-effect"
import { NodeRomm } from "romm-effect/node"

const program = Effect.gen(function* () {
  const fs = yield* FileSystem.FileSystem
  const path = `${yield* fs.makeTempDirectoryScoped()}/Café Racer (Homebrew).gb`
  yield* fs.writeFile(path, new Uint8Array(1024 * 1024))

  yield* Stream.runForEach(Upload.events(yield* Upload.file(path), { platform: "gb" }), (event) =>
    Console.log(event._tag === "Progress" ? `${event.sent} of ${event.total} bytes` : event._tag),
  )

  // Anything with a size that can be read by range is a source.
  const bytes = new TextEncoder().encode("made in memory")
  const source: Upload.Source = {
    name: "Tiny Demo.gb",
    size: bytes.length,
    read: (start, end) => Stream.succeed(bytes.subarray(start, end)),
  }
  yield* Upload.run(source, { platform: "gb" }).pipe(
    Effect.flatMap(({ name, size }) => Console.log(`${name}: ${size} bytes`)),
    Effect.catchTag("AlreadyExists", (error) => Console.log(error.message)),
  )
})

await program.pipe(Effect.scoped, Effect.provide(NodeRomm.layerConfig), Effect.runPromise)
