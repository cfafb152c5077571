/** Mirrors on disks that behave as cards and Windows do. */
import * as Fs from "node:fs"
import { basename, dirname, join } from "node:path"
import { SystemError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Layer, Option, Stream } from "effect"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import * as Library from "#library/Library"
import * as Mirror from "#mirror/Mirror"
import { makeFolder } from "#node/internal/storage/calls"
import { Disk } from "#storage/shared/Disk"
import { probe } from "#storage/shared/NamesProbe"
import { errno, patchFs } from "../../../test/support/patchFs.js"
import { scratch } from "../../../test/support/process.js"
import { libraryOf, setUp } from "./support.js"

const [a, b] = ["gb/A.gb", "gb/B.gb"]
const library = libraryOf(`roms/${a}`, `roms/${b}`)
const only = (search) => ({ selection: { search } })
const onlyA = { ...only("A.gb"), prune: true }
const failing = (code) =>
  Effect.fail(new SystemError({ module: "FileSystem", method: "test", reason: "Unknown", cause: { code } }))
const changing = (tag, change) => Effect.updateService(tag, (real) => ({ ...real, ...change(real) }))

/** Runs a mirror and its downloads on a changed disk, and tells how each step ended. */
const mirrorOn = ({ optionsOf, use }, onDisk, options) =>
  Stream.runCollect(Mirror.run(optionsOf(options))).pipe(
    Effect.provide(Layer.fresh(Layer.provide(DownloadManager.layer(), DownloadStore.layerMemory))),
    onDisk,
    use,
    Effect.map((events) =>
      Object.fromEntries(
        [...events].flatMap(({ error, step }) => (step ? [[step.path, error?.reason ?? step._tag]] : [])),
      ),
    ),
  )

it.scopedLive("fills the root of a drive, which Windows refuses to make", () =>
  Effect.gen(function* () {
    const fixture = yield* setUp({ library })
    const isRoot = (path) => path === fixture.directory
    const onRoot = changing(FileSystem, (fs) => ({
      makeDirectory: (path, options) => (isRoot(path) ? failing("EPERM") : fs.makeDirectory(path, options)),
    }))
    expect(yield* mirrorOn(fixture, onRoot)).toEqual({ [a]: "Download", [b]: "Download" })
  }),
)

it.scopedLive.each([2 ** 60, 0])("tells files apart that all have the id %d", (id) =>
  Effect.gen(function* () {
    const fixture = yield* setUp({ library })
    yield* fixture.mirror()
    const oneId = changing(FileSystem, (fs) => ({
      stat: (path) => Effect.map(fs.stat(path), (info) => ({ ...info, ino: Option.some(id) })),
    }))
    Fs.symlinkSync("gb", fixture.local.at("GB2"))
    const throughLink = { folders: { gb: "GB2" }, prune: true }
    expect(yield* mirrorOn(fixture, oneId, throughLink)).toEqual({ [a]: "Leave", [b]: "Leave" })
    expect(yield* mirrorOn(fixture, oneId, onlyA)).toEqual({ [b]: "Remove" })
  }),
)

describe("on a disk that lists names in another case", () => {
  const lowerCase = changing(FileSystem, (fs) => ({
    readDirectory: (path) => Effect.map(fs.readDirectory(path), (names) => names.map((name) => name.toLowerCase())),
    realPath: (path) =>
      Effect.map(fs.realPath(path), (real) =>
        real.endsWith(".gb") ? join(dirname(real), basename(real).toLowerCase()) : real,
      ),
    exists: (path) => (basename(path) === "CASE" ? Effect.succeed(true) : fs.exists(path)),
  }))

  it.scopedLive.each(["auto", "portable"])("fetches no file twice, and prunes (names: %s)", (names) =>
    Effect.gen(function* () {
      const fixture = yield* setUp({ library })
      yield* mirrorOn(fixture, lowerCase, { names })
      expect(yield* mirrorOn(fixture, lowerCase, { names })).toEqual({})
      expect(yield* mirrorOn(fixture, lowerCase, { names, ...onlyA })).toEqual({ [b]: "Remove" })
    }),
  )

  it.scopedLive("skips the many small files that a download has fetched before", () =>
    Effect.gen(function* () {
      const many = Array.from({ length: 24 }, (_, index) => `gb/Game ${index}.gb`)
      const { directory, local, use } = yield* setUp({ library: libraryOf(...many.map((path) => `roms/${path}`)) })
      for (const path of many) local.write(path, `roms/${path}`)
      const results = yield* Library.download(Library.select({ all: true }), { directory }).pipe(
        Effect.flatMap((downloads) => downloads.await),
        Effect.provide(
          Library.layer.pipe(
            Layer.provide(DownloadManager.layer()),
            Layer.provide(DownloadStore.layerMemory),
            Layer.fresh,
          ),
        ),
        lowerCase,
        use,
      )
      expect(results.map(({ skipped }) => skipped)).toEqual(many.map(() => true))
    }),
  )

  it.scopedLive("recognises files that it has no record of", () =>
    Effect.gen(function* () {
      const fixture = yield* setUp({ library })
      for (const path of [a, b]) fixture.local.write(path, `roms/${path}`)
      expect((yield* fixture.use(lowerCase(probe(fixture.directory)))).changesCase).toBe(true)
      expect(yield* mirrorOn(fixture, lowerCase)).toEqual({})
    }),
  )
})

