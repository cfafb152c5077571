import { describe, expect, it } from "@effect/vitest"
import { Effect, Either } from "effect"
import { discsOf, playlistText } from "#library/shared/Discs"
import { outranked } from "#library/shared/Regions"
import * as Fault from "#testing/Fault"
import { libraryOf, setUp } from "./support.js"

describe("the discs of a game", () => {
  it.each([
    ["sheets, and not their tracks", "A 1.cue|A 1.bin|A 2.cue|A 2 (Track 1).bin", "A 1.cue|A 2.cue"],
    [
      "in the order of their numbers",
      "Z (Disc 10).chd|Z (Disc 2).chd|Z Start (Disc 1).CHD",
      "Z Start (Disc 1).CHD|Z (Disc 2).chd|Z (Disc 10).chd",
    ],
    ["of the GameCube", "C (Disc 2).rvz|C (Disc 1).rvz", "C (Disc 1).rvz|C (Disc 2).rvz"],
    ["without numbers", "Night.iso|Day.iso", "Day.iso|Night.iso"],
    ["in folders", "CD2/disc.gdi|CD2/track03.iso|CD1/disc.gdi|CD1/track01.raw", "CD1/disc.gdi|CD2/disc.gdi"],
    ["once each, whatever their forms", "1.ccd|1.cue|1.img|1.sub|2.ccd|2.img|2.chd", "1.cue|2.ccd"],
    [
      "of mixed forms",
      "G (Disc 1).cue|G (Disc 1).bin|G (Disc 2).iso|Other (Disc 1).chd",
      "G (Disc 1).cue|G (Disc 2).iso",
    ],
    ["none for one disc", "G.cue|G.chd|data.iso|G (Track 2).iso", ""],
    ["none beside a playlist", "1.chd|2.chd|Own.M3U", ""],
    ["not a Mac's or a NAS's litter", "._1.chd|._Own.m3u|1.chd|2.chd|__MACOSX/3.chd|@eaDir/4.chd", "1.chd|2.chd"],
    ["none for regions", "G (Europe) (En,Fr).cue|G (USA, Japan).chd", ""],
    ["none for revisions and translations", "G.chd|G (Rev 1).chd|G [T-En by Us].chd", ""],
    ["none for editions in folders", "USA/G.chd|Japan/G.chd", ""],
    ["none for editions of several discs", "G (U) (CD1).chd|G (U) (CD2).chd|G (J) (CD1).chd|G (J) (CD2).chd", ""],
    ["of different revisions", "G (Disc 1) (Rev 1).chd|G (Disc 2).chd", "G (Disc 1) (Rev 1).chd|G (Disc 2).chd"],
    ["named by their parts", "G (USA) (Night).chd|G (USA) (Day).chd", "G (USA) (Day).chd|G (USA) (Night).chd"],
    ["none for other folders", "GAME.EXE|1.bin|2.bin|cue", ""],
  ])("are %s", (_, files, discs) => {
    expect(discsOf(files.split("|")).join("|")).toBe(discs)
    expect(discsOf(files.split("|").reverse()).join("|")).toBe(discs)
  })

  it("are never written so that they read as a comment or an address", () => {
    expect(playlistText(["#1.cue", " 2.cue", "http:3.cue", "Part 4: End.cue"])).toBe(
      "./#1.cue\n./ 2.cue\n./http:3.cue\nPart 4: End.cue\n",
    )
  })
})

describe("a playlist", () => {
  const m3u = "psx/Saga/Saga.m3u"
  const saga = libraryOf("roms/psx/Saga/1.chd", "roms/psx/Saga/2.chd", "roms/psx/Saga/update/patch.iso")

  it.scopedLive("follows the server's discs, until the user edits it", () =>
    Effect.gen(function* () {
      const { local, mirror, remote, server } = yield* setUp({ library: saga })
      const addDisc = (number) => {
        remote.write(`roms/psx/Saga/${number}.chd`, "disc")
        return Effect.zipRight(server.rescan(), mirror({ prune: true }))
      }
      yield* mirror()
      expect(local.read(m3u)).toBe("1.chd\n2.chd\n")
      yield* addDisc(3)
      expect(local.read(m3u)).toBe("1.chd\n2.chd\n3.chd\n")
      local.write(m3u, "2.chd\n1.chd\n3.chd\n")
      expect((yield* addDisc(4)).did[m3u]).toBe("Leave changed")
      expect(local.read(m3u)).toBe("2.chd\n1.chd\n3.chd\n")
    }),
  )

  it.scopedLive("waits for all of its discs", () =>
    Effect.gen(function* () {
      const { local, mirror } = yield* setUp(
        { library: saga, faults: [Fault.status({ path: "2.chd", status: 403 })] },
        { downloads: { batch: false } },
      )
      yield* mirror()
      expect(local.has(m3u)).toBe(false)
      expect((yield* mirror()).did).toEqual({ "psx/Saga/2.chd": "Download new", [m3u]: "Playlist" })
    }),
  )

  it.scopedLive("names discs as the disk does, and none that would break a line", () =>
    Effect.gen(function* () {
      const { local, mirror } = yield* setUp({ library: libraryOf("roms/psx/Saga/1?.chd", "roms/psx/Saga/2\nx.chd") })
      expect((yield* mirror()).did[m3u]).toBe("Skip MirrorError")
      expect(local.has(m3u)).toBe(false)
      yield* mirror({ names: "portable", folders: { psx: "PS" } })
      const lines = local.read("PS/Saga/Saga.m3u").trimEnd().split("\n")
      expect(lines.map((line) => local.has(`PS/Saga/${line}`))).toEqual([true, true])
    }),
  )
})

