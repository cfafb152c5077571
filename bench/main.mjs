// Runs each suite in turn, or those named: `npm run bench -- uri`.
import { spawnSync } from "node:child_process"
import { readdirSync } from "node:fs"
import { fileURLToPath } from "node:url"

const suffix = ".bench.mjs"
const suites = readdirSync(new URL(".", import.meta.url))
  .filter((file) => file.endsWith(suffix))
  .map((file) => file.slice(0, -suffix.length))

const named = process.argv.slice(2)
const unknown = named.find((name) => !suites.includes(name))
if (unknown !== undefined) {
  console.error(`There is no suite "${unknown}". Choose from: ${suites.join(", ")}.`)
  process.exit(2)
}

for (const suite of named.length > 0 ? named : suites) {
  console.log(`\n## ${suite}\n`)
  const file = fileURLToPath(new URL(suite + suffix, import.meta.url))
  if (spawnSync(process.execPath, [file], { stdio: "inherit" }).status !== 0) process.exitCode = 1
}
