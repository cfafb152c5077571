import { randomBytes } from "node:crypto"
import { readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Record, Stream } from "effect"
import yauzl from "yauzl"
import { RommClient } from "#client/RommClient"
import * as Library from "#library/Library"
import * as NodeRomm from "#node/NodeRomm"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { scratch, tree } from "../../../test/support/process.js"
import { storedMembers } from "../../../test/support/zip.js"
import { connect, endings, everything, libraryOf, setUp, sha256 } from "./support.js"

const singly = { downloads: { batch: false } }
const versions = ["4.9.2", "5.2.0"]
const world = libraryOf(
  ...["World.bin", "data/map.bin", "update/patch.bin", "dlc/patch.bin"].map((n) => `roms/psx/World/${n}`),
)
const localFiles = (directory) => Effect.map(tree(directory), (files) => Object.keys(files).sort())

it.scopedLive("fetches a ROM file by file, and reports its progress to the end", () =>
  Effect.gen(function* () {
    const { server, directory, download, select, contentRequests } = yield* setUp({ library: world }, singly)
    const [rom] = yield* select({ all: true })
    const job = yield* download(rom)
    const last = yield* Effect.flatten(Stream.runLast(job.progress.changes))
    expect(last).toMatchObject({ received: rom.fs_size_bytes, total: rom.fs_size_bytes, counts: { Completed: 4 } })
    expect((yield* job.await).map(({ verification }) => verification._tag)).toEqual(Array(4).fill("Verified"))
    expect(yield* tree(directory)).toEqual(yield* tree(join(server.library, "roms")))
    expect(yield* contentRequests).toHaveLength(4)
  }),
)

it.scopedLive("outlives the scope and the fiber that queued it", () =>
  Effect.gen(function* () {
    const { server, download, select } = yield* setUp({ library: world })
    const roms = yield* select({ all: true })
    const job = yield* Effect.flatten(Effect.fork(Effect.scoped(download(roms, { paused: true }))))
    yield* server.rescan({ newFileIds: true })
    expect(yield* Effect.zipRight(job.resume, job.await)).toHaveLength(4)
  }),
)

it.scopedLive("looks up a ROM that was listed without its files", () =>
  Effect.gen(function* () {
    const { download, use } = yield* setUp({ library: world })
    const romm = yield* use(RommClient)
    expect(yield* (yield* download(romm.roms({}))).await).toHaveLength(4)
  }),
)

it.scopedLive.each(versions)("fetches only the chosen categories from %s", (version) =>
  Effect.gen(function* () {
    const { directory, download } = yield* setUp({ library: world, version })
    yield* (yield* download(everything, { categories: ["game", "update"] })).await
    expect(yield* localFiles(join(directory, "psx/World"))).toEqual(["World.bin", "data/map.bin", "update/patch.bin"])
    expect(yield* (yield* download(everything, { categories: ["manual"] })).await).toEqual([])
    for (const categories of [["updates"], []]) {
      expect((yield* Effect.flip(download(everything, { categories })))._tag).toBe("InvalidSelection")
    }
  }),
)

it.scopedLive("reports a ROM that the server marks missing, without asking for it", () =>
  Effect.gen(function* () {
    const { server, download, contentRequests } = yield* setUp({ library: libraryOf("roms/gb/A.gb", "roms/gb/B.gb") })
    rmSync(join(server.library, "roms/gb/A.gb"))
    yield* server.rescan()
    const downloads = yield* download(everything)
    expect(yield* endings(downloads)).toEqual({ "gb/A.gb": "MissingOnServer", "gb/B.gb": "ok" })
    expect((yield* Effect.flip(downloads.await))._tag).toBe("MissingOnServer")
    expect(yield* contentRequests).toHaveLength(1)
  }),
)

it.scopedLive("fetches firmware into bios", () =>
  Effect.gen(function* () {
    const library = libraryOf("roms/gb/A.gb", "roms/psx/B.bin", "bios/gb/boot.bin", "bios/psx/bios.zip")
    const { server, directory, use } = yield* setUp({ library })
    const firmware = (platforms) =>
      use(Effect.flatMap(Library.downloadFirmware({ directory, platforms }), (d) => d.await))
    expect(yield* firmware(["psx"])).toMatchObject([{ verification: { _tag: "Verified" } }])
    expect(yield* localFiles(directory)).toEqual(["bios/psx/bios.zip"])
    yield* firmware()
    expect(yield* tree(join(directory, "bios"))).toEqual(yield* tree(join(server.library, "bios")))
    expect((yield* Effect.flip(firmware(["ps9"])))._tag).toBe("UnknownPlatform")
    expect((yield* Effect.flip(firmware([])))._tag).toBe("InvalidSelection")
  }),
)

