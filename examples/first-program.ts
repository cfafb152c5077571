import { Effect, Stream } from "effect"
import { Library, RommClient, Roms } from "romm-effect"
import { NodeRomm } from "romm-effect/node"

const program = Effect.gen(function* () {
  const romm = yield* RommClient.RommClient
  const page = yield* romm.call(Roms.list({ limit: 3 })) // a plain value, run by the client
  const job = yield* Library.download(page.items, { directory: "roms" }) // queued, resumable, verified
  yield* Stream.runForEach(job.progress.changes, ({ received, total }) => Effect.log(`${received} of ${total} bytes`))
  for (const { path, verification } of yield* job.await) yield* Effect.log(path, verification._tag)
})

// Reads ROMM_URL and ROMM_TOKEN, or what `romm login` saved.
await program.pipe(Effect.provide(NodeRomm.layerConfig), Effect.runPromise)