describe("a preferred region", () => {
  const game = (...regions) =>
    regions.map((list, id) => ({ id, regions: list.split(",").filter(Boolean), siblings: [...regions.keys()] }))

  it.each([
    ["is the first that the game has", ["eu", "USA"], game("Japan", "USA", "Europe"), [0, 1]],
    ["keeps every disc and revision", ["usa"], game("USA", "USA,Europe", "Europe"), [2]],
    ["falls back on a world release", ["USA"], game("Japan", "World"), [0]],
    ["drops nothing if the game lacks it", ["USA"], game("Japan", "Korea"), []],
    ["keeps a ROM of no region", ["USA"], game("USA", ""), []],
    ["does not count a sibling that is not selected", ["USA"], game("Japan", "USA").slice(0, 1), []],
  ])("%s", (_, preferred, releases, dropped) => {
    expect([...Either.getOrThrow(outranked(releases, preferred))]).toEqual(dropped)
  })

  it.scopedLive.each(["Proto", "Possible Proto", "Beta2", "Tech Demo"])("is not served by a %s", (tag) =>
    Effect.gen(function* () {
      const paths = ["X (Europe)", "X (Japan)", `X (Japan) (${tag})`, `X (USA) (${tag})`].map((name) => `gb/${name}.gb`)
      const library = libraryOf(...paths.map((path) => `roms/${path}`))
      const metadata = Object.fromEntries(Object.keys(library).map((path) => [path, { igdb_id: 1 }]))
      const { local, mirror } = yield* setUp({ library, metadata })
      yield* mirror({ regions: ["USA", "Europe"] })
      expect(yield* local.list).toEqual([paths[0], paths[3]])
    }),
  )

  it.scopedLive("chooses among the siblings that the server has on disk", () =>
    Effect.gen(function* () {
      const { local, mirror, remote, server } = yield* setUp()
      const options = { selection: { search: "Lantern" }, regions: ["usa"], prune: true }
      expect((yield* Effect.flip(mirror({ regions: ["Mars"] }))).message).toMatch(/no region "Mars".*Europe/)
      yield* mirror(options)
      expect(yield* local.list).toEqual(["gb/Lantern Moth (USA).gb"])
      remote.remove("roms/gb/Lantern Moth (USA).gb")
      yield* server.rescan()
      yield* mirror(options)
      expect(yield* local.list).toHaveLength(2)
    }),
  )
})

describe("mapped folders", () => {
  const library = {
    ...libraryOf("roms/gb/A.gb", "roms/gb/Clash.gb", "roms/gbc/B.gbc", "roms/gbc/Clash.gb"),
    "roms/gb/Same.gb": "same",
    "roms/gbc/Same.gb": "same",
  }

  it.scopedLive("may differ in case alone, and be shared", () =>
    Effect.gen(function* () {
      const { local, mirror } = yield* setUp({ library })
      const { did } = yield* mirror({ folders: { gb: "GB", gbc: "GB" }, names: "portable" })
      expect(did["GB/Clash.gb"]).toBe("Failed MirrorError")
      expect(yield* local.list).toEqual(["GB/A.gb", "GB/B.gbc", "GB/Same.gb"])
    }),
  )

  it.scopedLive("must be plain names, for platforms that exist", () =>
    Effect.gen(function* () {
      const { local, mirror } = yield* setUp({ library })
      for (const gb of ["..", "a/b", "", ".romm", "bios"]) {
        expect((yield* Effect.flip(mirror({ folders: { gb } })))._tag).toBe("InvalidSelection")
      }
      expect((yield* Effect.flip(mirror({ folders: { bg: "GB" } })))._tag).toBe("UnknownPlatform")
      expect(yield* local.list).toEqual([])
    }),
  )
})
