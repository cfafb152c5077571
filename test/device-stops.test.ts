// A device sync, stopped at each of its file operations. `support/stops.ts` says what is compared.
import { readFileSync, renameSync, rmSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it, vi } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { Device } from "#device/index"
import { emptyFolder, filesIn, makeDeviceServer, png, restore, serve, write } from "./stored-files/scene.mjs"
import { disks, runOn, sample, search, stopsOf, timeout } from "./support/stops.js"

vi.setConfig({ testTimeout: timeout })

const syncOf = (directory, options) =>
  Effect.flatMap(Device.open(directory), (device) => Stream.runCollect(Device.sync(device, options)))

const edit = (directory, changes) => {
  const profile = join(directory, ".romm/device.json")
  write(profile, JSON.stringify({ ...JSON.parse(readFileSync(profile, "utf8")), ...changes }))
}

const sceneOf = (server, directory, links, options) => {
  const selection = { roms: [server.roms["Sea.chd"].id] }
  const prune = Effect.suspend(() => {
    edit(directory, { selection })
    return syncOf(directory, { saves: false })
  })
  return { server, directory, links, sync: syncOf(directory, options), prune }
}

const library = Object.fromEntries(
  ["dc/Sea.chd", "gb/Clock.gb", "gb/Moth.gb", "gb/Quest.gb", "psx/Epic (Disc 1).chd", "psx/Epic (Disc 2).chd"]
    .map((game) => [`roms/${game}`, game])
    .concat([["bios/gb/gb_bios.bin", "bios"]]),
)
const covers = (text, ...games) => Object.fromEntries(games.map((game) => [`roms/gb/${game}.gb`, { cover: png(text) }]))
const list = "roms/gb/gamelist.xml"

/** A card that holds a game, a list with a favourite, a cover and a save, all of them the player's. */
const playersCard = (links) =>
  Effect.gen(function* () {
    const server = yield* serve(library, covers("first", "Clock", "Moth", "Quest"), { version: "5.4.1" })
    const directory = yield* emptyFolder
    yield* server.use(Device.init(directory, { frontend: "batocera", selection: { all: true } }))
    const files = {
      "roms/gb/Mine.gb": "my game",
      [list]: "<gameList><game><path>./Mine.gb</path><favorite>true</favorite></game></gameList>",
      "roms/gb/images/Clock-image.png": "my cover",
      "saves/gb/Clock.srm": "my save",
    }
    for (const [path, text] of Object.entries(files)) write(join(directory, path), text)
    yield* server.putSave("Quest", "quest 1")
    return sceneOf(server, directory, links)
  })

const outsideRomm = (outcome) => Object.keys(outcome).filter((path) => /\.\w+$/.test(path) && !path.includes(".romm"))
const pathsIn = (text) => Array.from(text.matchAll(/<path>(.*?)</g), ([, path]) => path)

const players = ["roms/gb/Mine.gb", "roms/gb/images/Clock-image.png", "saves/gb/Clock.srm", "saves/gb/Quest.srm"]
const stays = ["roms/dreamcast/Sea.chd", "roms/dreamcast/gamelist.xml", list, "roms/psx/gamelist.xml"]

