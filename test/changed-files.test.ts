/** What the player or a game has written among the games stays the player's. */
import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import * as Mirror from "#mirror/Mirror"
import { setUp } from "../packages/mirror/test/support.js"
import { setUpCard } from "./support/card.js"

const library = {
  "roms/dos/Keep/KEEP.EXE": "the program",
  "roms/dos/Keep/SCORES.DAT": "0000",
  "roms/amiga/Disk.adf": "blank",
  "bios/amiga/kick.rom": "kickstart",
}

const scores = "roms/dos/Keep/SCORES.DAT"

it.scopedLive.each([true, false])("a device keeps changed games and firmware, hashes: %s", (hashes) =>
  Effect.gen(function* () {
    const { card, entries, sync } = yield* setUpCard({ library, hashes }, { folders: { amiga: "amiga" } })
    card.write("roms/amiga/Disk.adf", "my own copy")
    yield* sync()
    card.write(scores, "9999")
    card.write("bios/kick.rom", "patched")
    for (const flags of [["--dry-run"], [], ["--prefer", "server"], ["--no-verify"]]) {
      const { status, summary } = yield* sync(...flags)
      expect([status, summary.games, summary.firmware]).toEqual([0, { unchanged: 1, kept: 2 }, { kept: 1 }])
    }
    expect([scores, "roms/amiga/Disk.adf", "bios/kick.rom"].map(card.read)).toEqual(["9999", "my own copy", "patched"])
    expect(entries("roms/amiga/gamelist.xml")).toEqual(["Disk.adf"])
  }),
)

it.scopedLive.each([true, false])("a file that changed on both sides is a conflict, hashes: %s", (hashes) =>
  Effect.gen(function* () {
    const { card, remote, server, sync } = yield* setUpCard({ library, hashes })
    const update = (content) => Effect.suspend(() => server.rescan(remote.write(scores, content)))
    yield* sync()
    card.write(scores, "99999")
    yield* update("00000")
    for (const flags of [[], ["--prefer", "server"], ["--dry-run", "--keep-local"], []]) {
      const { status, stderr, summary } = yield* sync(...flags)
      if (flags.includes("--dry-run")) continue
      expect([status, summary.games.conflict, stderr]).toEqual([1, 1, expect.stringContaining("--keep-local")])
    }
    expect([(yield* sync("--keep-local")).status, (yield* sync()).status, card.read(scores)]).toEqual([0, 0, "99999"])

    yield* update("000000")
    expect((yield* sync()).status).toBe(1)
    card.rename(scores, "mine.dat")
    expect([(yield* sync()).status, card.read(scores)]).toEqual([0, "000000"])
  }),
)

it.scopedLive("a file that is changed while its update is fetched is put back, as a conflict", () =>
  Effect.gen(function* () {
    const { local, mirror, optionsOf, remote, server, use } = yield* setUp({ library })
    const path = "amiga/Disk.adf"
    yield* mirror()
    yield* server.rescan(remote.write(`roms/${path}`, "newer"))
    const play = ({ _tag }) => Effect.sync(() => _tag === "Planned" && local.write(path, "saved"))
    const events = yield* use(Stream.runCollect(Stream.tap(Mirror.run(optionsOf({ keepChanged: true })), play)))
    const { endings } = yield* mirror({ keepChanged: true })
    expect([...events, ...endings].flatMap(({ step }) => step?.changed ?? [])).toEqual(["conflict", "conflict"])
    expect(local.read(path)).toBe("saved")
  }),
)

it.scopedLive("a kept file is hashed once, and is the mirror's again when it is restored", () =>
  Effect.gen(function* () {
    const { local, mirror } = yield* setUp({ library })
    yield* mirror()
    local.write("amiga/Disk.adf", "saved")
    expect((yield* mirror({ keepChanged: true })).read).toContain(local.at("amiga/Disk.adf"))
    expect((yield* mirror({ keepChanged: true })).read).toEqual([])
    local.write("amiga/Disk.adf", "blank")
    expect((yield* mirror({ keepChanged: true })).did).toEqual({})
    yield* mirror({ selection: { platforms: ["dos"] }, prune: true })
    expect(local.has("amiga/Disk.adf")).toBe(false)
  }),
)

