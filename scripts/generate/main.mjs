// Writes packages/client/src/generated/ and docs/endpoints.md from RomM's OpenAPI documents.
// Usage: npm run generate -- [--from DIR] [--to DIR], where DIR/<version>/openapi.json are the documents.
import { execFileSync } from "node:child_process"
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { createRequire } from "node:module"
import { dirname, join, resolve } from "node:path"
import { fileURLToPath } from "node:url"
import { parseArgs } from "node:util"
import { baseline } from "./changes.mjs"
import { describeApi } from "./documents.mjs"
import { renderIndex, renderResource } from "./modules.mjs"
import { operations } from "./names.mjs"
import { renderTable } from "./table.mjs"

const root = fileURLToPath(new URL("../..", import.meta.url))
const { from, to } = parseArgs({
  options: {
    from: { type: "string", default: join(root, "test/fixtures/romm") },
    to: { type: "string", default: root },
  },
}).values

const pathOf = (version) => join(from, version, "openapi.json")
if (!existsSync(pathOf(baseline))) {
  console.error(`There is no ${pathOf(baseline)}. Save a RomM ${baseline} server's there, or pass --from DIR.`)
  process.exit(1)
}
const versions = readdirSync(from)
  .filter((name) => /^\d+\.\d+\.\d+$/.test(name) && existsSync(pathOf(name)))
  .sort(new Intl.Collator("en", { numeric: true }).compare)

const api = describeApi(
  versions.map((version) => ({ version, json: JSON.parse(readFileSync(pathOf(version), "utf8")) })),
)
const resources = Object.keys(operations).toSorted()
const modules = resources.map((resource) => [resource, renderResource(resource, api)])

const folder = resolve(to, "packages/client/src/generated")
rmSync(folder, { recursive: true, force: true })
mkdirSync(folder, { recursive: true })
for (const [name, text] of [...modules, ["index", renderIndex(resources)]]) {
  writeFileSync(join(folder, `${name}.ts`), text)
}
const page = resolve(to, "docs/endpoints.md")
mkdirSync(dirname(page), { recursive: true })
writeFileSync(page, renderTable(resources, api, versions))

const biome = createRequire(import.meta.url).resolve("@biomejs/biome/bin/biome")
const flags = ["--write", "--vcs-enabled=false", `--config-path=${root}`]
execFileSync(process.execPath, [biome, "check", ...flags, folder, page], { stdio: "pipe", encoding: "utf8" })
console.log(`${api.operations.length} endpoints and ${api.models.size} models in ${resources.length} modules`)

const sections = [
  ["These changes would break programs. The types stay as they were. Settle each in changes.mjs:", api.breaks],
  ["Left out until the tables say more:", api.todo],
]
for (const [heading, lines] of sections.filter(([, lines]) => lines.length > 0)) {
  console.log(`\n${heading}\n${lines.map((line) => `- ${line}`).join("\n")}`)
  process.exitCode = 1
}