describe.each(disks)("on a disk $name", ({ links, every }) => {
  it.scopedLive("a first sync can be stopped anywhere", () =>
    Effect.gen(function* () {
      const { pruned, stops, synced } = yield* search(yield* playersCard(links), every)
      expect(stops).toBeGreaterThan(15)
      expect(synced).toMatchObject({ "roms/gb/images/Clock-image.png": "my cover", onServer: ["my save", "quest 1"] })
      expect(outsideRomm(pruned).sort()).toEqual([...players, ...stays].sort())
      expect([pathsIn(pruned[list]), pathsIn(pruned["roms/psx/gamelist.xml"])]).toEqual([["./Mine.gb"], []])
    }),
  )

  it.scopedLive("a sync that changes a card can be stopped anywhere", () =>
    Effect.gen(function* () {
      const scene = yield* playersCard(links)
      const { directory, server } = scene
      yield* runOn(scene, scene.sync)
      const at = (path) => join(directory, path)
      write(at(list), readFileSync(at(list), "utf8").replace("Quest.gb</path>", "$&<favorite>true</favorite>"))
      write(at("saves/gb/Clock.srm"), "my later save")
      write(at("roms/psx/Epic.m3u"), "my playlist")
      yield* server.putSave("Quest", "quest 2")
      write(join(server.library, "roms/gb/Clock.gb"), "a better dump")
      renameSync(join(server.library, "roms/gb/Moth.gb"), join(server.library, "roms/gb/Lamp.gb"))
      rmSync(join(server.library, "bios/gb/gb_bios.bin"))
      write(join(server.library, "bios/gb/gb_bios.bin"), "another bios")
      yield* server.rescan()
      yield* server.setArtwork(covers("second", "Quest"))
      yield* server.pass("1 minute")

      const { pruned, stops, synced } = yield* search(scene, every)
      expect(stops).toBeGreaterThan(15)
      expect(synced).toMatchObject({
        "roms/gb/Clock.gb": "a better dump",
        "roms/gb/Lamp.gb": "gb/Moth.gb",
        "roms/gb/images/Quest-image.png": expect.stringContaining("second"),
        "saves/gb/Quest.srm": "quest 2",
        onServer: ["my save", "my later save", "quest 1", "quest 2"],
      })
      expect(outsideRomm(pruned).sort()).toEqual([...players, ...stays, "roms/psx/Epic.m3u"].sort())
      expect([pathsIn(pruned[list]), pruned[list].match(/<favorite>/g).length]).toEqual([
        ["./Mine.gb", "./Quest.gb"],
        2,
      ])
    }),
  )
})

it.scopedLive("what a stopped sync has written is pruned, even if no sync has finished its work", () =>
  Effect.gen(function* () {
    const scene = yield* playersCard(true)
    const { directory } = scene
    for (const { arrange, name } of sample((yield* stopsOf(scene)).stops, 9)) {
      yield* Effect.zipRight(arrange, runOn(scene, scene.prune))
      const left = filesIn(directory).filter((path) => !/\.romm\/|dreamcast|^saves/.test(path))
      const [lists, others] = [true, false].map((is) => left.filter((path) => path.endsWith(".xml") === is))
      expect(others, name).toEqual(players.slice(0, 2))
      expect(
        lists.flatMap((path) => pathsIn(readFileSync(join(directory, path), "utf8"))),
        name,
      ).toEqual(["./Mine.gb"])
    }
  }),
)

it.scopedLive("the migration of a device's state can be stopped anywhere", () =>
  Effect.gen(function* () {
    const directory = yield* restore("65bf48e/device", { device: "unknown" })
    const scene = sceneOf(yield* makeDeviceServer, directory, true, { saves: false })
    const { pruned } = yield* search(scene, { stop: 9, full: 99 })
    expect(Object.keys(pruned)).not.toContain("roms/gb/images/Quest-image.png")
  }),
)

it.scopedLive("a dry run tells of the covers, playlists and lists that the real run then writes and removes", () =>
  Effect.gen(function* () {
    const [server, directory] = [yield* makeDeviceServer, yield* emptyFolder]
    yield* server.use(Device.init(directory, { frontend: "batocera", selection: { all: true } }))
    const changesOf = (options) =>
      Effect.map(server.use(syncOf(directory, { saves: false, ...options })), (events) =>
        [...events].flatMap(({ path, status }) => (status ? `${status} ${path}` : [])),
      )
    for (const changes of [{}, { folders: { psx: "playstation" } }, { selection: { platforms: ["gb"] } }]) {
      edit(directory, changes)
      const told = yield* changesOf({ dryRun: true })
      expect(told.length).toBeGreaterThan(4)
      expect(yield* changesOf()).toEqual(told)
    }
  }),
)

it.scopedLive("a favourite follows a renamed game whose file cannot be moved", () =>
  Effect.gen(function* () {
    const scene = yield* playersCard(true)
    const { directory, server } = scene
    const file = join(directory, list)
    yield* runOn(scene, scene.sync)
    write(file, readFileSync(file, "utf8").replace("Moth.gb</path>", "$&<favorite>true</favorite>"))
    renameSync(join(server.library, "roms/gb/Moth.gb"), join(server.library, "roms/gb/Lamp.gb"))
    yield* server.rescan()
    // The link to the new name fails, and then the rename that stands in for it.
    const failures = ["EXDEV", "EXDEV"]
    yield* runOn(scene, scene.sync, ({ path }) => (path.endsWith(".moving") ? failures.pop() : undefined))
    expect(failures).toEqual([])
    expect(readFileSync(file, "utf8")).toContain("Lamp.gb</path><favorite>")
  }),
)
