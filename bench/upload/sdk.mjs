import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { Upload } from "romm-effect"
import { NodeRomm } from "romm-effect/node"
import { peakRss } from "../peakRss.mjs"

const [url, path] = process.argv.slice(2)
const start = performance.now()
await Upload.file(path).pipe(
  Effect.flatMap((source) => Stream.runDrain(Upload.events(source, { platform: 1 }))),
  Effect.provide(NodeRomm.layer({ url, token: "rmm_bench", settingsFile: false })),
  Effect.runPromise,
)
console.log(JSON.stringify({ millis: performance.now() - start, peakKiB: peakRss() / 1024 }))
