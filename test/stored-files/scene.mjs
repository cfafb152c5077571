// The server and the names that a release was run against, and that later versions meet again in the tests.
// It imports entry points only, and is plain JavaScript so that the recorder can run it without a test runner.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join, relative } from "node:path"
import { fileURLToPath } from "node:url"
import { Clock, Duration, Effect, Layer, Schedule, Stream } from "effect"
import { Content } from "#http/index"
import { NodeRomm } from "#node/index"
import { Download, Library, RommClient, Saves } from "#romm/index"
import { StandIn } from "#testing/index"

/** Stored files hold the server's address, and one is named after it. `connectTo` leads this one to the stand-in. */
export const address = "http://romm.invalid"

const bytesOf = (length, seed) => Buffer.from(Array.from({ length }, (_, index) => 1 + ((index * seed) % 251)))

export const library = {
  "roms/gb/Clock.gb": bytesOf(300, 2),
  "roms/gb/Puzzle.gb": bytesOf(400, 3),
  "roms/gb/Quest.gb": bytesOf(5000, 5),
  "roms/psx/Saga/Saga (Disc 1).chd": bytesOf(500, 7),
  "roms/psx/Saga/Saga (Disc 2).chd": bytesOf(600, 11),
  "roms/ps2/Large.iso": bytesOf(2 * 1024 * 1024, 13),
  "bios/gb/boot.bin": bytesOf(256, 17),
}

/** The path of what a release stored, such as `0.1.0/names.json`. */
export const storedPath = (name) => fileURLToPath(new URL(`../fixtures/release/${name}`, import.meta.url))

export const emptyFolder = Effect.acquireRelease(
  Effect.sync(() => mkdtempSync(join(tmpdir(), "romm-effect-"))),
  (folder) => Effect.sync(() => rmSync(folder, { recursive: true })),
)

export const write = (path, content) => {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, content)
}

/** The relative paths of the files under a folder, in order. */
export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .sort()

/** A copy of a folder that a release stored, such as `0.1.0/queue`, with its placeholders filled in. */
export const restore = (name, values = {}) =>
  Effect.map(emptyFolder, (folder) => {
    for (const file of filesIn(storedPath(name))) {
      const bytes = readFileSync(join(storedPath(name), file))
      const filled = () => `${bytes}`.replace(/\{\{(\w+)\}\}/g, (_, key) => ({ folder, ...values })[key])
      write(join(folder, file), /\.(jsonl?|lock)$/.test(file) ? filled() : bytes)
    }
    return folder
  })

/** A stand-in whose ids, validators and times are the same in every run. */
export const serve = (library, artwork, options) =>
  Effect.gen(function* () {
    const folder = yield* emptyFolder
    const modified = new Date("2026-01-01T00:00:00Z")
    for (const [path, content] of Object.entries(library)) {
      write(join(folder, path), content)
      utimesSync(join(folder, path), modified, modified)
    }
    let now = Date.parse("2026-02-01T00:00:00Z")
    const clock = Object.assign(Clock.make(), {
      unsafeCurrentTimeMillis: () => now,
      currentTimeMillis: Effect.sync(() => now),
    })
    const server = yield* Effect.withClock(StandIn.make({ library: folder, artwork, ...options }), clock)
    const { hostname: host, port } = new URL(server.url)
    const connectTo = { host, port: Number(port) }

    /** The SDK's services for this server. */
    const layer = (options) =>
      NodeRomm.layer({ url: address, token: server.token, settingsFile: false, defaults: { connectTo }, ...options })
    const services = yield* Layer.build(layer())
    const use = Effect.provide(services)
    const romm = yield* use(RommClient.RommClient)
    const roms = Object.fromEntries([...(yield* Stream.runCollect(romm.roms()))].map((rom) => [rom.fs_name, rom]))

    /** Uploads a save as another client would, at a time in milliseconds, and lets a minute pass. */
    const putSave = (game, text, at) =>
      Effect.gen(function* () {
        now = at ?? now + 60_000
        const body = { saveFile: Content.text(text, { name: `${game}.srm` }) }
        const rom = roms[game] ?? roms[`${game}.gb`]
        yield* romm.call(Saves.upload({ rom_id: rom.id, slot: "autosave", body }))
        now += 60_000
      })

    /** Moves the server's clock on. */
    const pass = (duration) =>
      Effect.sync(() => {
        now += Duration.toMillis(duration)
      })
    return { ...server, layer, use, romm, roms, putSave, clock, pass }
  })

