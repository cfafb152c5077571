import { readFileSync } from "node:fs"
import { createRequire } from "node:module"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { buildSync } from "esbuild"
import * as StandIn from "#testing/StandIn"
import { projectRoot, run } from "../support/process.js"

it.scopedLive("the page in the docs, which calls one endpoint, keeps ten at most and works", () =>
  Effect.gen(function* () {
    const [, page] = /```ts\n(.*?)```/s.exec(readFileSync(join(projectRoot, "docs/installing.md"), "utf8"))
    const outfile = join(projectRoot, ".build/page.js")
    buildSync({
      stdin: {
        contents: `${page}console.log(await nameOf(...process.argv.slice(2), 1))`,
        loader: "ts",
        resolveDir: projectRoot,
      },
      outfile,
      bundle: true,
      format: "esm",
      tsconfigRaw: {},
    })
    const endpoints = Array.from(readFileSync(outfile, "utf8").matchAll(/\bpath: "(\/api\/.*?)"/g), ([, path]) => path)
    expect(endpoints).toContain("/api/roms/{id}")
    expect(endpoints.length, endpoints.join(" ")).toBeLessThanOrEqual(10)

    const { url, token } = yield* StandIn.make({ library: { "roms/gb/Only.gb": "a game" } })
    expect(yield* run(process.execPath, [outfile, url, token])).toMatchObject({ status: 0, stdout: "Only.gb\n" })
  }),
)

it.each(["RemoteFile", "generated/Roms", "node/Settings", "library/shared/Select", "dist/library/Library.js"])(
  "romm-effect/%s is private",
  (path) => expect(() => createRequire(import.meta.url).resolve(`romm-effect/${path}`)).toThrow('defined by "exports"'),
)
