import { existsSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { describe, it } from "vitest"

const root = fileURLToPath(new URL("../../../shared", import.meta.url))

/** A path among the recordings and public test cases, which sit beside the project and not in it. */
export const sharedPath = (...segments) => join(root, ...segments)

/** A suite that reads `../shared`. Read it inside `body` only: without the folder, `body` never runs. */
export const describeShared = (name, body) => {
  if (existsSync(root)) return describe(name, body)
  console.warn(`Skipping "${name}": there is no ../shared folder with the recordings.`)
  return describe.skip(name, () => it("needs ../shared"))
}
