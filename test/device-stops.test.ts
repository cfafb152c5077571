// Copies a device after each file that a sync publishes. Each copy is what a kill at that moment would leave.
import { readFileSync, statSync, utimesSync } from "node:fs"
import { join } from "node:path"
import { FileSystem } from "@effect/platform/FileSystem"
import { expect, it } from "@effect/vitest"
import { Effect, Layer, Stream } from "effect"
import { Device } from "#device/index"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import { emptyFolder, filesIn, makeDeviceServer, restore, write } from "./stored-files/scene.mjs"

/** A killed process leaves locks that do not count, and a file may vanish while the sync's other calls end. */
const copyAsKilled = (from, to) => {
  for (const file of filesIn(from).filter((file) => !file.endsWith(".lock"))) {
    try {
      const { mtimeMs } = statSync(join(from, file))
      write(join(to, file), readFileSync(join(from, file)))
      utimesSync(join(to, file), new Date(), (Math.round(mtimeMs) + 0.25) / 1000)
    } catch (error) {
      if (error.code !== "ENOENT") throw error
    }
  }
}

const setUp = Effect.gen(function* () {
  const server = yield* makeDeviceServer
  const sync = (directory, options) =>
    Effect.flatMap(Device.open(directory), (device) =>
      Stream.runCollect(Device.sync(device, { saves: false, ...options })),
    )

  const stopsOf = (directory) =>
    Effect.gen(function* () {
      const [fs, copies, stops] = [yield* FileSystem, yield* emptyFolder, []]
      const copying = (publish) => (from, to) =>
        Effect.tap(publish(from, to), () => {
          if (/\.(part\.json|lock)/.test(to)) return
          stops.push(join(copies, `${stops.length}`))
          copyAsKilled(directory, stops.at(-1))
        })
      yield* sync(directory).pipe(
        Effect.provide(Layer.provide(DownloadManager.layer(), DownloadStore.layerMemory)),
        Effect.provideService(FileSystem, { ...fs, link: copying(fs.link), rename: copying(fs.rename) }),
      )
      return stops
    }).pipe(server.use)

  const edit = (directory, changes) => {
    const profile = join(directory, ".romm/device.json")
    write(profile, JSON.stringify({ ...JSON.parse(readFileSync(profile, "utf8")), ...changes }))
  }

  /** The games, firmware, covers and playlists that are left once only one game is selected. */
  const leftByPruning = (directory) =>
    Effect.gen(function* () {
      edit(directory, { selection: { roms: [server.roms["Sea.chd"].id] } })
      yield* server.use(sync(directory))
      return filesIn(directory).filter((file) => /\.(gb|chd|bin|png|m3u)$/.test(file) && !file.includes(".romm/"))
    })

  const init = Effect.tap(emptyFolder, (directory) =>
    server.use(Device.init(directory, { frontend: "batocera", selection: { all: true } })),
  )
  return { edit, init, leftByPruning, stopsOf, sync: (...args) => server.use(sync(...args)) }
})

it.scopedLive("whenever a first sync is killed, all that it has published is still its own", () =>
  Effect.gen(function* () {
    const { init, leftByPruning, stopsOf } = yield* setUp
    const stops = yield* stopsOf(yield* init)
    expect(stops.length).toBeGreaterThan(25)
    for (const stop of stops)
      expect(yield* leftByPruning(stop), stop).toEqual(["bios/dc/dc_boot.bin", "roms/dreamcast/Sea.chd"])
  }),
)

it.scopedLive("whenever a sync is killed while it moves games, they are still its own", () =>
  Effect.gen(function* () {
    const { edit, init, leftByPruning, stopsOf, sync } = yield* setUp
    const directory = yield* Effect.tap(init, sync)
    edit(directory, { folders: { gb: "gameboy" } })
    const stops = yield* stopsOf(directory)
    expect(filesIn(directory)).toContain("roms/gameboy/Quest.gb")
    for (const stop of stops)
      expect(yield* leftByPruning(stop), stop).toEqual(["bios/dc/dc_boot.bin", "roms/dreamcast/Sea.chd"])
  }),
)

it.scopedLive("whenever the migration of a device's state is killed, the next sync knows the same files", () =>
  Effect.gen(function* () {
    const { leftByPruning, stopsOf, sync } = yield* setUp
    const directory = yield* restore("65bf48e/device", { device: "unknown" })
    const stops = yield* stopsOf(directory)
    const versionOf = (stop) => /"version":(\d)/.exec(readFileSync(join(stop, ".romm/device-state.json"), "utf8"))[1]
    expect([stops[0], directory].map(versionOf)).toEqual(["1", "2"])
    const expected = yield* leftByPruning(directory)
    expect(expected).not.toContain("roms/gb/images/Quest-image.png")
    for (const stop of stops) {
      yield* sync(stop)
      expect(yield* leftByPruning(stop), stop).toEqual(expected)
    }
  }),
)

it.scopedLive("a dry run tells of the covers, playlists and lists that the real run then writes and removes", () =>
  Effect.gen(function* () {
    const { edit, init, sync } = yield* setUp
    const directory = yield* init
    const changesOf = (options) =>
      Effect.map(sync(directory, options), (events) =>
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
