// Many files through the SDK's queue: REQUESTS.json CONCURRENCY
import { readFileSync } from "node:fs"
import * as Effect from "effect/Effect"
import { DownloadManager, DownloadStore } from "romm-effect/download"
import { NodeDownload, NodeTransport } from "romm-effect/node"

const [requests, concurrency] = process.argv.slice(2)

await Effect.gen(function* () {
  const manager = yield* DownloadManager.make({ concurrency: Number(concurrency) })
  const batch = yield* manager.addAll(JSON.parse(readFileSync(requests, "utf8")))
  yield* batch.await
}).pipe(
  Effect.scoped,
  Effect.provide([DownloadStore.layerMemory, NodeDownload.layer, NodeTransport.layer()]),
  Effect.runPromise,
)
