// One measurement: queue the jobs, stop, restore them in a second manager, and run them all.
import { join } from "node:path"
import * as HttpClient from "@effect/platform/HttpClient"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Disk, DownloadManager, DownloadStore } from "romm-effect/download"
import { NodeDownload } from "romm-effect/node"
import { peakRss } from "../peakRss.mjs"

const [folder, store, count] = process.argv.slice(2)
const size = Number(count)
const singles = 200
const figures = {}

const request = (index) => ({
  source: `http://server.invalid/roms/${index}.gb`,
  destination: join(folder, "roms", `${index}.gb`),
  size: 3,
  priority: index % 7,
})

const cpuSeconds = () => {
  const { system, user } = process.cpuUsage()
  return (system + user) / 1e6
}

const timed = (figure, effect, now = cpuSeconds) =>
  Effect.suspend(() => {
    const start = now()
    return Effect.tap(effect, () => {
      figures[figure] = now() - start
    })
  })

const heap = () => {
  globalThis.gc()
  return process.memoryUsage().heapUsed / 1e6
}

const before = heap()

// Every job is told that its file is in place, so that the queue is measured and not the network or the disk.
const withFilesInPlace = (disk) => ({
  ...disk,
  stat: (path) => Effect.succeed(path.endsWith(".gb") ? { isFile: true, size: 3 } : undefined),
})
const offline = Layer.succeed(
  HttpClient.HttpClient,
  HttpClient.make(() => Effect.dieMessage("A job was not skipped.")),
)

const fill = Effect.gen(function* () {
  const manager = yield* DownloadManager.make({ concurrency: 1 })
  // It holds the only slot, so all others stay queued.
  const source = { id: "never", open: () => Effect.never }
  yield* manager.add({ source, destination: join(folder, "blocker"), priority: 100 })

  const requests = Array.from({ length: size - singles }, (_, index) => request(index))
  yield* timed("queue all (CPU s)", manager.addAll(requests.splice(0)))
  const more = Array.from({ length: singles }, (_, index) => request(size - singles + index))
  yield* timed(
    "queue one more (ms)",
    Effect.forEach(more, manager.add, { discard: true }),
    () => performance.now() / singles,
  )
  figures["heap, all queued (MB)"] = heap() - before
})

const drain = Effect.gen(function* () {
  const manager = yield* DownloadManager.make({ concurrency: 8 })
  const batch = yield* timed("restore (CPU s)", manager.restore())
  const results = yield* timed("run all (CPU s)", batch.await)
  figures["heap, all done (MB)"] = heap() - before
  if (results.filter((result) => result.skipped).length !== size) throw new Error("The queue lost jobs.")
})

await Effect.zipRight(Effect.scoped(fill), Effect.scoped(drain)).pipe(
  Effect.updateService(Disk.Disk, withFilesInPlace),
  Effect.provide(store === "file" ? DownloadStore.layerFile(join(folder, "queue.jsonl")) : DownloadStore.layerMemory),
  Effect.provide([NodeDownload.layer, offline]),
  Effect.runPromise,
)
console.log(JSON.stringify({ ...figures, "peak RSS (MB)": peakRss() / 1e6 }))
