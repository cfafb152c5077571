/** A device knows its games by platform, name and hash, and has a name of its own. */
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { libraryOf } from "../packages/mirror/test/support.js"
import { setUpCard } from "./support/card.js"

const [a, b, c] = ["A", "B", "C"].map((name) => `roms/gb/${name}.gb`)
const list = "roms/gb/gamelist.xml"

const setUp = (profile, standIn) =>
  Effect.gen(function* () {
    const fixture = yield* setUpCard({ library: libraryOf(a, b, c), ...standIn }, profile)
    const games = Effect.map(fixture.card.list, (paths) => paths.filter((path) => path.endsWith(".gb")))
    return { ...fixture, games }
  })

it.scopedLive.each([true, false])("a favourite follows a rename, and never an id, with notes: %s", (hasNotes) =>
  Effect.gen(function* () {
    const { card, entries, favour, remote, server, sync } = yield* setUp()
    yield* sync()
    for (const game of ["A.gb", "B.gb"]) favour(list, game)
    if (!hasNotes) card.remove(".romm/device-notes.json")
    remote.remove(a)
    remote.write("roms/gb/New.gb", "new")
    remote.rename(b, "roms/gb/Renamed.gb")
    yield* server.rebuildDatabase(["roms/gb/New.gb", c, "roms/gb/Renamed.gb"])
    yield* sync()
    expect(entries(list)).toEqual(["A.gb *", "C.gb", "New.gb", "Renamed.gb *"])
  }),
)

it.scopedLive("a missing ROM that has got a pruned game's id does not protect it", () =>
  Effect.gen(function* () {
    const { games, remote, server, sync } = yield* setUp()
    yield* sync()
    remote.remove(a)
    yield* server.rebuildDatabase([b, c])
    yield* server.rescan(remote.remove(b))
    yield* sync()
    expect(yield* games).toEqual([b, c])
  }),
)

it.scopedLive.each([true, false])("the ids of a profile stay with their games, with notes: %s", (hasNotes) =>
  Effect.gen(function* () {
    const { card, edit, games, server, sync } = yield* setUp({ selection: { roms: [1] } })
    const refused = { status: 1, stderr: expect.stringMatching(/id 1 .*gb\/A\.gb.*--allow-mass-removal/) }
    yield* sync()
    if (!hasNotes) card.remove(".romm/device-notes.json")
    yield* server.rebuildDatabase([b, c])
    expect([yield* sync(), yield* games]).toMatchObject([refused, [a]])
    yield* server.rescan()
    expect([(yield* sync()).status, yield* games]).toEqual([0, [a]])
    edit({ selection: { roms: [1, 2] } })
    expect([(yield* sync()).status, yield* games]).toEqual([0, [a, c]])

    edit({ selection: { roms: [1, 3] } })
    expect([yield* sync(), yield* games]).toMatchObject([refused, [a, c]])
    expect([(yield* sync("--allow-mass-removal")).status, yield* games]).toEqual([0, [a, b]])
  }),
)

it.scopedLive("loose tracks and subchannel data have no entry or cover, and lose those of an earlier sync", () =>
  Effect.gen(function* () {
    const parts = ["X.bin", "Y (Track 01).bin", "Z.sbi"].map((name) => `roms/psx/${name}`)
    const artwork = Object.fromEntries(parts.map((path) => [path, { cover: Buffer.from("89504e470d0a1a0a00", "hex") }]))
    const { card, entries, remote, server, sync } = yield* setUpCard({ library: libraryOf(...parts), artwork })
    yield* sync()
    expect(entries("roms/psx/gamelist.xml")).toHaveLength(3)
    for (const name of ["X.cue", "Y.cue", "Z.chd"]) remote.write(`roms/psx/${name}`, name)
    yield* server.rescan()
    expect((yield* sync()).status).toBe(0)
    expect(entries("roms/psx/gamelist.xml")).toEqual(["X.cue", "Y.cue", "Z.chd"])
    expect((yield* card.list).filter((path) => path.includes("Track"))).toEqual([parts[1]])
  }),
)

it.scopedLive("each card registers under a name of its own", () =>
  Effect.gen(function* () {
    const { api, command, home } = yield* setUp()
    for (const [folder, ...flags] of [["one/SHARE"], ["two/SHARE"], ["three", "--name", "Blue one"]]) {
      yield* command("device", "init", folder, "--frontend", "batocera", "--all", ...flags)
      home.write(`${folder}/saves/gb/A.srm`, "progress")
      yield* command("device", "sync", folder)
    }
    const names = new Set((yield* api("devices")).map(({ name }) => name))
    const byDefault = expect.stringMatching(/^SHARE \(batocera \w{4}\)$/)
    expect([...names].sort()).toEqual(["Blue one", byDefault, byDefault])
  }),
)