it.scopedLive("goes on, and prunes, past a file that is too large for the disk", () =>
  Effect.gen(function* () {
    const fixture = yield* setUp({ library })
    yield* fixture.mirror(only("B.gb"))
    const fat = changing(Disk, (disk) => ({
      open: (path, mode) =>
        Effect.map(disk.open(path, mode), (file) =>
          path.endsWith(".part") ? { ...file, write: () => failing("EFBIG") } : file,
        ),
    }))
    expect(yield* mirrorOn(fixture, fat, onlyA)).toEqual({ [a]: "TooLarge", [b]: "Remove" })
    expect(yield* fixture.local.list).toEqual([])
  }),
)

it.scopedLive.each(["lock", "probe", "state"])("prunes a card that has no room for its %s", (first) =>
  Effect.gen(function* () {
    const fixture = yield* setUp({ library })
    yield* fixture.mirror(only("B.gb"))
    const ifRoom =
      (use) =>
      (...args) =>
        Effect.suspend(() => (fixture.local.has(b) ? failing("ENOSPC") : use(...args)))
    const full = (effect) =>
      effect.pipe(
        changing(Disk, (disk) => ({
          writeAtomic: ifRoom(disk.writeAtomic),
          freeSpace: (folder) => Effect.orElseSucceed(ifRoom(disk.freeSpace)(folder), () => Option.some(0)),
          ...(first === "lock" && { lock: ifRoom(disk.lock) }),
        })),
        changing(
          FileSystem,
          (fs) => first !== "state" && { makeTempDirectoryScoped: ifRoom(fs.makeTempDirectoryScoped) },
        ),
      )
    // A new time has the survey record the file, before anything is removed.
    Fs.utimesSync(fixture.local.at(b), 1e9, 1e9)
    expect((yield* Effect.flip(mirrorOn(fixture, full)))._tag).toBe("DiskFull")
    expect(yield* mirrorOn(fixture, full, onlyA)).toEqual({ [a]: "Download", [b]: "Remove" })
    expect(yield* fixture.mirror(onlyA)).toMatchObject({ endings: [], read: [] })
  }),
)

describe("when times shift by an hour, without verification", () => {
  const shifted = (hashes) =>
    Effect.tap(setUp({ library, hashes }), ({ local, mirror }) =>
      Effect.map(mirror({ verify: false }), () => {
        for (const path of [a, b].map(local.at)) Fs.utimesSync(path, 0, Fs.statSync(path).mtimeMs / 1000 + 3600)
      }),
    )

  it.scopedLive.each([true, false])("fetches and reads nothing (hashes: %s)", (hashes) =>
    Effect.gen(function* () {
      const { mirror } = yield* shifted(hashes)
      expect(yield* mirror({ verify: false })).toMatchObject({ endings: [], read: [], requested: 0 })
      expect(yield* mirror()).toMatchObject({ endings: [], requested: 0 })
    }),
  )

  it.scopedLive.each([
    ["roms/gb/B.gb", "Remove"],
    ["roms/gb/!.gb", "Leave changed"],
  ])("prunes by content, since an edit may look like a shift: %s", ([content, step]) =>
    Effect.gen(function* () {
      const { local, mirror } = yield* shifted(true)
      const { mtime } = Fs.statSync(local.at(b))
      local.write(b, content)
      Fs.utimesSync(local.at(b), mtime, mtime)
      expect((yield* mirror({ ...onlyA, verify: false })).did).toEqual({ [b]: step })
    }),
  )
})

it.scopedLive.each([true, false])("knows its files on a disk that cannot set times (hashes: %s)", (hashes) =>
  Effect.gen(function* () {
    const fixture = yield* setUp({ library, hashes })
    yield* mirrorOn(
      fixture,
      changing(FileSystem, () => ({ utimes: () => failing("EPERM") })),
    )
    expect(yield* fixture.mirror(onlyA)).toMatchObject({ did: { [b]: "Remove" }, requested: 0 })
  }),
)

it.scopedLive("a copy, too, takes the root of a drive as made", () =>
  Effect.gen(function* () {
    const directory = yield* scratch
    yield* patchFs("mkdir", () => (_path, _options, done) => done(errno("EPERM")))
    yield* makeFolder(directory)
    expect((yield* Effect.flip(makeFolder(join(directory, "new")))).reason).toBe("PermissionDenied")
  }),
)
