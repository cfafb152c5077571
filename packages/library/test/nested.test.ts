import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { romPathOf } from "#client/shared/RomPlace"
import { folderAt, setUp as setUpMirror } from "../../mirror/test/support.js"
import { endings, libraryOf, setUp } from "./support.js"

const nested = (...paths) => ({
  version: "5.4.1",
  library: libraryOf("roms/gb/Game.gb", "roms/gb/USA/Game.gb", "roms/gb/Hacks/Game.gb", ...paths),
  subfolders: ["roms/gb/USA", "roms/gb/Hacks"],
})

it.each([
  ["roms/gb", undefined, "G"],
  ["./my/games/gb/", undefined, "G"],
  ["gb/roms", undefined, "G"],
  ["gb/games", undefined, "G"],
  ["elsewhere/GameBoy", false, "G"],
  ["gb/ROMS", false, "G"],
  ["gb", false, "G"],
  ["roms/gb/USA/A", false, "USA/A/G"],
  ["roms/gb/gb", false, "gb/G"],
  ["roms/gb/roms", false, "roms/G"],
  ["gb/roms/USA", false, "USA/G"],
  ["gb/USA", false, "USA/G"],
])("places a ROM of %s, with is_physical %s, at %s", (fs_path, is_physical, path) => {
  expect(romPathOf({ fs_path, is_physical, fs_name: "G", platform_fs_slug: "gb" }).join("/")).toBe(path)
})

describe("a nested library", () => {
  const saga = ["roms/gb/USA/Saga/1.chd", "roms/gb/USA/Saga/2.chd"]

  it.scopedLive("gives namesakes the same distinct paths together and alone, and refuses folders that lead out", () =>
    Effect.gen(function* () {
      const { directory, download, select } = yield* setUp(nested(...saga))
      const roms = yield* select({ all: true })
      const pathsOf = (some, options) =>
        Effect.map(download(some, { paused: true, zip: true, ...options }), ({ files }) =>
          files.map(({ path }) => path?.slice(directory.length + 1)),
        )
      const expected = ["gb/Game.gb", "gb/Hacks/Game.gb", "gb/USA/Game.gb", "gb/USA/Saga.zip"]
      for (const names of ["posix", "portable"]) {
        expect(yield* pathsOf(roms, { names })).toEqual(expected)
        expect((yield* Effect.forEach(roms, (rom) => pathsOf(rom, { names }))).flat()).toEqual(expected)
      }
      const fs_path = "roms/gb/../.."
      const files = [{ ...roms[0].files[0], full_path: `${fs_path}/Game.gb` }]
      expect(yield* pathsOf({ ...roms[0], fs_path, files })).toEqual([undefined])
    }),
  )

  it.scopedLive("is looked up again after a 404, when a ROM has a new id or a new path", () =>
    Effect.gen(function* () {
      const { download, select, server, directory } = yield* setUp(nested(...saga))
      const [, hack, usa, discs] = yield* select({ all: true })
      folderAt(server.library).rename("roms/gb/Hacks/Game.gb", "roms/gb/Hacks/Moved.gb")
      yield* server.rescan({ newFileIds: true })
      const gone = (rom) => ({ ...rom, files: rom.files.map((file) => ({ ...file, rom_id: 999 })) })
      const results = yield* endings(yield* download([hack, gone(usa), gone(discs)]))
      expect(Object.values(results)).toEqual(["ok", "ok", "ok", "ok"])
      for (const name of Object.keys(results)) expect(folderAt(directory).read(name)).toBe(`roms/${name}`)
    }),
  )

  it.scopedLive("is mirrored with its folders and playlists, and a missing ROM keeps only its own files", () =>
    Effect.gen(function* () {
      const { local, mirror, remote, server } = yield* setUpMirror(nested(...saga))
      const options = { folders: { gb: "GB" }, prune: true }
      yield* mirror(options)
      for (const path of ["Game.gb", "USA/Game.gb", "Hacks/Game.gb"]) {
        expect(local.read(`GB/${path}`)).toBe(`roms/gb/${path}`)
      }
      expect(local.read("GB/USA/Saga/Saga.m3u")).toBe("1.chd\n2.chd\n")

      remote.remove("roms/gb/USA/Game.gb")
      remote.remove(saga[1])
      remote.rename("roms/gb/Game.gb", "roms/gb/Hacks/Old.gb")
      yield* server.rescan()
      expect((yield* mirror(options)).did).toEqual({
        "GB/USA/Game.gb": "Skip MissingOnServer",
        "GB/USA/Saga/2.chd": "Remove",
        "GB/USA/Saga/Saga.m3u": "Remove",
        "GB/Hacks/Old.gb": "Move",
      })
    }),
  )
})
