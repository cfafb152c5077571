/** A stored id is a hint: a restored or rebuilt database gives it to another game. */
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Saves from "#client/generated/Saves"
import * as Content from "#http/Content"
import * as Play from "#saves/Play"
import * as SaveLayout from "#saves/SaveLayout"
import { setUpSync, twoSyncedDevices } from "./support.js"

/** Leaves in a device's record only what the release `65bf48e` noted. */
const asReleased = (device) => {
  const later = new Set(["identity", "id", "contentSize"])
  const record = JSON.parse(device.read(".romm/saves.json"), (key, value) => (later.has(key) ? undefined : value))
  device.write(JSON.stringify(record), ".romm/saves.json")
}

/** A device has synced `Lantern.gb`. Then a restored database gives its id to `newcomer`, which gets a save. */
const afterRestore = (newcomer, { isCopy = false, keepsLantern = true } = {}) =>
  Effect.gen(function* () {
    const fixture = yield* setUpSync()
    const { server, idOf, put } = fixture
    const a = yield* fixture.device()
    const inLibrary = (name) => join(server.library, "roms/gb", name)
    yield* a.sync()
    const restore = yield* server.backUpDatabase
    writeFileSync(inLibrary("Lantern.gb"), "lantern")
    yield* server.rescan()
    const id = yield* idOf("Lantern.gb")
    a.write("lantern", "gb/Lantern.gb")
    a.write("lantern 1", "gb/Lantern.srm")
    yield* a.sync()

    yield* restore
    writeFileSync(inLibrary(newcomer), isCopy ? readFileSync(inLibrary("Lantern.gb")) : "other")
    if (!keepsLantern) rmSync(inLibrary("Lantern.gb"))
    yield* server.rescan()
    expect(yield* idOf(newcomer)).toBe(id)
    yield* put("other 1", { rom: newcomer, name: "Other.srm" })
    return { ...fixture, a, id }
  })

describe("after the database is restored", () => {
  it.scopedLive.each([
    ["this release's record", () => {}, {}],
    ["an earlier release's record", asReleased, {}],
    ["a copy of the ROM under its id", () => {}, { isCopy: true }],
  ])("each save stays with its game, with %s", ([, prepare, options]) =>
    Effect.gen(function* () {
      const { a, id, history, idOf } = yield* afterRestore("Anchor.gb", options)
      prepare(a)
      yield* a.runAsForetold()
      expect([a.read("gb/Lantern.srm"), a.read("gb/Anchor.srm")]).toEqual(["lantern 1", "other 1"])
      a.write("lantern 2", "gb/Lantern.srm")
      yield* a.sync({ games: [a.pathOf("gb/Lantern.gb")] })
      expect(yield* history({ rom_id: id })).toEqual(["other 1"])
      expect(yield* history({ rom_id: yield* idOf("Lantern.gb") })).toEqual(["lantern 1", "lantern 2"])
    }),
  )

  it.scopedLive("a game that the server no longer lists keeps its save, and is not played under its old id", () =>
    Effect.gen(function* () {
      const { a, history } = yield* afterRestore("Anchor.gb", { keepsLantern: false })
      a.write("lantern 2", "gb/Lantern.srm")
      expect((yield* Effect.flip(a.run({ games: [a.pathOf("gb/Lantern.gb")] })))._tag).toBe("InvalidSelection")
      expect(yield* a.sync({ prefer: "local" })).toEqual(["Skipped NoRom", "Downloaded"])
      expect([a.read("gb/Lantern.srm"), yield* history()]).toEqual(["lantern 2", ["other 1"]])
    }),
  )

  it.scopedLive("a device that is behind does not roll back the one that is ahead", () =>
    Effect.gen(function* () {
      const { a, b, server } = yield* twoSyncedDevices()
      const restore = yield* server.backUpDatabase
      a.write("v2")
      yield* Effect.zipRight(a.sync(), restore)
      b.write("v1 played on")
      expect([yield* b.sync(), yield* a.sync(), a.read()]).toEqual([["Uploaded"], ["Conflict ServerWentBack"], "v2"])
    }),
  )

  it.scopedLive("a layout that names saves by id gives none to another game", () =>
    Effect.gen(function* () {
      const { device, server, history } = yield* setUpSync({ roms: ["gb/Anchor.gb", "gb/Quest.gb"] })
      const a = yield* device({
        layout: { directory: "saves", locate: ({ rom_id }) => ({ folder: "", stem: `${rom_id}` }) },
      })
      a.write("rom", "gb/Quest.gb")
      a.write("quest", "saves/2.srm")
      expect(yield* a.sync({ roms: [2] })).toEqual(["Uploaded"])
      yield* server.rebuildDatabase(["roms/gb/Quest.gb", "roms/gb/Anchor.gb"])
      yield* a.sync({ roms: [2] })
      expect(yield* history({ rom_id: 2 })).toEqual([])
    }),
  )
})

