// Opens the files that release 0.1.0 stored, through the entry points alone, and carries on its work.
import { spawnSync } from "node:child_process"
import { existsSync, readFileSync, readlinkSync, utimesSync } from "node:fs"
import { hostname } from "node:os"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Deferred, Effect, Fiber, Stream, TestClock, TestServices } from "effect"
import { NodeRomm } from "#node/index"
import {
  ClientTokens,
  Devices,
  Download,
  DownloadManager,
  Library,
  Mirror,
  Platforms,
  RommClient,
  SaveSync,
  Saves,
  Source,
} from "#romm/index"
import { Fault } from "#testing/index"
import { romm } from "../support/command.js"
import { jsonLines } from "../support/process.js"
import { filesIn, library, localNames, makeServer, restore, sideFileNames, storedPath, write } from "./scene.mjs"

const holds = (path, content) => readFileSync(path).equals(Buffer.from(content))

/** How many bytes of files whose address matches the server has sent. */
const sent = (server, pattern = /\/content\//) =>
  server
    .awaitRequests((requests) => requests.every(({ outcome }) => outcome !== "open"))
    .pipe(Effect.map((all) => all.reduce((sum, { url, bytesSent }) => sum + (pattern.test(url) ? bytesSent : 0), 0)))

describe("a download that was killed", () => {
  const onLinux = existsSync("/proc/self/stat")
  /** This process, as the release would have named it in a lock. */
  const self = {
    pid: process.pid,
    host: hostname(),
    space: onLinux
      ? `${readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim()} ${readlinkSync("/proc/self/ns/pid")}`
      : hostname(),
    started: onLinux && readFileSync("/proc/self/stat", "latin1").split(") ").at(-1).split(" ")[19],
  }

  const lockedBy = (holder) =>
    Effect.gen(function* () {
      const server = yield* TestServices.provideLive(makeServer)
      const folder = yield* restore("0.1.0/killed", { url: server.url, ...self, ...holder })
      const destination = join(folder, "Quest.gb")
      const headers = { authorization: `Bearer ${server.token}` }
      const { id, open } = Source.url(`${server.url}/api/roms/3/content/Quest.gb?a=1`, { headers })
      const asked = yield* Deferred.make()
      const source = { id, open: (headers) => Effect.zipRight(Deferred.succeed(asked, undefined), open(headers)) }
      const expectResumed = (result) => {
        expect(result).toMatchObject({ size: 5000, transferred: 3000 })
        expect(holds(destination, library["roms/gb/Quest.gb"])).toBe(true)
        expect(filesIn(folder)).toEqual(["Quest.gb"])
      }
      return { server, destination, asked, expectResumed, download: server.use(Download.run({ source, destination })) }
    })

  // The clock stands still, so a wait for the dead holder would never end.
  it.scoped("is taken over at once, and resumed", () =>
    Effect.gen(function* () {
      const { pid } = spawnSync(process.execPath, ["--version"])
      const { server, destination, download, expectResumed } = yield* lockedBy({ pid })
      expect(yield* server.use(Download.partial(destination))).toBe(2000)
      expectResumed(yield* download)
      expect((yield* server.requests).at(-1).headers).toMatchObject({
        range: expect.stringMatching(/^bytes=2000-/),
        "if-range": '"6955b900-1388"',
      })
    }),
  )

  it.scoped("on another machine is taken over once its lock shows no sign of life", () =>
    Effect.gen(function* () {
      const { asked, download, expectResumed } = yield* lockedBy({ host: "other", space: "other" })
      const running = yield* Effect.fork(download)
      while (!(yield* Deferred.isDone(asked))) yield* TestClock.adjust(500)
      expectResumed(yield* Fiber.join(running))
      expect(yield* TestClock.currentTimeMillis).toBeGreaterThanOrEqual(10_000)
    }),
  )

  it.scoped.skipIf(!onLinux)("would have kept its lock while it lived", () =>
    Effect.gen(function* () {
      const { download } = yield* lockedBy({})
      expect(yield* Effect.flip(download)).toMatchObject({
        _tag: "Locked",
        holder: expect.stringContaining(`${self.pid}`),
      })
    }),
  )
})

it.scopedLive.each([1, 2])("a partial file of two ranges is filled in over %i connection(s)", (connections) =>
  Effect.gen(function* () {
    const server = yield* makeServer
    const directory = yield* restore("0.1.0/ranges")
    const downloads = yield* server.use(Library.download(server.roms["Large.iso"], { directory, connections }))
    yield* downloads.await
    const whole = library["roms/ps2/Large.iso"]
    expect(holds(join(directory, "ps2/Large.iso"), whole)).toBe(true)
    expect(filesIn(directory)).toEqual(["ps2/Large.iso"])
    expect(yield* sent(server)).toBe(whole.length - 4000)
  }),
)

it.scopedLive("a queue gives back its URL and Library jobs, and they finish", () =>
  Effect.gen(function* () {
    const server = yield* makeServer
    yield* server.inject(Fault.status({ path: /^\/hello\.txt/, status: 200, body: "hello" }))
    const folder = yield* restore("0.1.0/queue", { url: server.url })
    const layer = server.layer({ queueFile: join(folder, "queue.jsonl") })
    const restoreAll = Effect.gen(function* () {
      const manager = yield* DownloadManager.DownloadManager
      const batches = [yield* Library.restore(), yield* manager.restore()]
      return new Map(batches.flatMap(({ jobs }) => jobs.map((job) => [job.destination.slice(folder.length + 1), job])))
    })

    yield* Effect.gen(function* () {
      const jobs = yield* restoreAll
      const paused = ["bios/gb/boot.bin", "hello.txt", "psx/Saga.zip"]
      expect([...jobs.keys()].sort()).toEqual([...paused, "gb/Quest.gb"].sort())
      const results = { quest: yield* jobs.get("gb/Quest.gb").await }
      for (const name of paused) {
        expect(yield* jobs.get(name).state.get, name).toEqual({ _tag: "Paused" })
        results[name] = yield* Effect.zipRight(jobs.get(name).resume, jobs.get(name).await)
      }
      const verification = { _tag: "Verified" }
      expect(results).toMatchObject({
        quest: { transferred: 3000, verification },
        "hello.txt": { verification },
        "bios/gb/boot.bin": { verification },
      })
    }).pipe(Effect.provide(layer))

    expect(holds(join(folder, "gb/Quest.gb"), library["roms/gb/Quest.gb"])).toBe(true)
    expect(readFileSync(join(folder, "psx/Saga.zip")).includes(library["roms/psx/Saga/Saga (Disc 2).chd"])).toBe(true)
    expect((yield* Effect.provide(restoreAll, layer)).size).toBe(0)
  }),
)

it.scopedLive("a settings file signs in with its token and header, and logging out revokes that token", () =>
  Effect.gen(function* () {
    const server = yield* makeServer
    const body = { name: "Handheld", scopes: ["me.read", "me.write", "platforms.read"] }
    const { raw_token: token } = yield* server.romm.requestJson("POST", "/api/client-tokens", { body })
    const folder = yield* restore("0.1.0/settings", { url: server.url, token })
    const settingsFile = join(folder, "romm-effect/settings.json")
    const { deviceIdentifier } = JSON.parse(readFileSync(settingsFile, "utf8")).servers[server.url]

    const list = Effect.flatMap(RommClient.RommClient, (client) => client.call(Platforms.list()))
    expect(yield* Effect.provide(list, NodeRomm.layer({ settingsFile }))).toHaveLength(3)
    expect((yield* server.requests).at(-1).headers).toMatchObject({
      authorization: `Bearer ${token}`,
      "x-gate": "open",
    })

    expect(yield* romm(["logout"], { env: { XDG_CONFIG_HOME: folder } })).toMatchObject({ status: 0 })
    expect((yield* server.romm.call(ClientTokens.list())).map(({ name }) => name)).not.toContain("Handheld")
    expect(readFileSync(settingsFile, "utf8")).not.toContain(token)
    expect(readFileSync(settingsFile, "utf8")).toContain(deviceIdentifier)
  }),
)

describe.each(["kept", "lost"])("a mirror whose files have %s their times", (times) => {
  const mirrored = Effect.gen(function* () {
    const server = yield* makeServer
    const directory = yield* restore("0.1.0/mirror")
    const [, ...entries] = jsonLines(readFileSync(join(directory, ".romm/mirror-8a8577df.jsonl"), "utf8"))
    for (const { path, mtime } of times === "kept" ? entries : []) {
      utimesSync(join(directory, path), new Date(mtime), (mtime + 0.25) / 1000)
    }
    const options = { directory, selection: { platforms: ["gb", "psx"] }, firmware: true }
    const games = () => filesIn(directory).filter((file) => !file.startsWith(".romm"))
    return { server, options, games }
  })

  it.scopedLive("fetches nothing", () =>
    Effect.gen(function* () {
      const { server, options, games } = yield* mirrored
      const { steps } = yield* server.use(Mirror.plan(options))
      expect(steps.map(({ _tag, path }) => `${_tag} ${path}`).sort()).toEqual(games().map((path) => `Keep ${path}`))
      yield* server.use(Stream.runDrain(Mirror.run(options)))
      expect(yield* sent(server)).toBe(0)
    }),
  )

  it.scopedLive("prunes the files that it wrote, and not the one that it found", () =>
    Effect.gen(function* () {
      const { server, options, games } = yield* mirrored
      const selection = { roms: [server.roms["Quest.gb"].id] }
      yield* server.use(Stream.runDrain(Mirror.run({ ...options, selection, prune: true })))
      expect(games()).toEqual(["bios/gb/boot.bin", "gb/Clock.gb", "gb/Quest.gb"])
    }),
  )
})

describe("a folder of saves", () => {
  /** The server as the release left it, once the upload of Clock.srm had arrived. */
  const synced = Effect.gen(function* () {
    const server = yield* makeServer
    const { device_id: device } = yield* server.romm.call(Devices.register({ body: { name: "Handheld" } }))
    const directory = yield* restore("0.1.0/saves", { device })
    const entries = JSON.parse(readFileSync(join(directory, ".romm/saves.json"), "utf8")).devices[device]
    const timeOf = (game) => entries.find(({ file }) => file === `gb/${game}.srm`).base?.at
    for (const game of ["Quest", "Puzzle", "Clock"])
      yield* server.putSave(game, `${game.toLowerCase()} 1`, timeOf(game))
    const sync = Effect.map(server.use(SaveSync.run({ directory })), (outcomes) =>
      outcomes.map(({ _tag, path, rom_id }) => `${_tag} ${path?.slice(directory.length + 1)} ${rom_id}`).sort(),
    )
    return { server, directory, sync }
  })

  it.scopedLive("is the same device, and finds that its last upload arrived", () =>
    Effect.gen(function* () {
      const { server, sync } = yield* synced
      expect(yield* sync).toEqual(["Unchanged gb/Puzzle.srm 2", "Unchanged gb/Quest.srm 3", "Uploaded gb/Clock.srm 1"])
      expect(yield* server.romm.call(Saves.list())).toHaveLength(3)
      expect(yield* server.romm.call(Devices.list())).toHaveLength(1)
    }),
  )

  // Without the record, each of these would be a conflict, and Quest.srm would fit two ROMs.
  it.scopedLive("knows which side changed, and keeps its pairings", () =>
    Effect.gen(function* () {
      const { server, directory, sync } = yield* synced
      write(join(server.library, "roms/gb/Quest.gbc"), "a namesake")
      yield* server.rescan()
      write(join(directory, "gb/Quest.srm"), "quest 2")
      write(join(directory, "gb/Clock.srm"), "clock 2")
      yield* server.putSave("Puzzle", "puzzle 2")
      expect(yield* sync).toEqual(["Downloaded gb/Puzzle.srm 2", "Uploaded gb/Clock.srm 1", "Uploaded gb/Quest.srm 3"])
      expect(holds(join(directory, "gb/Puzzle.srm"), "puzzle 2")).toBe(true)
    }),
  )
})

describe("names on disk", () => {
  const { local, beside } = JSON.parse(readFileSync(storedPath("0.1.0/names.json"), "utf8"))

  it.scopedLive.each(["posix", "portable"])("are the same for a server's files under %s rules", (names) =>
    Effect.gen(function* () {
      const server = yield* makeServer
      const found = yield* Effect.forEach(local, (row) => localNames(server, row.server, { names, zip: row.zip }))
      expect(found).toEqual(local.map((row) => row[names]))
    }),
  )

  it.scopedLive("are the same for the files beside a destination", () =>
    Effect.gen(function* () {
      const server = yield* makeServer
      const found = yield* Effect.forEach(beside, ({ destination }) => sideFileNames(server, destination))
      expect(found).toEqual(beside.map(({ files }) => files))
    }),
  )
})
