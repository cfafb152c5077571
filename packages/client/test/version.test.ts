import { readFileSync } from "node:fs"
import { expect, it } from "vitest"
import { version } from "#client/shared/PackageVersion"

it("names the version in package.json", () => {
  expect(version).toBe(JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8")).version)
})
