// Opens the device, listings, cursor, play sessions and save record that release 65bf48e stored, through the entry
// points alone, and carries on its work. No test looks at a state file, since a later release may migrate it.
import { readFileSync, renameSync, utimesSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { DateTime, Effect, Stream } from "effect"
import { Device } from "#device/index"
import { Devices, Library, Mirror, Play, PlaySessions, Roms, SaveSync, Saves } from "#romm/index"
import { filesIn, makeDeviceServer, makeServer, png, quickMirror, restore, storedPath, write } from "./scene.mjs"

/** The files of a folder, without the SDK's own. */
const playerFilesIn = (folder) => filesIn(folder).filter((file) => !/(^|\/)\.romm\//.test(file))

const collect = (server, stream) => Effect.map(server.use(Stream.runCollect(stream)), (all) => [...all])

/** What an effect gives, and the addresses that the server was asked for meanwhile. */
const withRequests = (server, effect) =>
  Effect.gen(function* () {
    const earlier = (yield* server.requests).length
    const result = yield* effect
    return { result, urls: (yield* server.requests).slice(earlier).map(({ url }) => url) }
  })

/** Whether a request lists ROMs, other than the recently updated ones or the single one that comes with an index. */
const isFullListing = (url) => {
  const { pathname, searchParams } = new URL(url, "http://romm.invalid")
  const isRecent = Date.parse(searchParams.get("updated_after")) > 0
  return pathname === "/api/roms" && searchParams.get("limit") !== "1" && !isRecent
}

/** A copy of a stored folder whose save record names a device that this server knows. */
const restoreAsDevice = (server, name) =>
  Effect.flatMap(server.romm.call(Devices.register({ body: { name: "Handheld" } })), ({ device_id }) =>
    restore(name, { device: device_id }),
  )

describe.each(["kept", "lost"])("a device whose files have %s their times", (times) => {
  const storedTimes = JSON.parse(readFileSync(storedPath("65bf48e/device-times.json"), "utf8"))

  const storedDevice = Effect.gen(function* () {
    const server = yield* makeDeviceServer
    const directory = yield* restoreAsDevice(server, "65bf48e/device")
    const at = (file) => join(directory, file)
    const read = (file) => readFileSync(at(file), "latin1")
    const restoreTime = (file) => utimesSync(at(file), new Date(), (Math.round(storedTimes[file]) + 0.25) / 1000)
    if (times === "kept") filesIn(directory).forEach(restoreTime)
    const open = server.use(Device.open(directory))
    return {
      ...{ server, at, read, restoreTime, open },
      files: () => playerFilesIn(directory),
      contents: () => Object.fromEntries(playerFilesIn(directory).map((file) => [file, read(file)])),
      entriesOf: (list) => Array.from(read(list).matchAll(/<path>\.\/(.*?)<\/path>/g), ([, path]) => path),
      /** Edits the profile, as the player would. */
      select: (...games) => {
        const selection = { roms: games.map((game) => server.roms[game].id) }
        write(at(".romm/device.json"), JSON.stringify({ ...JSON.parse(read(".romm/device.json")), selection }))
      },
      sync: (options) =>
        Effect.flatMap(open, (device) => collect(server, Device.sync(device, options))).pipe(
          Effect.tap((events) => expect(events.filter(({ _tag }) => _tag === "Failed")).toEqual([])),
        ),
    }
  })

  it.scopedLive("fetches no game, firmware, cover or save again, and lists no ROMs", () =>
    Effect.gen(function* () {
      const { server, sync, contents } = yield* storedDevice
      const before = contents()
      const { result: events, urls } = yield* withRequests(server, Effect.zipRight(sync(), sync()))
      // The player has patched Rally, so it no longer matches the server.
      expect(urls.filter((url) => /\/content|\/assets\//.test(url) && !url.includes("Rally.gb"))).toEqual([])
      expect(urls.filter(isFullListing)).toEqual([])
      expect(events.filter(({ _tag }) => _tag === "Cover" || _tag === "List")).toEqual([])
      expect(contents()).toEqual({ ...before, "roms/gb/Rally.gb": expect.any(String) })
      expect(yield* server.romm.call(Devices.list())).toHaveLength(1)
    }),
  )

  it.scopedLive(times === "kept" ? "does not read a file whose size and time are as noted" : "reads its files", () =>
    Effect.gen(function* () {
      const { at, read, restoreTime, sync } = yield* storedDevice
      const files = ["roms/gb/Moth.gb", "roms/gb/Clock.gb", "bios/gb_bios.bin"]
      for (const file of files) {
        write(at(file), "x".repeat(read(file).length))
        if (times === "kept") restoreTime(file)
      }
      const kept = (yield* sync()).flatMap(({ event }) => (event?.step?.changed ? event.step.path : []))
      expect(files.filter((file) => kept.some((path) => file.endsWith(path)))).toEqual(times === "kept" ? [] : files)
    }),
  )

  it.scopedLive.each([false, true])(
    "prunes what the release wrote, and nothing of the player's (synced first: %s)",
    (syncsFirst) =>
      Effect.gen(function* () {
        const { at, entriesOf, files, read, select, sync } = yield* storedDevice
        if (syncsFirst) {
          // A sync gives a selected game the server's bytes again, so the player patches it once more.
          yield* sync()
          write(at("roms/gb/Rally.gb"), "patched by the player")
        }
        select("Moth.gb")
        yield* sync()
        expect(files()).toEqual([
          "bios/gb_bios.bin",
          "bios/scph5500.bin",
          "roms/dreamcast/gamelist.xml",
          "roms/gb/Clock.gb",
          "roms/gb/Homebrew.gb",
          "roms/gb/Moth.gb",
          "roms/gb/Rally.gb",
          "roms/gb/gamelist.xml",
          "roms/gb/images/Clock-image.png",
          "roms/gb/images/Rally-image.png",
          "roms/psx/Epic.m3u",
          "roms/psx/gamelist.xml",
          "saves/gb/Quest.srm",
          "saves/psx/Tale.srm",
        ])
        expect(read("roms/gb/Rally.gb")).toBe("patched by the player")
        expect(entriesOf("roms/dreamcast/gamelist.xml")).toEqual([])
        // An entry stays while its launched file does, or if the player has edited it.
        expect(entriesOf("roms/psx/gamelist.xml")).toEqual(["Epic.m3u", "Epic (Disc 1).chd", "Epic (Disc 2).chd"])
        expect(entriesOf("roms/gb/gamelist.xml")).toEqual([
          "Clock.gb",
          "Moth.gb",
          "Puzzle.gb",
          "Quest.gb",
          "Rally.gb",
          "Homebrew.gb",
        ])
      }),
  )

  it.scopedLive("changes nothing in a dry run, and still knows its files afterwards", () =>
    Effect.gen(function* () {
      const { at, contents, files, select, sync } = yield* storedDevice
      select("Moth.gb")
      const before = contents()
      const events = yield* sync({ dryRun: true })
      expect(contents()).toEqual(before)
      const removed = [
        "roms/gb/images/Puzzle-image.png",
        "roms/gb/images/Quest-image.png",
        "roms/psx/Tale.m3u",
        "roms/psx/images/Saga/Saga-image.png",
      ]
      const reported = events.flatMap(({ path, status }) => (status === "removed" ? path : []))
      expect(reported).toEqual(expect.arrayContaining(removed.map(at)))
      yield* sync()
      expect(files().filter((file) => removed.includes(file))).toEqual([])
    }),
  )

  it.scopedLive("renews the covers that the release wrote or missed, and not the player's", () =>
    Effect.gen(function* () {
      const { read, server, sync } = yield* storedDevice
      const games = ["Clock", "Moth", "Quest", "Rally"]
      yield* server.setArtwork(Object.fromEntries(games.map((game) => [`roms/gb/${game}.gb`, { cover: png("new") }])))
      yield* sync()
      const covers = games.map((game) => read(`roms/gb/images/${game}-image.png`).slice(png("").length))
      expect(covers).toEqual(["the player's", "new", "new", "painted by the player"])
      expect(read("roms/gb/gamelist.xml")).toContain("<image>./images/Moth-image.png</image>")
    }),
  )

  it.scopedLive("asks for the cover of an updated ROM with its stored ETag", () =>
    Effect.gen(function* () {
      const { server, sync } = yield* storedDevice
      yield* server.setArtwork({ "roms/gb/Quest.gb": { cover: png("gb/Quest.gb") } })
      yield* sync()
      const covers = (yield* server.requests).filter(({ url }) => url.startsWith("/assets/"))
      expect(covers.map(({ status }) => status)).toEqual([304])
    }),
  )

  it.scopedLive("removes a cover and its field when the server has none, and keeps the player's fields", () =>
    Effect.gen(function* () {
      const { files, read, server, sync } = yield* storedDevice
      yield* server.setArtwork({ "roms/gb/Quest.gb": {}, "roms/gb/Puzzle.gb": {} })
      yield* sync()
      expect(files().filter((file) => /(Quest|Puzzle)-image/.test(file))).toEqual([])
      expect(read("roms/gb/gamelist.xml")).not.toMatch(/(Quest|Puzzle)-image/)
      expect(read("roms/gb/gamelist.xml")).toMatch(/<favorite>true<.*<name>My Quest</s)
    }),
  )

  it.scopedLive("adds a new disc to the playlists that the release wrote, and not to the player's", () =>
    Effect.gen(function* () {
      const { read, server, sync } = yield* storedDevice
      const games = ["Epic", "Saga/Saga", "Tale"]
      for (const game of games) write(join(server.library, `roms/psx/${game} (Disc 3).chd`), game)
      yield* server.rescan()
      yield* sync()
      expect(games.filter((game) => read(`roms/psx/${game}.m3u`).includes("(Disc 3)"))).toEqual(["Saga/Saga", "Tale"])
    }),
  )

  it.scopedLive("knows its folders and its joined discs without a server, and which save has changed", () =>
    Effect.gen(function* () {
      const { at, open, read, server, sync } = yield* storedDevice
      const { folders, launched } = yield* server.use(Effect.flatMap(open, Device.saveOptions))
      const [epic, tale] = ["Epic", "Tale"].map((game) => server.roms[`${game} (Disc 1).chd`].id)
      expect(folders).toEqual({ dc: "dreamcast", gb: "gb", psx: "psx" })
      expect(Object.fromEntries(launched)).toEqual({ [epic]: "psx/Epic.m3u", [tale]: "psx/Tale.m3u" })

      write(at("saves/psx/Tale.srm"), "tale 2")
      yield* server.putSave("Quest", "quest 2")
      const saves = (yield* sync()).flatMap(({ outcome }) => (outcome ? `${outcome._tag} ${outcome.path}` : []))
      expect(saves.sort()).toEqual([`Downloaded ${at("saves/gb/Quest.srm")}`, `Uploaded ${at("saves/psx/Tale.srm")}`])
      expect(read("saves/gb/Quest.srm")).toBe("quest 2")
    }),
  )
})

/** The server a minute after its last change, as the release saw it. */
const settledServer = Effect.tap(makeServer, (server) => server.pass("1 minute"))

describe("a quick mirror", () => {
  it.scopedLive("neither lists its selection nor searches for names again", () =>
    Effect.gen(function* () {
      const server = yield* settledServer
      const directory = yield* restore("65bf48e/listing")
      const roms = []
      const run = Mirror.run({ directory, ...quickMirror, onRom: (rom) => roms.push(rom) })
      const { urls } = yield* withRequests(server, collect(server, run))
      expect(urls.filter((url) => isFullListing(url) || url.includes("/content"))).toEqual([])
      const { id, fs_name, updated_at } = server.roms["Quest.gb"]
      expect(roms).toMatchObject([{ id, fs_name, updated_at, files: [{ file_size_bytes: 5000 }] }])
    }),
  )

  it.scopedLive("adds a new ROM to the stored ones", () =>
    Effect.gen(function* () {
      const server = yield* settledServer
      const directory = yield* restore("65bf48e/listing")
      write(join(server.library, "roms/ps2/Quest II.iso"), "a sequel")
      yield* server.rescan()
      const run = collect(server, Mirror.run({ directory, ...quickMirror, prune: true }))
      const { urls } = yield* withRequests(server, run)
      expect(urls.filter((url) => isFullListing(url) && url.includes("with_files=true"))).toEqual([])
      expect(playerFilesIn(directory)).toEqual(["gb/Quest.gb", "ps2/Quest II.iso"])
    }),
  )
})

describe("a cursor", () => {
  const changesSince = (server) => {
    const cursor = readFileSync(storedPath("65bf48e/cursor.txt"), "utf8")
    return withRequests(server, collect(server, Library.changes({ platforms: ["gb"] }, { cursor, fullAfter: "1 day" })))
  }

  it.scopedLive("finds that nothing has changed, without a listing", () =>
    Effect.gen(function* () {
      const { result, urls } = yield* changesSince(yield* settledServer)
      expect(result).toMatchObject([{ _tag: "Done", full: false }])
      expect(urls.filter(isFullListing)).toEqual([])
    }),
  )

  it.scopedLive("tells an added ROM from an updated and a removed one", () =>
    Effect.gen(function* () {
      const server = yield* settledServer
      const { id } = server.roms["Clock.gb"]
      yield* server.romm.call(Roms.removeMany({ body: { roms: [id], delete_from_fs: [id] } }))
      write(join(server.library, "roms/gb/Puzzle.gb"), "a revision")
      write(join(server.library, "roms/gb/Rally.gb"), "a new game")
      yield* server.rescan()
      const { result } = yield* changesSince(server)
      const changes = result.slice(0, -1).map((change) => `${change._tag} ${change.rom?.fs_name ?? change.id}`)
      expect(changes.sort()).toEqual(["Added Rally.gb", `Removed ${id}`, "Updated Puzzle.gb"])
      expect(result.at(-1)).toMatchObject({ _tag: "Done", full: false })
    }),
  )
})

describe("play sessions", () => {
  /** An hour after the release started Quest. It played for 20 minutes, and then started Puzzle. */
  const played = Effect.gen(function* () {
    const server = yield* Effect.tap(makeServer, (server) => server.pass("1 hour"))
    const directory = yield* restore("65bf48e/plays")
    const sessions = Effect.map(server.romm.call(PlaySessions.list()), (all) =>
      all.map(({ rom_id, start_time, duration_ms }) => [rom_id, DateTime.formatIso(start_time), duration_ms / 60_000]),
    )
    const quest = [server.roms["Quest.gb"].id, "2026-02-01T00:00:00.000Z", 20]
    return { server, directory, sessions, quest }
  })

  it.scopedLive("that waited for the server are sent by the next sync, and only by that one", () =>
    Effect.gen(function* () {
      const { server, directory, sessions, quest } = yield* played
      const sync = server.use(SaveSync.run({ directory }))
      yield* sync
      expect(yield* sessions).toEqual([quest])
      expect((yield* withRequests(server, sync)).urls).not.toContain("/api/play-sessions")
    }),
  )

  it.scopedLive("that were running end with the start that the release noted", () =>
    Effect.gen(function* () {
      const { server, directory, sessions, quest } = yield* played
      yield* Play.end({ directory, game: join(directory, "gb/Puzzle.gb") }).pipe(
        server.use,
        Effect.withClock(server.clock),
      )
      expect(yield* sessions).toEqual([[server.roms["Puzzle.gb"].id, "2026-02-01T00:20:00.000Z", 40], quest])
    }),
  )
})

describe("a save record with games", () => {
  const synced = Effect.gen(function* () {
    const server = yield* makeServer
    yield* server.putSave("Quest", "quest 1")
    yield* server.putSave("Puzzle", "puzzle 1")
    const directory = yield* restoreAsDevice(server, "65bf48e/saves-with-games")
    const sync = Effect.map(server.use(SaveSync.run({ directory })), (outcomes) =>
      outcomes.map(({ _tag, path }) => `${_tag} ${path?.slice(directory.length + 1)}`).sort(),
    )
    return { server, directory, sync }
  })

  it.scopedLive("looks up no ROM, whether its game is on the device or not", () =>
    Effect.gen(function* () {
      const { server, sync } = yield* synced
      const { result, urls } = yield* withRequests(server, sync)
      expect(result).toEqual(["Unchanged Game Boy/Puzzle.srm", "Unchanged Game Boy/Quest.srm"])
      expect(urls.filter((url) => url.startsWith("/api/roms"))).toEqual([])
    }),
  )

  it.scopedLive("puts a new save in the folder that held the platform's games", () =>
    Effect.gen(function* () {
      const { server, sync } = yield* synced
      yield* server.putSave("Clock", "clock 1")
      expect(yield* sync).toContain("Downloaded Game Boy/Clock.srm")
    }),
  )

  it.scopedLive("takes a save along when its game is replaced by another format", () =>
    Effect.gen(function* () {
      const { server, directory, sync } = yield* synced
      for (const folder of [join(server.library, "roms/gb"), join(directory, "Game Boy")]) {
        renameSync(join(folder, "Quest.gb"), join(folder, "Quest.gbc"))
      }
      yield* server.rescan()
      yield* sync
      const [{ id }] = yield* collect(server, Library.select({ search: "Quest.gbc" }))
      expect(yield* server.romm.call(Saves.list({ rom_id: id }))).toHaveLength(1)
    }),
  )
})
