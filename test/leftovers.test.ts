// What kills left, of this release and of the last, and what the next run makes of it.
import { readFileSync, renameSync, symlinkSync, watch } from "node:fs"
import { join } from "node:path"
import { FileSystem } from "@effect/platform/FileSystem"
import { expect, it } from "@effect/vitest"
import { Effect, Layer, Option, Stream } from "effect"
import { Device } from "#device/index"
import { Library, Mirror, SaveSync, UserFile } from "#romm/index"
import { emptyFolder, filesIn, makeDeviceServer, serve, write } from "./stored-files/scene.mjs"
import { envOf, spawnRomm } from "./support/process.js"
import { outcomeOf, runOn, stopsOf } from "./support/stops.js"

const list = "roms/gb/gamelist.xml"
const read = (...path) => readFileSync(join(...path), "utf8")

/** As the last release moved a file aside: under a random name, with a long one cut short. */
const moveAside = (folder, path) => {
  const aside = join(folder, `${path.replace(/([^/]{120})[^/]*$/, "$1")}.0123456789ab.replaced`)
  renameSync(join(folder, path), aside)
  return aside
}

const syncedDevice = Effect.gen(function* () {
  const [server, directory] = [yield* makeDeviceServer, yield* emptyFolder]
  yield* server.use(Device.init(directory, { frontend: "batocera", selection: { all: true } }))
  const scene = { server, directory }
  const syncWith = (options) =>
    runOn(
      scene,
      Effect.flatMap(Device.open(directory), (device) => Stream.runCollect(Device.sync(device, options))),
    )
  yield* syncWith()
  write(join(directory, list), read(directory, list).replace("Quest.gb</path>", "$&<favorite>true</favorite>"))
  return { ...scene, syncWith }
})

it.scopedLive("every kind of file that the last release left aside is put back", () =>
  Effect.gen(function* () {
    const scene = yield* syncedDevice
    const { directory, syncWith } = scene
    write(join(directory, "saves/gb/Quest.srm"), "quest 2")
    yield* syncWith()
    const before = yield* outcomeOf(scene)
    const files = [list, ".romm/device-state.json", "roms/gb/Quest.gb", "roms/gb/images/Quest-image.png"]
    for (const path of [...files, "roms/psx/Epic.m3u", "bios/gb_bios.bin", "saves/gb/Quest.srm"])
      moveAside(directory, path)
    expect([...(yield* syncWith({ dryRun: true }))].filter(({ path }) => path?.endsWith(".xml"))).toEqual([])
    yield* syncWith()
    expect(yield* outcomeOf(scene)).toEqual(before)
  }),
)

it.scopedLive("a list that was left aside is kept as a backup if the frontend has started another", () =>
  Effect.gen(function* () {
    const { directory, syncWith } = yield* syncedDevice
    moveAside(directory, list)
    write(join(directory, list), "<gameList/>")
    yield* syncWith()
    const kept = filesIn(directory).filter((path) => path.includes("replaced"))
    expect(kept).toEqual([expect.stringMatching(/^\.romm\/replaced\/\w+\/roms\/gb\/gamelist.xml$/)])
    expect(read(directory, kept[0])).toContain("<favorite>")
  }),
)

it.scopedLive("a list that is a link is put back where the link leads", () =>
  Effect.gen(function* () {
    const [{ directory, syncWith }, elsewhere] = [yield* syncedDevice, yield* emptyFolder]
    renameSync(join(directory, list), join(elsewhere, "gb.xml"))
    symlinkSync(join(elsewhere, "gb.xml"), join(directory, list))
    moveAside(elsewhere, "gb.xml")
    yield* syncWith()
    expect([filesIn(elsewhere), read(directory, list)]).toEqual([["gb.xml"], expect.stringContaining("<favorite>")])
  }),
)

const oneGame = (name = "Quest") =>
  Effect.gen(function* () {
    const [server, directory] = [yield* serve({ [`roms/gb/${name}.gb`]: "game" }), yield* emptyFolder]
    return { server, directory }
  })

it.scopedLive("an old save that was left aside long ago never passes for new progress", () =>
  Effect.gen(function* () {
    const scene = yield* oneGame()
    const { directory, server } = scene
    const [save, sync] = ["gb/Quest.srm", runOn(scene, SaveSync.run({ directory }))]
    write(join(directory, save), "old")
    yield* sync
    yield* Effect.zipRight(server.putSave("Quest", "new"), sync)
    write(join(directory, save), "old")
    moveAside(directory, save)
    yield* sync
    expect(yield* outcomeOf(scene)).toMatchObject({ [save]: "new", onServer: ["old", "new"] })
  }),
)