describe("when the server has rescanned", () => {
  const content = randomBytes(100_000)
  const library = { "roms/gb/A.gb": content }

  it.scopedLive("a 404 finds the file's new id, and the partial file still counts", () =>
    Effect.gen(function* () {
      const { server, directory, download, contentRequests } = yield* setUp({ library })
      yield* server.inject(Fault.drop({ after: 40_000 }), Fault.before({ run: server.rescan({ newFileIds: true }) }))
      yield* (yield* download(everything)).await
      expect(yield* tree(directory)).toEqual({ "gb/A.gb": sha256(content) })
      const requests = yield* contentRequests
      expect(requests.map(({ status }) => status)).toEqual([200, 404, 206])
      expect(requests[2].bytesSent).toBe(60_000)
    }),
  )

  it.scopedLive.each([true, false])("a changed file is fetched as now listed (new ids: %s)", (newFileIds) =>
    Effect.gen(function* () {
      const { server, directory, download, select } = yield* setUp({ library })
      const roms = yield* select({ all: true })
      writeFileSync(join(server.library, "roms/gb/A.gb"), "revised")
      yield* server.rescan({ newFileIds })
      expect(yield* (yield* download(roms)).await).toMatchObject([{ size: 7, verification: { _tag: "Verified" } }])
      expect(yield* tree(directory)).toEqual({ "gb/A.gb": sha256("revised") })
    }),
  )

  it.scopedLive("a ROM whose own id has changed is found by its name", () =>
    Effect.gen(function* () {
      const { download, select } = yield* setUp({ library })
      const [rom] = yield* select({ all: true })
      const stale = { ...rom, id: 900, files: [{ ...rom.files[0], id: 901, rom_id: 900 }] }
      expect(yield* (yield* download(stale)).await).toMatchObject([{ size: 100_000 }])
    }),
  )

  // The stand-in's search finds both, so each is answered with no ROM, as the real database would.
  it.scopedLive.each([
    ["a backslash, which ILIKE reads as an escape", "Back\\slash.gb", /search_term=[^&]*\\/],
    ["only words that MariaDB's full-text index lacks", "The Who.gb", /search_term=(?![^&]*\|)/],
  ])("a ROM with a new id is found though its name has %s", ([, name, path]) =>
    Effect.gen(function* () {
      const { server, download, select } = yield* setUp({ library: { [`roms/gb/${name}`]: content } })
      const [rom] = yield* select({ all: true })
      const authorization = `Bearer ${server.token}`
      const body = yield* Effect.promise(async () =>
        (await fetch(`${server.url}/api/roms?platform_ids=99`, { headers: { authorization } })).text(),
      )
      const headers = { "content-type": "application/json" }
      yield* server.inject(Fault.status({ status: 200, path, body, headers, times: Infinity }))
      const stale = { ...rom, id: 900, files: [{ ...rom.files[0], id: 901, rom_id: 900 }] }
      expect(yield* (yield* download(stale)).await).toMatchObject([{ size: 100_000 }])
    }),
  )

  it.scopedLive("a 404 that the listing does not explain is not asked for again", () =>
    Effect.gen(function* () {
      const faults = [Fault.status({ status: 404, times: Infinity })]
      const { download, contentRequests } = yield* setUp({ library, faults })
      expect(yield* Effect.flip((yield* download(everything)).await)).toMatchObject({ _tag: "Refused", status: 404 })
      expect(yield* contentRequests).toHaveLength(1)
    }),
  )
})

describe("the server's zip", () => {
  const discs = { "roms/psx/Saga/1.bin": randomBytes(60_000), "roms/psx/Saga/2.bin": randomBytes(60_000) }

  const unzip = (path) =>
    Effect.promise(async () => {
      const members = {}
      const zip = await yauzl.openPromise(path)
      for await (const entry of zip.eachEntry()) {
        members[entry.fileName] = sha256(Buffer.concat(await (await zip.openReadStreamPromise(entry)).toArray()))
      }
      return members
    })

  it.scopedLive.each([
    ["5.2.0", "resumed", 206],
    ["4.9.2", "started over", 200],
  ])("from %s is %s after a drop", ([version, , status]) =>
    Effect.gen(function* () {
      const faults = [Fault.drop({ after: 70_000 })]
      const { directory, download, contentRequests } = yield* setUp({ library: discs, version, faults })
      const [{ path, size }] = yield* (yield* download(everything, { zip: true })).await
      expect(path).toBe(join(directory, "psx/Saga.zip"))
      const [one, two] = Object.values(discs).map(sha256)
      const stored = Effect.promise(async () => Record.map(await storedMembers(readFileSync(path)), sha256))
      expect(yield* status === 206 ? unzip(path) : stored).toEqual({
        "1.bin": one,
        "2.bin": two,
        "Saga.m3u": expect.any(String),
      })
      expect((yield* contentRequests)[1]).toMatchObject({ status, bytesSent: status === 206 ? size - 70_000 : size })
    }),
  )

  it.scopedLive("is not joined to another that the server built meanwhile", () =>
    Effect.gen(function* () {
      const { server, download } = yield* setUp({ library: discs })
      const revised = randomBytes(60_001)
      const revise = Effect.sync(() => writeFileSync(join(server.library, "roms/psx/Saga/1.bin"), revised))
      yield* server.inject(
        Fault.drop({ after: 70_000 }),
        Fault.before({ run: Effect.zipRight(revise, server.rescan()) }),
      )
      const [{ path }] = yield* (yield* download(everything, { zip: true })).await
      expect(yield* unzip(path)).toMatchObject({
        "1.bin": sha256(revised),
        "2.bin": sha256(discs["roms/psx/Saga/2.bin"]),
      })
    }),
  )

  it.scopedLive("holds the chosen categories, also after their ids changed", () =>
    Effect.gen(function* () {
      const { server, download, select } = yield* setUp({ library: world })
      const roms = yield* select({ all: true })
      yield* server.rescan({ newFileIds: true })
      const [{ path }] = yield* (yield* download(roms, { zip: true, categories: ["dlc", "update"] })).await
      expect(Object.keys(yield* unzip(path)).sort()).toEqual(["World.m3u", "dlc/patch.bin", "update/patch.bin"])
    }),
  )

  it.scopedLive("does not take the place of a ROM of that name, which stays a plain file", () =>
    Effect.gen(function* () {
      const { directory, download, select } = yield* setUp({ library: { ...discs, "roms/psx/Saga.zip": "a ROM" } })
      for (const rom of (yield* select({ all: true })).reverse()) yield* (yield* download(rom, { zip: true })).await
      expect(yield* localFiles(directory)).toEqual(["psx/Saga.zip", expect.stringMatching(/^psx\/Saga~\w{12}\.zip$/)])
      expect(readFileSync(join(directory, "psx/Saga.zip"), "utf8")).toBe("a ROM")
    }),
  )
})

