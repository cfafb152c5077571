// Downloads a whole library, two files at a time, with live progress and a line for each file that ends.
import { Console, Duration, Effect, Either, Stream } from "effect"
import { Library } from "romm-effect"
import { NodeRomm } from "romm-effect/node"

const program = Effect.gen(function* () {
  const downloads = yield* Library.download(Library.select({ all: true }), { directory: "roms" })

  const progress = Stream.map(downloads.progress.changes, ({ bytesPerSecond, counts, received, timeLeft, total }) => {
    const pace = timeLeft === undefined ? "" : `, ${bytesPerSecond} B/s, ${Duration.format(timeLeft)} left`
    return `${received} of ${total} bytes, ${counts.Queued} files waiting${pace}`
  })

  // One failure stops nothing: each file has its own outcome.
  const endings = Stream.map(downloads.outcomes, ({ file, result }) =>
    Either.match(result, {
      onLeft: (error) => `failed: ${error.message}`,
      onRight: ({ verification }) => `${file.name}: ${verification._tag}`,
    }),
  )

  // Both streams end with the last file.
  yield* Stream.runForEach(Stream.merge(progress, endings), Console.log)
})

await program.pipe(Effect.provide(NodeRomm.layer({ downloads: { concurrency: 2 } })), Effect.runPromise)
