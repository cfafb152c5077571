// Runs the built package, and keeps the files that it stores.
// Usage: node test/stored-files/record.mjs FOLDER [RECORDING...]
import { spawn } from "node:child_process"
import { once } from "node:events"
import { readFileSync, rmSync, statSync } from "node:fs"
import { join, resolve } from "node:path"
import { fileURLToPath } from "node:url"
import { Effect, Schedule, Stream } from "effect"
import { Device } from "#device/index"
import { DeviceAuth, Download, DownloadManager, Library, Mirror, Play, SaveSync, Source } from "#romm/index"
import { Fault } from "#testing/index"
import {
  deviceLibrary,
  emptyFolder,
  filesIn,
  library,
  localNames,
  makeDeviceServer,
  makeServer,
  png,
  quickMirror,
  sideFileNames,
  write,
} from "./scene.mjs"

const target = resolve(process.argv[2])
const chosen = process.argv.slice(3)

/** Copies a folder, with `{{name}}` in its records for each of `placeholders`, which differ from run to run. */
const keep = (name, folder, placeholders = {}) => {
  rmSync(join(target, name), { recursive: true, force: true })
  // A lock names this machine, so it is kept only with placeholders for that.
  for (const file of filesIn(folder).filter((file) => !file.endsWith(".lock") || "host" in placeholders)) {
    const bytes = readFileSync(join(folder, file))
    const masked = () =>
      Object.entries(placeholders).reduce((text, [key, value]) => text.replaceAll(value, `{{${key}}}`), `${bytes}`)
    write(join(target, name, file), /\.(jsonl?|lock)$/.test(file) ? masked() : bytes)
  }
}

const textOf = (folder, ending) => {
  const file = filesIn(folder).find((file) => file.endsWith(ending))
  return file && readFileSync(join(folder, file), "utf8")
}

const deviceIdIn = (folder) => Object.keys(JSON.parse(textOf(folder, "saves.json")).devices)[0]

/** Waits until the record of the partial file in `folder` names this many ranges. */
const recorded = (folder, count) =>
  Effect.repeat(
    Effect.sync(() => JSON.parse(textOf(folder, ".part.json") ?? "{}").ranges?.length),
    { until: (length) => length === count, schedule: Schedule.spaced("50 millis") },
  )

