import { createHash } from "node:crypto"
import { readFileSync, renameSync } from "node:fs"
import { buffer } from "node:stream/consumers"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import yazl from "yazl"
import * as Saves from "#client/generated/Saves"
import { surveyOf } from "#saves/internal/observe/survey"
import { indexRoms } from "#saves/internal/pair/romIndex"
import { pairAll } from "#saves/internal/pair/slots"
import { standard } from "#saves/SaveLayout"
import { localName, portable, posix } from "#storage/shared/Names"
import { setUpSync, twoSyncedDevices } from "./support.js"

/** ROMs by name, numbered from 1; filled slots as "rom slot extension"; earlier pairs as "rom slot file". */
const pair = ({ roms = ["Game.gb"], files = [], filled = [], known = [], rules = posix, slug = "gb" }) => {
  const split = (text, third) =>
    (([rom_id, slot, rest]) => ({ rom_id: Number(rom_id), slot, [third]: rest }))(text.split(" "))
  const extensions = new Set(["srm", "sav", "eep", "rtc", "mcr"])
  const survey = surveyOf({
    root: "",
    platforms: ["gb"],
    rules,
    extensions,
    inPlatforms: files.map((name) => `gb/${name}`),
    elsewhere: [],
  })
  const index = indexRoms(
    {
      slot: "s",
      setup: { rules, survey, layout: standard, launched: new Map(), playlists: new Map(), slugIn: (top) => top },
      ...{ former: new Map(), sharedFiles: new Map(), named: new Set(), playing: new Set() },
      historyOf: () => [{ at: 1, hash: "a" }],
      extensions,
      latest: filled.map((text) => split(text, "name")).map((slot) => ({ ...slot, name: `Save.${slot.name}` })),
      known: known.map((text) => ({ ...split(text, "file"), base: { at: 1, hash: "a" } })),
    },
    roms.map((fs_name, index) => ({
      id: index + 1,
      fs_name,
      fs_name_no_ext: fs_name.replace(/\.\w+$/, ""),
      fs_path: `roms/${slug}`,
      platform_fs_slug: slug,
      inside: [],
    })),
  )
  const { pairs, skips } = pairAll(index)
  return [
    ...pairs.map(({ rom_id, slot, file }) => `${rom_id} ${slot} ${file}`),
    ...skips.map(({ problem }) => problem._tag ?? problem),
  ]
}

const colliding = ["Game.gb", "Game.zip"]

it.each([
  ["only saves count", { files: ["Game.gb", "Game.state", "Game.png", "Game.srm"] }, ["1 s gb/Game.srm"]],
  ["a save of no ROM", { files: ["Lost.srm"] }, ["NoRom"]],
  ["a ROM with a save's extension", { roms: ["Game.mcr"], files: ["Game.mcr"] }, []],
  ["a save that would replace its ROM", { roms: ["Game.mcr"], filled: ["1 s mcr"] }, ["NameTaken"]],
  ["an extension in capitals", { files: ["Game.SRM"], filled: ["1 s srm"] }, ["1 s gb/Game.SRM"]],
  ["a decomposed accent", { roms: ["\u00e9.gb"], files: ["e\u0301.srm"] }, ["1 s gb/e\u0301.srm"]],
  ["another case, where the disk ignores it", { files: ["game.srm"], rules: portable }, ["1 s gb/game.srm"]],
  ["an extension known from the server", { files: ["Game.xyz"], filled: ["1 s xyz"] }, ["1 s gb/Game.xyz"]],
  ["a clock beside a save", { files: ["Game.rtc", "Game.srm"] }, ["1 s gb/Game.srm", "1 s.rtc gb/Game.rtc"]],
  ["a clock alone", { files: ["Game.rtc"] }, ["1 s.rtc gb/Game.rtc"]],
  ["two main saves", { files: ["Game.sav", "Game.srm"] }, ["1 s gb/Game.srm", "1 s.sav gb/Game.sav"]],
  [
    "the same, where the server has chosen",
    { files: ["Game.sav", "Game.srm"], filled: ["1 s sav"] },
    ["1 s.srm gb/Game.srm", "1 s gb/Game.sav"],
  ],
  [".sav for the server's .srm", { files: ["Game.sav"], filled: ["1 s srm"] }, ["1 s gb/Game.sav"]],
  [
    "another format than the server's",
    { files: ["Game.eep"], filled: ["1 s srm"] },
    ["1 s.eep gb/Game.eep", "1 s gb/Game.srm"],
  ],
  ["one save in two spellings", { files: ["Game.RTC", "Game.rtc"] }, ["1 s.rtc gb/Game.RTC", "AmbiguousSave"]],
  ["twin ROMs", { roms: colliding, files: ["Game.srm"] }, ["AmbiguousSave"]],
  ["two ROMs of one name, one of them here", { roms: colliding, files: ["Game.srm", "Game.zip"] }, ["2 s gb/Game.srm"]],
  [
    "two ROMs of one name, one with saves",
    { roms: colliding, files: ["Game.srm"], filled: ["2 s srm"] },
    ["2 s gb/Game.srm"],
  ],
  ["two ROMs of one name, both with saves", { roms: colliding, filled: ["1 s srm", "2 s srm"] }, ["AmbiguousSave"]],
  [
    "the same, one of them here",
    { roms: colliding, files: ["Game.zip"], filled: ["1 s srm", "2 s srm"] },
    ["2 s gb/Game.srm", "NameTaken"],
  ],
  [
    "the same, one synced before",
    { roms: colliding, files: ["Game.srm"], filled: ["1 s srm", "2 s srm"], known: ["2 s gb/Game.srm"] },
    ["2 s gb/Game.srm", "NameTaken"],
  ],
  ["a ROM that is back under another id", { files: ["Game.srm"], known: ["9 s gb/Game.srm"] }, ["1 s gb/Game.srm"]],
  [
    "a ROM renamed on the server",
    { files: ["Old.srm"], filled: ["1 s srm"], known: ["1 s gb/Old.srm"] },
    ["1 s gb/Old.srm"],
  ],
  ["a record that points outside", { filled: ["1 s srm"], known: ["1 s ../x.srm"] }, ["1 s gb/Game.srm"]],
  ["a ROM name that leads outside", { roms: ["../../x.gb"], filled: ["1 s srm"] }, ["UnsafeName"]],
  ["a platform that leads outside", { slug: "..", filled: ["1 s srm"] }, ["UnsafeName"]],
  ["a platform called .romm", { slug: ".romm", filled: ["1 s srm"] }, ["UnsafeName"]],
  ["an extension that leads outside", { filled: ["1 s x\\..\\y"] }, ["UnsafeName"]],
])("pairs %s", (_, given, expected) => {
  expect(pair(given)).toEqual(expected)
})

