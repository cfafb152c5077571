// Small typed calls on loopback. Each contender has a fresh process and decodes with the same Schema.
import { execFile, fork } from "node:child_process"
import { once } from "node:events"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import { inTurn, median, table } from "./measure.mjs"

const count = 10_000
const labels = {
  ours: "EndpointClient on NodeTransport",
  bareUndici: "bare HttpClient on NodeHttpClient.layerUndici",
  bareOurs: "bare HttpClient on NodeTransport",
  ky: "ky",
  got: "got",
}

const file = (name) => fileURLToPath(new URL(`calls/${name}.mjs`, import.meta.url))
const server = fork(file("server"))
const [port] = await once(server, "message")

try {
  for (const concurrency of [1, 16]) {
    const run = (name) => async () => {
      const args = [file("client"), name, `http://127.0.0.1:${port}`, count, concurrency]
      return Number((await promisify(execFile)(process.execPath, args)).stdout)
    }
    const samples = await inTurn(Object.fromEntries(Object.keys(labels).map((name) => [name, run(name)])))
    table(
      [`${count.toLocaleString("en")} calls, ${concurrency} at a time`, "Median", "Ours takes"],
      Object.entries(samples).map(([name, times]) => [
        labels[name],
        `${(median(times) / 1000).toFixed(2)} s`,
        `${(median(samples.ours) / median(times)).toFixed(2)}×`,
      ]),
    )
  }
} finally {
  server.disconnect()
}
