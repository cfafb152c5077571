/** A list of an eighth of the size limit, under an eighth of a 512 MB heap and what the command itself needs. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as StandIn from "#testing/StandIn"
import { romm } from "./support/command.js"
import { envOf, rommBin, run, scratch } from "./support/process.js"

const size = 8 * 1024 * 1024

const filled = (entryOf) => {
  const entries = []
  for (let length = 0; length < size; length += entries.at(-1).length) entries.push(entryOf(entries.length))
  return entries.join("")
}

// One character beyond Latin-1 doubles the memory of the whole text.
const lists = {
  batocera: ["roms/gb/gamelist.xml", '<?xml version="1.0"?>\n<gameList><!--竜-->', "</gameList>"],
  retroarch: ["playlists/Nintendo - Game Boy.lpl", '{"name":"竜","items":[{}', "]}"],
}

it.scopedLive.each([
  ["batocera", (n) => `<game><path>${n}</path><a/><b/></game>`],
  ["retroarch", (n) => `,{"path":"${n}"},{},[]`],
])("a %s list of tiny entries is merged in a small heap, and keeps all that it held", ([frontend, entryOf]) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library: { "roms/gb/Quest.gb": "rom" } })
    const [cwd, env] = [yield* scratch, envOf(server)]
    const [name, head, tail] = lists[frontend]
    const [path, before] = [join(cwd, name), head + filled(entryOf)]
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, before + tail)
    yield* romm(["device", "init", cwd, "--frontend", frontend, "--all"], { env })
    const { status } = yield* run(process.execPath, ["--max-old-space-size=96", rommBin, "device", "sync", cwd], {
      env,
    })
    const after = readFileSync(path, "utf8")
    expect([status, after.startsWith(before)]).toEqual([0, true])
    expect(after.slice(before.length)).toContain("Quest.gb")
  }),
)