const stall = (server) => server.inject(Fault.stall({ path: /\/content\//, after: 2000, times: Infinity }))

/** A URL's download in mid-run, as a kill would leave it. */
const killed = (server, folder) =>
  Effect.gen(function* () {
    yield* stall(server)
    const headers = { authorization: `Bearer ${server.token}` }
    const source = Source.url(`${server.url}/api/roms/${server.roms["Quest.gb"].id}/content/Quest.gb?a=1`, { headers })
    yield* Effect.forkScoped(server.use(Download.run({ source, destination: join(folder, "Quest.gb") })))
    yield* recorded(folder, 1)
    const { host, space, pid, started } = JSON.parse(textOf(folder, ".lock"))
    const after = (key, value) => new RegExp(`(?<="${key}":"?)${String(value).replace(/[^\w ]/g, "\\$&")}`, "g")
    const holder = Object.entries({ host, space, pid, started }).map(([key, value]) => [key, after(key, value)])
    keep("killed", folder, { url: server.url, ...Object.fromEntries(holder) })
  })

/** A ROM's download over two connections, interrupted. */
const ranges = (server, folder) =>
  Effect.gen(function* () {
    yield* stall(server)
    const download = Library.download(server.roms["Large.iso"], { directory: folder, connections: 2 })
    yield* Effect.provide(Effect.zipRight(download, recorded(folder, 2)), server.layer())
    keep("ranges", folder)
  })

/** A queue with each kind of job, as it stands before a clean close would compact it. */
const queue = (server, folder) =>
  Effect.gen(function* () {
    const manager = yield* DownloadManager.DownloadManager
    const paused = { directory: folder, paused: true }
    const url = (name, options) => ({ source: `${server.url}/${name}`, destination: join(folder, name), ...options })
    const checksum = { algorithm: "md5", value: "5d41402abc4b2a76b9719d911017c592" }
    const [, cancelled] = (yield* manager.addAll([
      url("hello.txt", { paused: true, priority: 2, size: 5, checksum }),
      url("cancelled.txt", { paused: true }),
    ])).jobs
    yield* cancelled.cancel
    yield* Library.download(server.roms.Saga, { ...paused, zip: true })
    yield* Library.downloadFirmware(paused)
    yield* stall(server)
    yield* Library.download(server.roms["Quest.gb"], { directory: folder })
    yield* recorded(folder, 1)
    keep("queue", folder, { url: server.url, folder })
  }).pipe(Effect.provide(server.layer({ queueFile: join(folder, "queue.jsonl") })))

/** What `romm login --device` stores. */
const settings = (server, folder) =>
  Effect.gen(function* () {
    const romm = fileURLToPath(new URL("../../dist/bin/romm.js", import.meta.url))
    const flags = ["--url", server.url, "--device", "--name", "Handheld", "--header", "X-Gate: open"]
    const child = spawn(process.execPath, [romm, "login", ...flags], { env: { XDG_CONFIG_HOME: folder } })
    const [, user_code] = /the code (\S+)\./.exec(yield* Effect.promise(() => once(child.stderr, "data")))
    const approved_scopes = ["me.read", "me.write", "platforms.read"]
    yield* server.romm.call(DeviceAuth.approve({ body: { user_code, approved_scopes } }))
    yield* Effect.promise(() => once(child, "close"))
    const { token } = JSON.parse(textOf(folder, "settings.json")).servers[server.url]
    keep("settings", folder, { url: server.url, token })
  })

/** A mirror that wrote all its files but Clock.gb, which it found. */
const mirror = (server, directory) =>
  Effect.gen(function* () {
    write(join(directory, "gb/Clock.gb"), library["roms/gb/Clock.gb"])
    const selection = { platforms: ["gb", "psx"] }
    yield* server.use(Stream.runDrain(Mirror.run({ directory, selection, firmware: true })))
    keep("mirror", directory)
  })

/** One save that came down, one that went up, and one whose upload has no answer yet. */
const saves = (server, directory) =>
  Effect.gen(function* () {
    const sync = server.use(SaveSync.run({ directory, deviceName: "Handheld" }))
    yield* server.putSave("Quest", "quest 1")
    write(join(directory, "gb/Puzzle.srm"), "puzzle 1")
    yield* sync
    write(join(directory, "gb/Clock.srm"), "clock 1")
    const device = deviceIdIn(directory)
    const run = Effect.sync(() => keep("saves", directory, { device }))
    yield* server.inject(Fault.before({ method: "POST", path: /^\/api\/saves\?/, run }))
    yield* sync
  })

/** A Batocera card that holds files of the player's from before its first sync, and edits from after its last. */
const device = (server, directory) =>
  Effect.gen(function* () {
    const put = (path, content) => write(join(directory, path), content)
    put("roms/gb/Clock.gb", deviceLibrary["roms/gb/Clock.gb"])
    put("roms/gb/images/Clock-image.png", png("the player's"))
    put("roms/psx/Epic.m3u", "# The player's\nEpic (Disc 1).chd\nEpic (Disc 2).chd\n")
    put("bios/scph5500.bin", deviceLibrary["bios/psx/scph5500.bin"])
    const missingCover = new RegExp(`/${server.roms["Moth.gb"].id}/cover/`)
    yield* server.inject(Fault.status({ path: missingCover, status: 404, times: Infinity }))
    const card = yield* server.use(Device.init(directory, { frontend: "batocera", selection: { all: true } }))
    const sync = server.use(Stream.runDrain(Device.sync(card, { deviceName: "Handheld" })))
    yield* sync

    const list = readFileSync(join(directory, "roms/gb/gamelist.xml"), "utf8")
      .replace("<name>Quest</name>", "<name>My Quest</name>")
      .replace("<name>Puzzle</name>", "<name>Puzzle</name><favorite>true</favorite>")
      .replace("</gameList>", "<game><path>./Homebrew.gb</path><name>Homebrew</name></game></gameList>")
    put("roms/gb/gamelist.xml", list)
    put("roms/gb/Homebrew.gb", "the player's")
    // A mirror notes the time of a file only once an edit would have changed it.
    yield* Effect.sleep("3 seconds")
    yield* sync
    put("roms/gb/Rally.gb", "patched by the player")
    put("roms/gb/images/Rally-image.png", png("painted by the player"))

    keep("device", directory, { device: deviceIdIn(directory) })
    const times = filesIn(directory).map((file) => [file, statSync(join(directory, file)).mtimeMs])
    write(join(target, "device-times.json"), `${JSON.stringify(Object.fromEntries(times), null, 2)}\n`)
  })

/** A quick mirror, with its stored listing and names. */
const listing = (server, directory) =>
  Effect.gen(function* () {
    yield* server.pass("1 minute")
    yield* server.use(Stream.runDrain(Mirror.run({ directory, ...quickMirror })))
    keep("listing", directory)
  })

/** The cursor after the first call of `Library.changes`. */
const cursor = (server) =>
  Effect.gen(function* () {
    yield* server.pass("1 minute")
    const changes = yield* server.use(Stream.runCollect(Library.changes({ platforms: ["gb"] })))
    write(join(target, "cursor.txt"), [...changes].at(-1).cursor)
  })

/** Play without a server: a session of Quest that has ended, and one of Puzzle that is still running. */
const plays = (server, directory) =>
  Effect.gen(function* () {
    for (const game of ["gb/Puzzle.gb", "gb/Quest.gb"]) write(join(directory, game), library[`roms/${game}`])
    yield* server.inject(Fault.status({ path: /./, status: 503, times: Infinity }))
    yield* Play.run(server.pass("20 minutes"), { directory, game: join(directory, "gb/Quest.gb") })
    yield* Play.start({ directory, game: join(directory, "gb/Puzzle.gb") })
    keep("plays", directory)
  }).pipe(server.use, Effect.withClock(server.clock))

/** Saves in a folder with the player's own name for the platform. Quest is on the device, and Puzzle is not. */
const savesWithGames = (server, directory) =>
  Effect.gen(function* () {
    write(join(directory, "Game Boy/Quest.gb"), library["roms/gb/Quest.gb"])
    yield* server.putSave("Quest", "quest 1")
    yield* server.putSave("Puzzle", "puzzle 1")
    yield* server.use(SaveSync.run({ directory, deviceName: "Handheld", folders: { gb: "Game Boy" } }))
    keep("saves-with-games", directory, { device: deviceIdIn(directory) })
  })

const folders = [
  ["gb/Plain (USA).gb"],
  ["gb/Who Is It? Part 1: The Start.gb"],
  ['gb/a\\b*c"d<e>f|g\u0001.gb'],
  ["gb/星のかけら? 🎮.gb"],
  ["gb/CON.gb", "gb/lpt1", "gb/Dot.", "gb/Space "],
  ["gb/What?.tar.gz", "gb/What?.toolongending"],
  ["gb/Posing~0123456789ab.gb"],
  [`gb/${"long".repeat(70)}.gb`],
  [`gb/${"星".repeat(90)}.gb`],
  ["gb/Twin.gb", "gb/TWIN.gb"],
  ["gb/\u00c9lan.gb", "gb/E\u0301lan.gb"],
  ["psx/Saga: One/Disc?.chd", "psx/Saga: One/extra/A.bin", "psx/Saga: One/extra/a.bin"],
  ["odd:platform/A.gb"],
].map((server) => ({ server }))
const zips = [
  ["psx/Saga?/1.chd", "psx/Saga?/2.chd"],
  ["psx/Saga/1.chd", "psx/Saga/2.chd", "psx/Saga.zip"],
].map((server) => ({ server, zip: true }))
const destinations = [
  "Game.iso",
  "GAME.ISO",
  "Game.iso.part",
  "E\u0301lan.gb",
  "Long".repeat(60),
  `a${"星".repeat(80)}`,
]

const names = (server) =>
  Effect.gen(function* () {
    const local = yield* Effect.forEach([...folders, ...zips], (row) => {
      const under = (names) => localNames(server, row.server, { names, zip: row.zip })
      const both = Effect.all({ posix: under("posix"), portable: under("portable") })
      return Effect.map(both, (paths) => ({ ...row, ...paths }))
    })
    const beside = yield* Effect.forEach(destinations, (destination) =>
      Effect.map(sideFileNames(server, destination), (files) => ({ destination, files })),
    )
    write(join(target, "names.json"), `${JSON.stringify({ local, beside }, null, 2)}\n`)
  })

const recordings = {
  ...{ killed, ranges, queue, settings, mirror, saves, names },
  ...{ device, listing, cursor, plays, "saves-with-games": savesWithGames },
}

for (const name of chosen.length > 0 ? chosen : Object.keys(recordings)) {
  await Effect.all([name === "device" ? makeDeviceServer : makeServer, emptyFolder]).pipe(
    Effect.flatMap(([server, folder]) => recordings[name](server, folder)),
    Effect.scoped,
    Effect.runPromise,
  )
}
