// Time and peak memory of an upload at two sizes, beside a plain node:http pipe of the same file.
import { execFile } from "node:child_process"
import { once } from "node:events"
import { mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs"
import { createServer } from "node:http"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import { inTurn, median, table } from "./measure.mjs"

const MiB = 1024 * 1024
const sizes = [256 * MiB, 2048 * MiB]
const senders = { "romm-effect": "sdk.mjs", "node:http pipe": "pipe.mjs" }
const folder = mkdtempSync(join(tmpdir(), "romm-bench-upload-"))

// It counts the bytes and keeps none, and the files are sparse, so that no disk is measured.
let received = 0
const server = createServer((request, response) =>
  request
    .on("data", (bytes) => {
      received += bytes.length
    })
    .on("end", () => {
      response.setHeader("content-type", "application/json")
      response.end(JSON.stringify({ upload_id: "1", received: 1, total: 1 }))
    }),
)
await once(server.listen(0, "127.0.0.1"), "listening")

const measure = (sender, size) => async () => {
  const path = join(folder, "Game.iso")
  writeFileSync(path, "")
  truncateSync(path, size)
  received = 0
  const program = fileURLToPath(new URL(`upload/${senders[sender]}`, import.meta.url))
  const { stdout } = await promisify(execFile)(process.execPath, [
    program,
    `http://127.0.0.1:${server.address().port}`,
    path,
  ])
  if (received !== size) throw new Error(`${sender} sent ${received} of ${size} bytes`)
  const { millis, peakKiB } = JSON.parse(stdout)
  return { "MiB/s": size / MiB / (millis / 1000), "Peak RSS, MiB": peakKiB / 1024 }
}

try {
  const names = Object.keys(senders)
  const samples = await inTurn(
    Object.fromEntries(names.flatMap((name) => sizes.map((size) => [`${name} ${size}`, measure(name, size)]))),
    Number(process.env.BENCH_ROUNDS ?? 3),
  )
  const rows = ["Peak RSS, MiB", "MiB/s"].flatMap((figure) =>
    names.map((name) => {
      const [small, large] = sizes.map((size) => median(samples[`${name} ${size}`].map((sample) => sample[figure])))
      return [figure, name, small.toFixed(0), large.toFixed(0), (large / small).toFixed(2)]
    }),
  )
  table(["Figure", "Sender", ...sizes.map((size) => `${size / MiB} MiB`), "Ratio"], rows)
} finally {
  server.close()
  rmSync(folder, { recursive: true, force: true })
}