it("names a save after the ROM's local name where the disk could not hold the real one", () => {
  const rom = { id: 1, fs_name: "Who? Me.gb", fs_name_no_ext: "Who? Me", platform_fs_slug: "gb" }
  const beside = localName(rom.fs_name, portable).replace(/gb$/, "srm")
  expect(pair({ roms: [rom.fs_name], filled: ["1 s srm"], rules: portable })).toEqual([`1 s gb/${beside}`])
  expect(pair({ roms: [rom.fs_name], files: [beside], rules: portable })).toEqual([`1 s gb/${beside}`])
})

it.scopedLive("every file of a ROM reaches the other device under its exact name, in its own folder", () =>
  Effect.gen(function* () {
    const stems = ["Cats & Dogs #2 + 100% Fun [!]", 'Who? "Me": 星', "v1.2", "n".repeat(250)]
    const { device } = yield* setUpSync({ roms: stems.map((stem) => `gb/${stem}.gb`) })
    const [a, b] = [yield* device(), yield* device()]
    const names = [...stems.map((stem) => `${stem}.srm`), "v1.2.rtc", "v1.2.sav"]
    for (const name of [...names, "v1.2.gb", "._v1.2.srm"]) a.write(name, `gb/${name}`)
    expect(yield* a.sync()).toEqual(names.map(() => "Uploaded"))
    expect(yield* b.sync({ folders: { gb: "GB" } })).toEqual(names.map(() => "Downloaded"))
    expect(names.map((name) => b.read(`GB/${name}`))).toEqual(names)
  }),
)

it.scopedLive("one save finds its ROM on a large platform by a search", () =>
  Effect.gen(function* () {
    const roms = ["gb/Quest.gb", ...Array.from({ length: 30 }, (_, index) => `gb/Other ${index}.gb`)]
    const { b, requests } = yield* twoSyncedDevices({ roms })
    expect(b.read()).toBe("v1")
    expect(yield* requests(/\/api\/roms\?/)).toEqual([expect.stringContaining("search_term=Quest")])
  }),
)

it.scopedLive("a device whose emulator says .sav shares the slot of one that says .srm", () =>
  Effect.gen(function* () {
    const { a, b } = yield* twoSyncedDevices()
    renameSync(b.pathOf(), b.pathOf("gb/Quest.sav"))
    expect(yield* b.sync()).toEqual(["Unchanged"])
    b.write("v2", "gb/Quest.sav")
    expect([yield* b.sync(), yield* a.sync(), a.read()]).toEqual([["Uploaded"], ["Downloaded"], "v2"])
  }),
)

it.scopedLive("a zip is the same save however it is packed", () =>
  Effect.gen(function* () {
    const zip = (names, compress) => {
      const file = new yazl.ZipFile()
      file.addEmptyDirectory("SAVE")
      for (const name of names) file.addBuffer(Buffer.from(name.repeat(9)), name, { compress })
      file.end()
      return Effect.promise(() => buffer(file.outputStream))
    }
    const md5 = (text) => createHash("md5").update(text).digest("hex")
    const { device, romm } = yield* setUpSync()
    const [a, b] = [yield* device(), yield* device()]
    a.write(yield* zip(["SAVE/b", "SAVE/a", "SAVE/B"], true), "gb/Quest.zip")
    expect(yield* a.sync()).toEqual([])
    expect(yield* a.sync({ extensions: [".ZIP"] })).toEqual(["Uploaded"])
    const lines = ["SAVE/B", "SAVE/a", "SAVE/b"].map((name) => `${name}:${md5(name.repeat(9))}`)
    expect((yield* romm.call(Saves.get({ id: 1 }))).content_hash).toBe(md5(lines.join("\n")))

    expect([yield* b.sync(), b.read("gb/Quest.zip")]).toEqual([["Skipped FolderSave"], undefined])
    expect(yield* b.sync({ extensions: ["zip"] })).toEqual(["Downloaded"])
    expect(readFileSync(b.pathOf("gb/Quest.zip"))).toEqual(readFileSync(a.pathOf("gb/Quest.zip")))
    b.write(yield* zip(["SAVE/a", "SAVE/B", "SAVE/b"], false), "gb/Quest.zip")
    expect(yield* b.sync()).toEqual(["Unchanged"])
  }),
)