it.scopedLive.each([
  ["5.2.0", true],
  ["5.2.0", false],
  ["5.4.1", true],
])("changed and new files follow their game on RomM %s, hashes: %s", ([version, hashes]) =>
  Effect.gen(function* () {
    const { card, edit, remote, server, sync } = yield* setUpCard({ library, version, hashes })
    yield* sync()
    card.write(scores, "9999")
    card.write("roms/dos/Keep/SAVES/SLOT1.SAV", "level 9")
    const expectIn = (folder) =>
      Effect.gen(function* () {
        expect((yield* sync("--no-saves")).summary.games).toMatchObject({ kept: 2, moved: 1 })
        expect(
          (yield* card.list).filter((path) => path.includes("Keep")).map((path) => [path, card.read(path)]),
        ).toEqual([
          [`${folder}/KEEP.EXE`, "the program"],
          [`${folder}/SAVES/SLOT1.SAV`, "level 9"],
          [`${folder}/SCORES.DAT`, "9999"],
        ])
      })
    remote.rename("roms/dos/Keep", "roms/dos/Keep II")
    yield* server.rescan()
    yield* expectIn("roms/dos/Keep II")
    edit({ folders: { dos: "pc" } })
    yield* expectIn("roms/pc/Keep II")

    edit({ selection: { platforms: ["amiga"] } })
    yield* sync()
    expect(card.read("roms/pc/Keep II/SCORES.DAT")).toBe("9999")
  }),
)

it.scopedLive("a changed disk does not go to another game that came with the same blank one", () =>
  Effect.gen(function* () {
    const { local, mirror } = yield* setUp({
      library: { "roms/amiga/One.adf": "blank", "roms/amiga/Two.adf": "blank" },
    })
    yield* mirror({ selection: { search: "One" } })
    local.write("amiga/One.adf", "saved")
    yield* mirror({ selection: { search: "Two" }, keepChanged: true, prune: true })
    expect(["amiga/One.adf", "amiga/Two.adf"].map(local.read)).toEqual(["saved", "blank"])
  }),
)

it.scopedLive("a mirror keeps changed files when asked, and otherwise counts them as replaced", () =>
  Effect.gen(function* () {
    const { card, mirror } = yield* setUpCard({ library })
    yield* mirror("--all")
    card.write(scores, "9999")
    expect((yield* mirror("--all", "--keep-changed")).summary).toMatchObject({ kept: 1, downloaded: 0 })
    expect([(yield* mirror("--all")).summary.replaced, card.read(scores)]).toEqual([1, "0000"])
  }),
)

const withSave = { "roms/gb/A.gb": "game", "roms/gb/A.srm": "old", "roms/dc/Pet.vmu": "a game" }

it.scopedLive("no command replaces or prunes a save that the library holds as a ROM", () =>
  Effect.gen(function* () {
    const { card, command, entries, mirror, remote, server, sync } = yield* setUpCard({ library: withSave })
    yield* sync("--no-saves")
    expect(entries("roms/gb/gamelist.xml")).toEqual(["A.gb"])
    expect(entries("roms/dreamcast/gamelist.xml")).toEqual(["Pet.vmu"])
    card.write("roms/gb/A.srm", "new")
    yield* server.rescan(remote.write("roms/gb/A.srm", "older"))
    for (const run of [
      command("download", "--platform", "gb", "--to", "card/roms", "--force"),
      mirror("--platform", "gb"),
      sync("--no-saves"),
      mirror("--platform", "dc", "--prune"),
    ]) {
      expect([(yield* run).status, card.read("roms/gb/A.srm")]).toEqual([0, "new"])
    }
  }),
)

it.scopedLive("a device does not fetch the library's save of a game that has one in RomM", () =>
  Effect.gen(function* () {
    const { card, edit, sync } = yield* setUpCard({ library: withSave })
    card.write("saves/gb/A.srm", "today")
    edit({ selection: { search: "A.gb" } })
    yield* sync()
    edit({ paths: { games: "other", saves: "other" } })
    expect([(yield* sync()).status, card.read("other/gb/A.srm")]).toEqual([0, "today"])
  }),
)
