import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as StandIn from "#testing/StandIn"
import { envOf, projectRoot, run, scratch, tree } from "../support/process.js"

const manifest = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"))

// npm needs this machine's registry settings, but not those of the npm that runs these tests.
const machine = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_|ROMM_|API_|INIT_CWD|NODE_ENV|VITEST)/.test(name)),
)

const succeed = (cwd, [command, ...args], env = {}) =>
  Effect.gen(function* () {
    const result = yield* run(command, args, { cwd, env: { ...machine, XDG_CONFIG_HOME: cwd, ...env } })
    expect(result.status, `${command} ${args.join(" ")}\n${result.stdout}\n${result.stderr}`).toBe(0)
    return result
  })

const tarball = Effect.gen(function* () {
  const folder = yield* scratch
  yield* succeed(projectRoot, ["npm", "pack", "--pack-destination", folder])
  return join(folder, `${manifest.name}-${manifest.version}.tgz`)
})

// Its declarations must name our types, which they can through the `./types/*` export.
const libraryOnTop = `
import { Library, Roms } from "romm-effect"
import { Uri } from "romm-effect/uri"
export const endpoint = Roms.get({ id: 1 })
export const download = Library.download(Library.select({ all: true }), { directory: "roms" })
export const uri = Uri.parse("a:b")
`

const worksWhenInstalled = (spec) =>
  Effect.gen(function* () {
    const app = yield* scratch
    const server = yield* StandIn.make()
    const library = yield* tree(join(server.library, "roms"))
    writeFileSync(join(app, "package.json"), JSON.stringify({ private: true, type: "module" }))
    yield* succeed(app, ["npm", "install", spec])

    yield* succeed(app, ["npx", "romm", "download", "--all", "--to", "all"], envOf(server))
    expect(yield* tree(join(app, "all"))).toMatchObject(library)

    const entries = Object.keys(manifest.exports).filter((entry) => /^\.(\/\w+)?$/.test(entry))
    const imports = entries.map((entry, index) => `export * as entry${index} from "romm-effect${entry.slice(1)}"\n`)
    const [, example] = /```ts\n(.*?)```/s.exec(readFileSync(join(projectRoot, "README.md"), "utf8"))
    writeFileSync(join(app, "entries.ts"), imports.join(""))
    writeFileSync(join(app, "example.ts"), example)
    writeFileSync(join(app, "library.ts"), libraryOnTop)
    // TypeScript 5, where the project builds with 7: the declarations must suit both.
    yield* succeed(app, ["npm", "install", "--save-dev", "typescript@5", "@types/node@20"])
    const strictly = "--strict --declaration --skipLibCheck --module nodenext --target es2022".split(" ")
    yield* succeed(app, ["npx", "tsc", ...strictly, "entries.ts", "example.ts", "library.ts"])
    yield* succeed(app, ["node", "entries.js"])
    yield* succeed(app, ["node", "example.js"], envOf(server))
    const fetched = yield* tree(join(app, "roms"))
    expect(fetched).not.toEqual({})
    expect(library).toMatchObject(fetched)
  })

it.scopedLive("the tarball passes publint and are-the-types-wrong", () =>
  Effect.gen(function* () {
    const file = yield* tarball
    yield* succeed(projectRoot, ["npx", "publint", "--strict", file])
    yield* succeed(projectRoot, ["npx", "attw", "--profile", "esm-only", file])
  }),
)

it.scopedLive("works when installed from the tarball", () => Effect.flatMap(tarball, worksWhenInstalled))

it.scopedLive("works when installed from a git URL", () => worksWhenInstalled(`git+${pathToFileURL(projectRoot)}`))

it.scopedLive("npm start alone works in a fresh clone, and leaves it clean", () =>
  Effect.gen(function* () {
    const clone = join(yield* scratch, "romm-effect")
    mkdirSync(clone)
    yield* succeed(clone, ["git", "clone", projectRoot, "."])

    const demo = yield* succeed(clone, ["npm", "start"])
    expect(demo.stderr).toContain("dropped one connection")
    expect(demo.stderr).toContain("ROMM_URL")
    expect(existsSync(join(clone, "demo"))).toBe(true)
    expect((yield* succeed(clone, ["git", "status", "--porcelain"])).stdout).toBe("")

    const version = yield* succeed(clone, ["npm", "start", "--silent", "--", "--version"])
    expect(version.stdout.trim()).toBe(manifest.version)
  }),
)
