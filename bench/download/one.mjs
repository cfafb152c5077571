// One file through the SDK: URL DESTINATION [OPTIONS AS JSON]
import * as Effect from "effect/Effect"
import { Download, Source } from "romm-effect/download"
import { NodeDownload, NodeTransport } from "romm-effect/node"

const [url, destination, options = "{}"] = process.argv.slice(2)

await Download.run({ source: Source.url(url), destination, ...JSON.parse(options) }).pipe(
  Effect.provide([NodeDownload.layer, NodeTransport.layer()]),
  Effect.runPromise,
)
