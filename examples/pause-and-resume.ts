// Pauses a download, shuts everything down, and finishes it from the stored queue.
import { Console, Effect, Stream } from "effect"
import { Library } from "romm-effect"
import { NodeRomm } from "romm-effect/node"

const queueFile = "roms/.romm/queue.jsonl"

const startAndPause = Effect.gen(function* () {
  const job = yield* Library.download(Library.select({ all: true }), { directory: "roms" })
  yield* job.progress.changes.pipe(
    Stream.takeUntil(({ received }) => received > 0),
    Stream.runDrain,
  )
  yield* job.pause
  const { counts, received, total } = yield* job.progress.get
  yield* Console.log(`Paused ${counts.Paused} files at ${received} of ${total} bytes`)
})

const resume = Effect.gen(function* () {
  const batch = yield* Library.restore()
  yield* batch.resume
  const results = yield* batch.await
  const fetched = results.reduce((sum, result) => sum + result.transferred, 0)
  yield* Console.log(`Finished ${results.length} files by fetching ${fetched} more bytes`)
})

// The cap leaves time to pause. The second run could as well be another process on another day.
const slow = NodeRomm.layer({ queueFile, downloads: { limitRate: 200_000 } })
await startAndPause.pipe(Effect.provide(slow), Effect.runPromise)
await resume.pipe(Effect.provide(NodeRomm.layer({ queueFile })), Effect.runPromise)
