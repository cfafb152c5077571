import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { buildSync } from "esbuild"
import * as StandIn from "#testing/StandIn"
import { envOf, projectRoot, run } from "./support/process.js"

const folder = join(projectRoot, "examples")

for (const name of readdirSync(folder).filter((file) => file.endsWith(".ts"))) {
  it.scopedLive(`examples/${name} runs against the built package`, () =>
    Effect.gen(function* () {
      const outfile = join(projectRoot, ".build/examples", name.replace(/\.ts$/, ".js"))
      buildSync({ entryPoints: [join(folder, name)], outfile, format: "esm" })
      const { status, stdout, stderr } = yield* run(process.execPath, [outfile], { env: envOf(yield* StandIn.make()) })
      expect(status, stdout + stderr).toBe(0)
      expect(stdout).not.toBe("")
    }),
  )
}

it("the README shows examples/first-program.ts", () => {
  const example = readFileSync(join(folder, "first-program.ts"), "utf8")
  expect(readFileSync(join(projectRoot, "README.md"), "utf8")).toContain(`\`\`\`ts\n${example}\`\`\``)
})
