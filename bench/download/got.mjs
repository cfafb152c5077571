import { createWriteStream } from "node:fs"
import { pipeline } from "node:stream/promises"
import got from "got"

const [url, destination] = process.argv.slice(2)

await pipeline(got.stream(url), createWriteStream(destination))