export const makeServer = serve(library)

/** A PNG file, as far as its first bytes tell. */
export const png = (text) => Buffer.concat([Buffer.from("89504e470d0a1a0a", "hex"), Buffer.from(text)])

export const deviceLibrary = {
  "roms/dc/Sea.chd": bytesOf(100, 2),
  "roms/gb/Clock.gb": bytesOf(110, 3),
  "roms/gb/Moth.gb": bytesOf(120, 5),
  "roms/gb/Puzzle.gb": bytesOf(130, 7),
  "roms/gb/Quest.gb": bytesOf(140, 11),
  "roms/gb/Rally.gb": bytesOf(150, 13),
  "roms/psx/Epic (Disc 1).chd": bytesOf(160, 17),
  "roms/psx/Epic (Disc 2).chd": bytesOf(170, 19),
  "roms/psx/Saga/Saga (Disc 1).chd": bytesOf(180, 23),
  "roms/psx/Saga/Saga (Disc 2).chd": bytesOf(190, 29),
  "roms/psx/Tale (Disc 1).chd": bytesOf(200, 31),
  "roms/psx/Tale (Disc 2).chd": bytesOf(210, 37),
  "bios/dc/dc_boot.bin": bytesOf(220, 41),
  "bios/gb/gb_bios.bin": bytesOf(230, 43),
  "bios/psx/scph5500.bin": bytesOf(240, 47),
  "bios/psx/scph5501.bin": bytesOf(250, 53),
}

const withCovers = [
  "gb/Clock.gb",
  "gb/Moth.gb",
  "gb/Puzzle.gb",
  "gb/Quest.gb",
  "gb/Rally.gb",
  "psx/Saga",
  "psx/Tale (Disc 1).chd",
]

/** The server of the stored device. It has saves for Quest and Tale, and its last change was a minute ago. */
export const makeDeviceServer = serve(
  deviceLibrary,
  Object.fromEntries(withCovers.map((game) => [`roms/${game}`, { cover: png(game) }])),
).pipe(
  Effect.tap((server) => server.putSave("Quest", "quest 1")),
  Effect.tap((server) => server.putSave("Tale (Disc 1).chd", "tale 1")),
)

/** A quick mirror of part of a platform. Portable names ignore case, so it must know the platform's other names. */
export const quickMirror = { selection: { search: "Quest" }, names: "portable", quick: true }

/** Where `Library.plan` puts ROMs with these paths, such as `gb/A.gb`, or `psx/Saga/A.chd` for a file in a folder. */
export const localNames = (server, paths, options) =>
  Effect.gen(function* () {
    const directory = yield* emptyFolder
    const template = server.roms["Quest.gb"]
    const groups = new Map()
    for (const path of paths) {
      const home = path.split("/").slice(0, 2).join("/")
      groups.set(home, [...(groups.get(home) ?? []), path])
    }
    const roms = Array.from(groups, ([home, members], index) => {
      const [slug, fs_name] = home.split("/")
      const files = members.map((path) => ({
        ...template.files[0],
        full_path: `roms/${path}`,
        file_name: path.split("/").at(-1),
      }))
      return { ...template, id: 100 + index, fs_name, fs_path: `roms/${slug}`, platform_fs_slug: slug, files }
    })
    const planned = yield* server.use(Library.plan(roms, { directory, ...options }))
    return planned.map(({ file }) => relative(directory, file.path))
  })

/** The files beside a destination of this name: its lock while it downloads, and what a broken download leaves. */
export const sideFileNames = (server, name) =>
  Effect.gen(function* () {
    const folder = yield* emptyFolder
    const seen = new Set()
    const look = Effect.sync(() => {
      for (const file of filesIn(folder)) seen.add(file)
    })
    const response = {
      status: 200,
      headers: { "content-length": "2", etag: '"1"' },
      stream: Stream.concat(Stream.succeed(new Uint8Array(1)), Stream.never),
    }
    const source = { id: "half a file", open: () => Effect.as(look, response) }
    const started = yield* Effect.makeLatch()
    const onProgress = (received) => received > 0 && started.unsafeOpen()
    const download = Download.run({ source, destination: join(folder, name), retry: Schedule.stop, onProgress })
    yield* Effect.raceFirst(server.use(download), started.await)
    yield* look
    return [...seen].sort()
  })
