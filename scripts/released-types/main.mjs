// Checks the types in dist/ against those of the last release.
// With `--renew [DIR]`, records the types of the package built in DIR (by default, this one) as the released ones.
import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { join, resolve } from "node:path"
import { fileURLToPath } from "node:url"
import { parseArgs } from "node:util"
import { accepted } from "./accepted.mjs"
import { findBreaks } from "./breaks.mjs"
import { movedModules, sourceOf } from "./moved.mjs"
import { formatSnapshot, takeSnapshot } from "./snapshot.mjs"

const root = fileURLToPath(new URL("../..", import.meta.url))
const file = join(root, "test/fixtures/release/types.json")
const { values, positionals } = parseArgs({ options: { renew: { type: "boolean" } }, allowPositionals: true })

const read = () => JSON.parse(readFileSync(file, "utf8"))
const publicPathsOf = ({ entries }) => Object.values(entries).flatMap(Object.values)

if (values.renew) {
  const [before, now] = [read(), takeSnapshot(resolve(positionals[0] ?? root))]
  // The paths of earlier releases stay promised.
  const moved = publicPathsOf(before).filter((path) => !publicPathsOf(now).includes(path))
  const typePaths = { ...Object.fromEntries(moved.map((path) => [path, ""])), ...before.typePaths, ...now.typePaths }
  writeFileSync(file, formatSnapshot({ ...now, typePaths }))
}

const snapshot = read()
const moved = movedModules(root)
// The compiler leaves the output of a deleted source file in dist/, where it would pass for the module.
const deleted = [...publicPathsOf(snapshot), ...Object.keys(snapshot.typePaths)]
  .filter((path) => !moved.has(path) && !existsSync(`${sourceOf(root, path)}.ts`))
  .map((path) => ({ name: path, problem: "its source file is gone. Say in moved.mjs where the module is now" }))

const breaks = [...deleted, ...findBreaks(root, snapshot, accepted)]
for (const { name, problem } of breaks) console.error(`${name}: ${problem}\n`)
if (breaks.length > 0) {
  console.error(`These changes break programs written for ${snapshot.version}. Module$Name is a type as it was released.
Undo them, or list one that breaks nobody in scripts/released-types/accepted.mjs, with the reason.`)
  process.exitCode = 1
}
