import {
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import * as LocalGame from "#library/LocalGame"
import * as SaveLayout from "#saves/SaveLayout"

import * as SaveSync from "#saves/SaveSync"
import * as Limits from "#storage/shared/Limits"
import { setUpSync, twoSyncedDevices } from "./support.js"

const saves = { directory: "saves", battery: "srm" }

describe("a layout", () => {
  const game = { rom_id: 1, platform_slug: "gb", folder: "Game Boy (GB)/Hacks", file: "Game Boy (GB)/Hacks/X/In.gb" }
  const placeOf = (layout, ...existing) => {
    const { folder, stem } = layout.locate(game, new Set(existing))
    return folder === undefined ? undefined : `${folder}/${stem}`
  }

  it.each([
    ["standard", SaveLayout.standard, "Game Boy (GB)/Hacks/In"],
    ["byPlatform", SaveLayout.byPlatform(), "Game Boy (GB)/In"],
    ["flat", SaveLayout.flat(), "/In"],
    ["byContentFolder", SaveLayout.byContentFolder(), "X/In"],
    ["besideGame", SaveLayout.besideGame(), "Game Boy (GB)/Hacks/X/In"],
    ["minUI", SaveLayout.minUI(), "GB/In.gb"],
  ])("%s", (_, layout, expected) => expect(placeOf(layout)).toBe(expected))

  it.each([
    ["the only core with a folder", {}, ["Gambatte", "Snes9x", "Unknown"], "Gambatte/In"],
    ["neither of two", {}, ["Gambatte", "mGBA"], undefined],
    ["no core without a sign", {}, [], undefined],
    ["the only one installed", { installed: ["mgba_libretro.so", "snes9x_libretro.so"] }, [], "mGBA/In"],
    ["the one named", { cores: { gb: "Mine" } }, ["Gambatte"], "Mine/In"],
    ["the one named by its file", { cores: { "*": "/lib/sameboy_libretro.so" } }, ["Gambatte"], "SameBoy/In"],
    ["no other for an unknown file", { cores: { "*": "new_libretro.so" } }, ["Gambatte"], undefined],
  ])("by core takes %s", (_, options, existing, expected) => {
    expect(placeOf(SaveLayout.byCore(options), ...existing)).toBe(expected)
  })
})

it.scopedLive("a save goes round devices of every layout", () =>
  Effect.gen(function* () {
    const { device, put, history, requests } = yield* setUpSync()
    const own = { directory: "mine", locate: ({ rom_id }) => ({ folder: "by id", stem: `${rom_id}` }) }
    yield* put("0", { name: "Quest.sav" })
    const layouts = [
      [SaveLayout.flat(saves), "saves/Quest.srm"],
      [SaveLayout.byCore({ ...saves, cores: { gb: "Gambatte" } }), "saves/Gambatte/Quest.srm"],
      [SaveLayout.minUI({ directory: "Saves" }), "Saves/gb/Quest.gb.sav"],
      [own, "mine/by id/1.sav"],
    ]
    for (const [turn, [layout, file]] of layouts.entries()) {
      const a = yield* device({ layout })
      a.write("rom", "gb/Quest.gb")
      expect([yield* a.sync(), a.read(file)]).toEqual([["Downloaded"], `${turn}`])
      a.write(`${turn + 1}`, file)
      const before = (yield* requests(/\/api\/roms/)).length
      expect([yield* a.sync(), (yield* requests(/\/api\/roms/)).length]).toEqual([["Uploaded"], before])
    }
    expect(yield* history({ slot: "autosave" })).toEqual(["0", "1", "2", "3", "4"])
  }),
)

it.scopedLive("a save is named after the file that is launched", () =>
  Effect.gen(function* () {
    const launched = {
      "super.plumber.bros.iso": [],
      "Trimmed (USA).nkit.iso": [],
      "Tale Vol.2/Tale Vol.2.m3u": ["Tale Vol.2/Tale (Disc 1).chd", "Tale Vol.2/Tale (Disc 2).chd"],
      "Wrapper/Wrapped (USA).chd": [],
      "Listed/Own list.m3u": ["Listed/Own list.m3u", "Listed/A.chd", "Listed/B.chd"],
      "Sheet/Tracks.cue": ["Sheet/Tracks.cue", "Sheet/Tracks (Track 1).bin", "Sheet/Tracks (Track 2).bin"],
    }
    const files = Object.entries(launched).flatMap(([file, all]) => (all.length > 0 ? all : [file]))
    const { device, romm, use } = yield* setUpSync({ roms: files.map((file) => `psx/${file}`) })
    const roms = [...(yield* Stream.runCollect(romm.roms({ with_files: true })))]
    expect(roms.map(LocalGame.launchedFile).sort()).toEqual(Object.keys(launched).sort())

    const [a, b] = [yield* device({ layout: SaveLayout.flat(saves) }), yield* device()]
    const names = Object.keys(launched).map((file) => file.replace(/^.*\//, "").replace(/\w+$/, "srm"))
    for (const file of [...files, ...Object.keys(launched)]) a.write("rom", `psx/${file}`)
    for (const name of names) a.write(name, `saves/${name}`)
    expect([yield* a.sync(), yield* b.sync()]).toEqual([names.map(() => "Uploaded"), names.map(() => "Downloaded")])
    expect(names.map((name) => b.read(`psx/${name}`))).toEqual(names)

    expect(yield* use(LocalGame.find(a.pathOf("psx/Sheet/Tracks.cue")))).toEqual({
      rom_id: roms.find(({ fs_name }) => fs_name === "Sheet").id,
      directory: a.directory,
      file: "psx/Sheet/Tracks.cue",
    })
    expect((yield* Effect.flip(use(LocalGame.find(a.pathOf("psx/None.iso")))))._tag).toBe("InvalidSelection")
  }),
)

it.scopedLive("a file that the first release paired keeps its name, and says which the emulator reads", () =>
  Effect.gen(function* () {
    const a = yield* (yield* setUpSync({ roms: ["psx/Wrapper/Wrapped.chd"] })).device()
    a.write("v1", "psx/Wrapper.srm")
    yield* a.sync()
    a.write("rom", "psx/Wrapper/Wrapped.chd")
    const advice = expect.stringContaining(a.pathOf("psx/Wrapped.srm"))
    for (let run = 0; run < 2; run++) {
      expect(yield* a.run()).toMatchObject([{ _tag: "Unchanged", path: a.pathOf("psx/Wrapper.srm"), advice }])
    }
  }),
)

it.scopedLive("numbered cards keep their numbers", () =>
  Effect.gen(function* () {
    const { device } = yield* setUpSync({ roms: ["psx/Duck.chd", "psx/Beetle.chd", "psx/Part_1.chd"] })
    const [a, b] = [yield* device(), yield* device()]
    const names = ["Duck_1.mcd", "Duck_2.mcd", "Beetle.srm", "Beetle.1.mcr", "Part_1.mcd"]
    for (const name of names) a.write(name, `psx/${name}`)
    expect([yield* a.sync(), yield* b.sync()]).toEqual([names.map(() => "Uploaded"), names.map(() => "Downloaded")])
    expect(names.map((name) => b.read(`psx/${name}`))).toEqual(names)
    expect(yield* b.sync()).toEqual(names.map(() => "Unchanged"))
  }),
)

it.scopedLive("in a flat folder the games on the device decide, and a doubt is reported", () =>
  Effect.gen(function* () {
    const { device, history, idOf } = yield* setUpSync({ roms: ["gb/Blocks.gb", "nes/Blocks.nes"] })
    const layout = SaveLayout.flat(saves)
    const [a, b] = [yield* device({ layout }), yield* device({ layout })]
    const rom_id = yield* idOf("Blocks.nes")
    a.write("v1", "saves/Blocks.srm")
    expect(yield* a.sync()).toEqual(["Failed AmbiguousSave"])
    a.write("rom", "nes/Blocks.nes")
    expect([yield* a.sync(), yield* history({ rom_id })]).toEqual([["Uploaded"], ["v1"]])

    b.write("rom", "gb/Blocks.gb")
    expect(yield* b.sync()).toEqual(["Skipped NameTaken"])
    expect(yield* b.sync({ presentOnly: true })).toEqual(["Skipped NotOnDevice"])
    b.write("rom", "nes/Blocks.nes")
    expect([yield* b.sync({ roms: [rom_id] }), b.read("saves/Blocks.srm")]).toEqual([
      ["Failed AmbiguousSave"],
      undefined,
    ])
  }),
)

it.scopedLive("of two cores' saves neither is guessed, and a further .sav does not take the place of the .srm", () =>
  Effect.gen(function* () {
    const { device, put, history } = yield* setUpSync()
    const a = yield* device({ layout: SaveLayout.byCore(saves) })
    for (const core of ["Gambatte", "mGBA"]) a.write(core, `saves/${core}/Quest.srm`)
    expect([yield* a.sync(), yield* history()]).toEqual([["Failed AmbiguousSave"], []])
    yield* a.sync({ layout: SaveLayout.byCore({ ...saves, cores: { gb: "mGBA" } }) })

    yield* put("further", { slot: "autosave.sav", name: "Quest.sav" })
    const b = yield* device({ layout: SaveLayout.flat(saves) })
    expect([yield* b.sync(), b.read("saves/Quest.srm")]).toEqual([["Skipped NameTaken", "Downloaded"], "mGBA"])
  }),
)

it.scopedLive("namesakes in a nested library keep their saves apart", () =>
  Effect.gen(function* () {
    const roms = ["gb/USA/Game.gb", "gb/Hacks/Game.gb", "gb/Game.gb"]
    const { device } = yield* setUpSync({ version: "5.4.1", roms, subfolders: ["roms/gb/USA", "roms/gb/Hacks"] })
    const [a, b] = [yield* device(), yield* device()]
    const files = roms.map((rom) => rom.replace(/gb$/, "srm"))
    for (const file of files) a.write(file, file)
    expect([yield* a.sync(), yield* b.sync()]).toEqual([files.map(() => "Uploaded"), files.map(() => "Downloaded")])
    expect(files.map((file) => b.read(file))).toEqual(files)

    const flat = yield* device({ layout: SaveLayout.flat(saves) })
    flat.write("rom", "gb/Hacks/Game.gb")
    expect((yield* flat.sync()).sort()).toEqual(["Downloaded", "Skipped NameTaken", "Skipped NameTaken"])
    expect(flat.read("saves/Game.srm")).toBe("gb/Hacks/Game.srm")
  }),
)

it.scopedLive("what cannot be synced is reported with what to do", () =>
  Effect.gen(function* () {
    const { device, put } = yield* setUpSync()
    const a = yield* device({ layout: SaveLayout.byCore(saves) })
    yield* put("v1")
    const files = ["Lost.srm", "PPSSPP/PSP/SAVEDATA/ULUS10041/DATA.BIN", "Quest.srm", "vmu_save_A1.bin", "Mcd001.ps2"]
    for (const file of files) a.write("x", `saves/${file}`)
    const outcomes = yield* a.run()
    expect(
      outcomes.map(({ path, detail, reason }) => `${detail ?? reason} ${path?.replace(/.*\//, "")}`).sort(),
    ).toEqual([
      "FolderSave ULUS10041",
      "Misplaced Quest.srm",
      "NoRom Lost.srm",
      "SharedCard Mcd001.ps2",
      "SharedCard vmu_save_A1.bin",
      "UnknownFolder undefined",
    ])
    for (const { advice } of outcomes) expect(advice).toMatch(/; \w+/)
    mkdirSync(a.pathOf("saves/mGBA"))
    yield* a.sync()
    expect(a.read("saves/mGBA/Quest.srm")).toBe("v1")

    const outside = yield* device({ layout: { locate: () => ({ folder: "../up", stem: "Quest" }) } })
    expect(yield* outside.sync()).toEqual(["Failed UnsafeName"])
  }),
)

it.scopedLive("pairings hold when a folder's name is forgotten, and a name for an unknown platform is ignored", () =>
  Effect.gen(function* () {
    const { device, put } = yield* setUpSync({ roms: ["gb/Quest.gb", "gb/New.gb"] })
    const a = yield* device()
    a.write("v1", "GB/Quest.srm")
    expect(yield* a.sync({ folders: { gb: "GB", lynx: "LYNX" } })).toEqual(["Uploaded"])
    a.write("v2", "GB/Quest.srm")
    yield* put("new", { rom: "New.gb" })
    expect([(yield* a.sync()).sort(), a.read("GB/New.srm")]).toEqual([["Downloaded", "Uploaded"], "new"])
    expect(existsSync(a.pathOf("gb"))).toBe(false)
  }),
)

it.scopedLive("two platforms whose saves folders are one, by a link, each sync their own", () =>
  Effect.gen(function* () {
    const { device } = yield* setUpSync({ roms: ["gb/Quest.gb", "gbc/Lantern.gbc"] })
    const a = yield* device({ layout: SaveLayout.byPlatform(saves) })
    for (const file of ["gb/Quest.gb", "gbc/Lantern.gbc", "saves/gb/Quest.srm", "saves/gb/Lantern.srm"])
      a.write("v1", file)
    symlinkSync("gb", a.pathOf("saves/gbc"))
    expect([yield* a.sync(), yield* a.sync()]).toEqual([
      ["Uploaded", "Uploaded"],
      ["Unchanged", "Unchanged"],
    ])
  }),
)

describe("a save follows its game", () => {
  it.scopedLive("when the ROM is renamed", () =>
    Effect.gen(function* () {
      const { device, rename, history } = yield* setUpSync({ version: "5.4.1" })
      const a = yield* device({ layout: SaveLayout.flat(saves) })
      for (const file of ["gb/Quest.gb", "saves/Quest.srm", "saves/Quest.rtc"]) a.write("v1", file)
      yield* a.sync()
      yield* rename("Quest.gb", "Saga.gb")
      a.write("v2", "saves/Quest.srm")
      expect(yield* a.sync({ games: [a.pathOf("gb/Quest.gb")] })).toEqual(["Uploaded", "Unchanged"])

      renameSync(a.pathOf("gb/Quest.gb"), a.pathOf("gb/Saga.gb"))
      a.write("v3", "saves/Quest.srm")
      expect((yield* a.run())[0]).toMatchObject({ _tag: "Uploaded", movedFrom: a.pathOf("saves/Quest.srm") })
      expect(readdirSync(a.pathOf("saves")).sort()).toEqual(["Saga.rtc", "Saga.srm"])
      expect([yield* a.sync(), yield* history({ slot: "autosave" })]).toEqual([
        ["Unchanged", "Unchanged"],
        ["v1", "v2", "v3"],
      ])
    }),
  )

  it.scopedLive("even if it then fails", () =>
    Effect.gen(function* () {
      const { a, rename } = yield* twoSyncedDevices({ version: "5.4.1" })
      a.write("rom", "gb/Quest.gb")
      yield* a.sync()
      yield* rename("Quest.gb", "Saga.gb")
      renameSync(a.pathOf("gb/Quest.gb"), a.pathOf("gb/Saga.gb"))
      truncateSync(a.pathOf(), Limits.saveBytes + 1)
      expect(yield* a.sync()).toEqual(["Failed SaveTooLarge"])
      expect(readdirSync(a.pathOf("gb")).sort()).toEqual(["Saga.gb", "Saga.srm"])
    }),
  )

  it.scopedLive("when the ROM is replaced by another format", () =>
    Effect.gen(function* () {
      const { device, server, history, idOf, use } = yield* setUpSync()
      const [a, b] = [yield* device({ layout: SaveLayout.minUI(saves) }), yield* device()]
      for (const each of [a, b]) each.write("rom", "gb/Quest.gb")
      a.write("v1", "saves/gb/Quest.gb.sav")
      yield* Effect.zipRight(a.sync(), b.sync())
      rmSync(join(server.library, "roms/gb/Quest.gb"))
      writeFileSync(join(server.library, "roms/gb/Quest.gbc"), "another")
      yield* server.rescan()
      const rom_id = yield* idOf("Quest.gbc")

      renameSync(a.pathOf("gb/Quest.gb"), a.pathOf("gb/Quest.gbc"))
      expect([yield* a.sync({ roms: [rom_id] }), a.read("saves/gb/Quest.gbc.sav")]).toEqual([["Uploaded"], "v1"])
      b.write("v2", "gb/Quest.sav")
      expect([yield* b.sync(), yield* history({ rom_id })]).toEqual([["Uploaded"], ["v1", "v2"]])
      expect([yield* a.sync(), yield* b.sync({ games: [b.pathOf("gb/Quest.gb")] })]).toEqual([
        ["Downloaded"],
        ["Unchanged"],
      ])
      yield* use(SaveSync.restore(1, { directory: b.directory }))
      expect([b.read("gb/Quest.sav"), yield* history({ rom_id })]).toEqual(["v1", ["v2", "v1"]])
    }),
  )
})
