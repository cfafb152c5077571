export const median = (values) => {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = sorted.length >> 1
  return sorted.length % 2 === 1 ? sorted[middle] : (sorted[middle - 1] + sorted[middle]) / 2
}

/** Runs the contenders in turn, each round starting one later, so that drift and order fall on all alike. */
export const inTurn = async (contenders, rounds = Number(process.env.BENCH_ROUNDS ?? 5)) => {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]))
  for (let round = 0; round < rounds; round++) {
    const order = Object.entries(contenders)
    order.push(...order.splice(0, round % order.length))
    for (const [name, run] of order) samples[name].push(await run())
  }
  return samples
}

/** Prints a Markdown table, ready for docs/performance.md. */
export const table = (header, rows) => {
  const line = (cells) => `| ${cells.join(" | ")} |`
  console.log([line(header), `|${"---|".repeat(header.length)}`, ...rows.map(line), ""].join("\n"))
}