it.scopedLive.each([true, false])("a stored queue gets its own games from a rebuilt database, hashes: %s", (hashes) =>
  Effect.gen(function* () {
    const roms = ["roms/gb/A.gb", "roms/gb/B.gb", "roms/dos/C", "roms/dos/D"]
    const files = roms.flatMap((rom) => (rom.endsWith(".gb") ? rom : [`${rom}/1.dat`, `${rom}/2.dat`]))
    const server = yield* StandIn.make({ library: libraryOf(...files), hashes })
    const [directory, queueFile] = [yield* scratch, join(yield* scratch, "queue.jsonl")]
    const session = (effect) => Effect.scoped(Effect.flatMap(connect(server, { queueFile }), (use) => use(effect)))
    yield* server.rebuildDatabase(roms)
    yield* session(Library.download(everything, { directory, paused: true }))
    yield* server.rebuildDatabase([1, 0, 3, 2].map((index) => roms[index]))
    yield* session(Effect.flatMap(Library.restore(), (batch) => Effect.zipRight(batch.resume, batch.await)))
    expect(yield* tree(directory)).toEqual(yield* tree(join(server.library, "roms")))
  }),
)

it.scopedLive("continues a stored queue against its own server only, and stores no secret", () =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library: world })
    const other = yield* StandIn.make({ library: world })
    const directory = yield* scratch
    const queueFile = join(yield* scratch, "queue.jsonl")
    const session = (server, effect) =>
      Effect.scoped(Effect.flatMap(connect(server, { queueFile }), (use) => use(effect)))
    const finish = Effect.flatMap(Library.restore(), (batch) => Effect.zipRight(batch.resume, batch.await))

    yield* session(server, Library.download(everything, { directory, paused: true }))
    expect(readFileSync(queueFile, "utf8")).not.toContain(server.token)

    expect(yield* session(other, finish)).toEqual([])
    expect(yield* other.requests).toEqual([])

    yield* server.rescan({ newFileIds: true })
    expect((yield* session(server, finish)).map(({ verification }) => verification._tag)).toEqual(
      Array(4).fill("Verified"),
    )
    expect(yield* tree(directory)).toEqual(yield* tree(join(server.library, "roms")))
    expect(yield* session(server, finish)).toEqual([])
  }),
)

it.scopedLive.each([[undefined], [["game"]]])("finds the zip of a ROM whose id has changed, of %j", ([categories]) =>
  Effect.gen(function* () {
    const library = libraryOf("roms/gb/Set/a.gb", "roms/gb/Set/b.gb", "roms/gb/Set/dlc/c.gb")
    const { download, select } = yield* setUp({ library })
    const [rom] = yield* select({ all: true })
    const downloads = yield* download({ ...rom, id: 999 }, { zip: true, categories })
    expect(yield* endings(downloads)).toEqual({ "gb/Set.zip": "ok" })
  }),
)

it.scopedLive("run selects, queues and awaits, and fails as the selection does", () =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library: world })
    const directory = yield* scratch
    const run = (selection) =>
      Effect.provide(
        Library.run(selection, { directory }),
        NodeRomm.layer({ url: server.url, token: server.token, settingsFile: false }),
      )
    expect(yield* run({ platforms: ["psx"] })).toHaveLength(4)
    expect(yield* tree(directory)).toEqual(yield* tree(join(server.library, "roms")))
    expect((yield* Effect.flip(run({ platforms: ["n64"] })))._tag).toBe("UnknownPlatform")
  }),
)
