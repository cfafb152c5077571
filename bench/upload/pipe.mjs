import { once } from "node:events"
import { createReadStream, statSync } from "node:fs"
import { request } from "node:http"
import { peakRss } from "../peakRss.mjs"

const [url, path] = process.argv.slice(2)
const start = performance.now()
const put = request(url, { method: "PUT", headers: { "content-length": statSync(path).size }, agent: false })
createReadStream(path, { highWaterMark: 256 * 1024 }).pipe(put)
const [response] = await once(put, "response")
await once(response.resume(), "end")
console.log(JSON.stringify({ millis: performance.now() - start, peakKiB: peakRss() / 1024 }))
