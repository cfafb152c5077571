// Time and memory of a queue at two sizes. Linear growth shows as a ratio near 10, constant cost as one near 1.
import { execFileSync } from "node:child_process"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { inTurn, median, table } from "./measure.mjs"

const sizes = [10_000, 100_000]
const stores = ["memory", "file"]
const worker = fileURLToPath(new URL("queue/run.mjs", import.meta.url))
const folder = mkdtempSync(join(tmpdir(), "romm-bench-queue-"))
const rounded = (value) => Number(value.toPrecision(3))

try {
  const measure = (store, size) => () =>
    JSON.parse(execFileSync(process.execPath, ["--expose-gc", worker, folder, store, `${size}`]))
  const samples = await inTurn(
    Object.fromEntries(stores.flatMap((store) => sizes.map((size) => [`${store} ${size}`, measure(store, size)]))),
    Number(process.env.BENCH_ROUNDS ?? 3),
  )

  const rows = stores.flatMap((store) =>
    Object.keys(samples[`${store} ${sizes[0]}`][0]).map((figure) => {
      const [small, large] = sizes.map((size) => median(samples[`${store} ${size}`].map((sample) => sample[figure])))
      return [store, figure, rounded(small), rounded(large), (large / small).toFixed(1)]
    }),
  )
  table(["Store", "Figure", ...sizes.map((size) => `${size.toLocaleString("en")} jobs`), "Ratio"], rows)
} finally {
  rmSync(folder, { recursive: true, force: true })
}