it.scopedLive("a mirror knows a long name that was cut short, and leaves the files of others alone", () =>
  Effect.gen(function* () {
    const name = "A long name ".repeat(12).trim()
    const scene = yield* oneGame(name)
    const { directory } = scene
    const mirror = runOn(scene, Stream.runCollect(Mirror.run({ directory, selection: { all: true } })))
    yield* mirror
    const others = ["gb/notes.0123456789ab.replaced", "gb/notes.01234567.part", "gb/.romm-notes.new"]
    for (const path of others) write(join(directory, path), "mine")
    const before = filesIn(directory)
    moveAside(directory, `gb/${name}.gb`)
    expect([...(yield* mirror)].filter(({ _tag }) => _tag === "Done")).toEqual([])
    expect(filesIn(directory)).toEqual(before)
  }),
)

it.scopedLive("an unchanged mirror lists no more folders for a library of many", () =>
  Effect.gen(function* () {
    const paths = Array.from({ length: 600 }, (_, index) => `roms/dos/Keep/${index}/DATA`)
    const [server, directory] = [yield* serve(Object.fromEntries(paths.map((path) => [path, "x"]))), yield* emptyFolder]
    for (const path of paths) write(join(directory, path.slice(5)), "x")
    const mirror = Stream.runDrain(Mirror.run({ directory, selection: { all: true } }))
    let listings = 0
    const counting = Effect.updateService(FileSystem, (fs) => ({
      ...fs,
      readDirectory: (path) => Effect.tap(fs.readDirectory(path), () => listings++),
    }))
    yield* server.use(Effect.zipRight(mirror, counting(mirror)))
    expect(listings).toBeLessThan(270)
  }),
)

it.scopedLive.each([true, false])("a download over the player's file can be stopped anywhere (links: %s)", (links) =>
  Effect.gen(function* () {
    const scene = yield* oneGame()
    const { directory } = scene
    write(join(directory, "gb/Quest.gb"), "my patch")
    const sync = Effect.flatMap(
      Library.download(Library.select({ all: true }), { directory, names: "posix" }),
      (all) => all.await,
    ).pipe(Effect.provide(Layer.fresh(Library.layer)))
    const { stops } = yield* stopsOf({ ...scene, links, sync })
    const synced = yield* outcomeOf(scene)
    expect(Object.values(synced).filter((text) => text !== "a folder")).toEqual(["my patch", "game", []])
    for (const { arrange, name } of stops) {
      yield* Effect.zipRight(arrange, runOn({ ...scene, links }, sync))
      expect(yield* outcomeOf(scene), name).toEqual(synced)
    }
  }),
)

it.scopedLive("a program that reads a file and writes it back carries on from a write that was killed", () =>
  Effect.gen(function* () {
    const { directory, server } = yield* oneGame()
    const path = join(directory, "notes.txt")
    write(path, "first")
    moveAside(directory, "notes.txt")
    const { bytes, stamp } = Option.getOrThrow(yield* server.use(UserFile.read(path, 100)))
    yield* server.use(UserFile.write(path, `${Buffer.from(bytes)}, second`, { directory, unless: stamp }))
    expect([filesIn(directory), read(path)]).toEqual([["notes.txt"], "first, second"])
  }),
)

it.scopedLive("a device sync that is really killed, again and again, ends as one that was not", () =>
  Effect.gen(function* () {
    const [server, whole, killed] = [yield* makeDeviceServer, yield* emptyFolder, yield* emptyFolder]
    const start = (directory) => spawnRomm(["device", "sync", directory], { env: envOf(server) })
    for (const directory of [whole, killed]) {
      yield* server.use(Device.init(directory, { frontend: "batocera", selection: { all: true } }))
      write(join(directory, list), "<gameList><game><path>./Quest.gb</path><favorite>true</favorite></game></gameList>")
    }
    for (const [folder, pattern] of [
      ["roms/gb", /\.part$/],
      ["roms/gb", /\.replaced$/],
      ["roms/.romm", /^saves\.jsonl$/],
    ]) {
      const { child, ended } = yield* start(killed)
      const watcher = watch(join(killed, folder), (_, name) => pattern.test(name) && child.kill("SIGKILL"))
      yield* Effect.ensuring(
        ended,
        Effect.sync(() => watcher.close()),
      )
    }
    const outcomes = yield* Effect.forEach([whole, killed], (directory) =>
      Effect.zipRight(
        Effect.flatMap(start(directory), ({ ended }) => ended),
        outcomeOf({ server, directory }),
      ),
    )
    const [expected, found] = outcomes.map(({ ".romm/device-notes.json": named, ...rest }) => rest)
    expect(found).toEqual(expected)
    expect(found[list]).toContain("<favorite>")
  }),
)