it.scopedLive("a renamed ROM is followed by its hash when the save was written over, too", () =>
  Effect.gen(function* () {
    const { a, rename, romm, use } = yield* twoSyncedDevices({ version: "5.4.1" })
    yield* rename("Quest.gb", "Saga.gb")
    yield* use(romm.call(Saves.update({ id: 1, body: { saveFile: Content.text("web", { name: "Saga.srm" }) } })))
    expect([yield* a.sync(), a.read()]).toEqual([["Downloaded"], "web"])
  }),
)

it.scopedLive("an id is not looked up while the server has the last version, even if it lists whole seconds", () =>
  Effect.gen(function* () {
    const { a, listedAs, requests } = yield* twoSyncedDevices()
    yield* listedAs((save) => ({ ...save, updated_at: save.updated_at.replace(/\.\d+/, "") }), a)
    const before = yield* requests(/api.roms/)
    expect([yield* a.sync(), yield* requests(/api.roms/)]).toEqual([["Unchanged"], before])
  }),
)

it.scopedLive("play time waits for a half-scanned server to list its game again", () =>
  Effect.gen(function* () {
    const { a, server, use, requests } = yield* twoSyncedDevices({ roms: ["gb/Quest.gb", "gb/Other.gb"] })
    yield* server.rebuildDatabase(["roms/gb/Other.gb"])
    yield* use(Play.run(Effect.void, { game: a.pathOf("gb/Quest.gb"), directory: a.directory }))
    yield* Effect.all([a.sync(), server.rescan(), a.sync()])
    expect(yield* requests(/POST .*play-sessions/)).toHaveLength(1)
  }),
)

it.scopedLive("a game stays in its slot through a rebuild", () =>
  Effect.gen(function* () {
    const { device, server, history } = yield* setUpSync()
    const a = yield* device()
    a.write("kid's")
    yield* a.sync({ slot: "kid" })
    yield* server.rebuildDatabase(["roms/gb/Quest.gb"])
    expect([yield* a.sync(), yield* history({ slot: "kid" })]).toEqual([["Uploaded"], ["kid's"]])
  }),
)

it.scopedLive("a playlist that joins discs goes by their names, and not by its stored id", () =>
  Effect.gen(function* () {
    const roms = ["psx/Saga (Disc 1).chd", "psx/Saga (Disc 2).chd", "psx/Other.chd"]
    const { device, server, history, idOf } = yield* setUpSync({ roms })
    const launched = new Map([[yield* idOf("Saga (Disc 1).chd"), "psx/Saga.m3u"]])
    yield* server.rebuildDatabase([roms[1], roms[2], roms[0]].map((rom) => `roms/${rom}`))
    const [a, b] = [yield* device({ launched }), yield* device({ launched })]
    for (const each of [a, b]) for (const file of [...roms, "psx/Saga.m3u"]) each.write("rom", file)
    a.write("saga", "psx/Saga.srm")
    expect(yield* a.sync({ games: [a.pathOf("psx/Saga.m3u")] })).toEqual(["Uploaded"])
    expect(yield* history({ rom_id: yield* idOf("Saga (Disc 1).chd") })).toEqual(["saga"])
    expect([yield* b.sync(), b.read("psx/Saga.srm")]).toEqual([["Downloaded"], "saga"])
  }),
)

describe("a saves' folder that has vanished", () => {
  const layout = SaveLayout.flat({ directory: "card" })

  it.scopedLive("is not filled again without consent", () =>
    Effect.gen(function* () {
      const names = ["A", "B", "C", "D", "E"]
      const a = yield* (yield* setUpSync({ roms: names.map((name) => `gb/${name}.gb`) })).device({ layout })
      for (const name of names) a.write(name, `card/${name}.srm`)
      yield* a.sync()
      a.remove("card")
      expect((yield* Effect.flip(a.sync())).message).toMatch(/mounted/)
      expect(yield* a.sync({ allowEmptyFolder: true })).toEqual(names.map(() => "Downloaded"))
    }),
  )

  it.scopedLive("rolls nothing back when it returns", () =>
    Effect.gen(function* () {
      const { device, put, history } = yield* setUpSync()
      const a = yield* device({ layout })
      a.write("v1", "card/Quest.srm")
      yield* Effect.zipRight(a.sync(), put("v2"))
      cpSync(a.pathOf("card"), a.pathOf(".unmounted"), { recursive: true })
      a.remove("card")
      yield* a.sync()
      cpSync(a.pathOf(".unmounted"), a.pathOf("card"), { recursive: true })
      expect([yield* a.sync(), yield* history()]).toEqual([["Conflict BothChanged"], ["v1", "v2"]])
    }),
  )
})
