import { createHash } from "node:crypto"
import * as Fs from "node:fs"
import { join, relative } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Option, Stream } from "effect"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import * as Mirror from "#mirror/Mirror"
import { Disk } from "#storage/shared/Disk"
import * as Fault from "#testing/Fault"
import { scratch } from "../../../test/support/process.js"
import { libraryOf, setUp } from "./support.js"

const [a, b] = ["gb/A.gb", "nes/B.nes"]
const library = libraryOf("roms/gb/A.gb", "roms/nes/B.nes")
const onlyGb = { selection: { platforms: ["gb"] }, prune: true }

const mirrored = (standIn = { library }, options = {}) => Effect.tap(setUp(standIn), ({ mirror }) => mirror(options))

it.scopedLive("removes what the server has dropped, with its playlist and emptied folders, only when asked", () =>
  Effect.gen(function* () {
    const discs = ["roms/psx/Saga/1/Saga 1.chd", "roms/psx/Saga/2/Saga 2.chd"]
    const { dropFromServer, local, mirror } = yield* mirrored({ library: { ...library, ...libraryOf(...discs) } })
    local.write("psx/Saga/2/Saga 2.srm", "a save")
    yield* dropFromServer("roms/psx/Saga")
    expect(Object.values((yield* mirror()).did)).toEqual(Array(3).fill("Leave no-prune"))
    expect(Object.values((yield* mirror({ prune: true })).did)).toEqual(Array(3).fill("Remove"))
    expect(yield* local.list).toEqual([a, b, "psx/Saga/2/Saga 2.srm"])
    expect(local.has("psx/Saga/1")).toBe(false)
  }),
)

it.scopedLive("keeps a save that is written just as its emptied folder is removed", () =>
  Effect.gen(function* () {
    const { dropFromServer, local, optionsOf, use } = yield* mirrored({
      library: { ...library, ...libraryOf("roms/psx/Saga/Saga.chd") },
    })
    yield* dropFromServer("roms/psx/Saga")
    const savingFirst = (disk) => ({
      ...disk,
      removeEmptyFolder: (folder) => {
        local.write("psx/Saga/Saga.srm", "a save")
        return disk.removeEmptyFolder(folder)
      },
    })
    yield* Stream.runDrain(Mirror.run(optionsOf({ prune: true }))).pipe(Effect.updateService(Disk, savingFirst), use)
    expect(yield* local.list).toEqual([a, b, "psx/Saga/Saga.srm"])
  }),
)

it.scopedLive("remembers its files through a run of a narrower selection", () =>
  Effect.gen(function* () {
    const { mirror } = yield* mirrored()
    yield* mirror({ ...onlyGb, prune: false })
    expect(yield* mirror()).toMatchObject({ read: [], requested: 0 })
    expect((yield* mirror(onlyGb)).did).toEqual({ [b]: "Remove" })
  }),
)

it.scopedLive("moves files that have no hash to their platform's new folder", () =>
  Effect.gen(function* () {
    const { local, mirror } = yield* mirrored({ library, hashes: false })
    const { did, requested } = yield* mirror({ folders: { nes: "FC" }, prune: true })
    expect([did, requested, local.read("FC/B.nes")]).toEqual([{ "FC/B.nes": "Move" }, 0, "roms/nes/B.nes"])
    expect(yield* mirror({ folders: { nes: "FC" } })).toMatchObject({ read: [], requested: 0 })
  }),
)

it.scopedLive("never removes a file that it only recognised", () =>
  Effect.gen(function* () {
    const { local, mirror } = yield* setUp({ library })
    local.write(b, "roms/nes/B.nes")
    expect((yield* mirror()).did).toEqual({ [a]: "Download new" })
    expect((yield* mirror(onlyGb)).did).toEqual({})
    expect(local.has(b)).toBe(true)
  }),
)

it.scopedLive.each([true, false])(
  "leaves a changed file, though its size and time are as before (hashes: %s)",
  (hashes) =>
    Effect.gen(function* () {
      const { local, mirror } = yield* mirrored({ library, hashes })
      const { mtime } = Fs.statSync(local.at(b))
      local.write(b, "roms/nes/!.nes")
      Fs.utimesSync(local.at(b), mtime, mtime)
      expect((yield* mirror(onlyGb)).did).toEqual({ [b]: "Leave changed" })
      expect((yield* mirror(onlyGb)).did).toEqual({})
      expect(local.read(b)).toBe("roms/nes/!.nes")
    }),
)

it.scopedLive("leaves a file that is changed while the downloads run", () =>
  Effect.gen(function* () {
    const { local, mirror, server } = yield* mirrored()
    local.remove(a)
    yield* server.inject(Fault.before({ run: Effect.sync(() => local.write(b, "roms/nes/!.nes")) }))
    expect((yield* mirror(onlyGb)).did).toEqual({ [a]: "Download new", [b]: "Leave changed" })
  }),
)

it.scopedLive("removes nothing after a listing that broke off", () =>
  Effect.gen(function* () {
    const many = libraryOf(...Array.from({ length: 260 }, (_, index) => `roms/gb/${index}.gb`))
    const { local, mirror, server } = yield* mirrored(
      { library: { ...library, ...many } },
      { selection: { platforms: ["nes"] } },
    )
    yield* server.inject(Fault.status({ path: "/api/roms?", skip: 1, status: 404 }))
    expect((yield* Effect.flip(mirror(onlyGb)))._tag).toBe("NotFound")
    expect(yield* local.list).toEqual([b])
  }),
)

it.scopedLive("removes nothing for an empty selection, or after a failed download", () =>
  Effect.gen(function* () {
    const { local, mirror, server } = yield* mirrored()
    const { did } = yield* mirror({ selection: { search: "typo" }, prune: true })
    expect(did).toEqual({ [a]: "Leave empty-selection", [b]: "Leave empty-selection" })
    local.remove(a)
    yield* server.inject(Fault.status({ status: 403, times: Infinity }))
    expect((yield* mirror(onlyGb)).did).toEqual({ [a]: "Failed Refused", [b]: "Leave failures" })
    expect(local.has(b)).toBe(true)
  }),
)

it.scopedLive("keeps the copy of a ROM that is missing on the server, and says so", () =>
  Effect.gen(function* () {
    const discs = libraryOf("roms/psx/Saga/1.chd", "roms/psx/Saga/2.chd")
    const { local, mirror, remote, server } = yield* mirrored({ library: { ...library, ...discs } })
    const before = yield* local.list
    for (const path of ["roms/nes/B.nes", "roms/psx/Saga"]) remote.remove(path)
    yield* server.rescan()
    const { did, requested } = yield* mirror({ prune: true })
    expect(new Set(Object.values(did))).toEqual(new Set(["Skip MissingOnServer"]))
    expect({ requested, files: yield* local.list }).toEqual({ requested: 0, files: before })
  }),
)

it.scopedLive("prunes firmware only in a run that lists firmware", () =>
  Effect.gen(function* () {
    const bios = libraryOf("bios/gb/boot.bin", "bios/nes/disk.rom")
    const { mirror } = yield* mirrored({ library: { ...library, ...bios } }, { firmware: true })
    expect((yield* mirror(onlyGb)).did).toEqual({ [b]: "Remove" })
    expect((yield* mirror({ ...onlyGb, firmware: true })).did).toEqual({ "bios/nes/disk.rom": "Remove" })
  }),
)

it.scopedLive("does not prune for one server what it wrote for another", () =>
  Effect.gen(function* () {
    const first = yield* mirrored()
    const second = yield* setUp({ library: libraryOf("roms/gb/C.gb") })
    expect((yield* second.mirror({ directory: first.directory, prune: true })).did).toEqual({
      "gb/C.gb": "Download new",
    })
    expect((yield* first.mirror(onlyGb)).did).toEqual({ [b]: "Remove" })
  }),
)

it.scopedLive("moves a file that was renamed on the server, or whose platform gets another folder", () =>
  Effect.gen(function* () {
    const { dropFromServer, local, mirror, remote } = yield* mirrored()
    remote.write("roms/gb/Renamed.gb", "roms/gb/A.gb")
    yield* dropFromServer("roms/gb/A.gb")
    const options = { folders: { nes: "FC" }, prune: true }
    expect(yield* mirror(options)).toMatchObject({ did: { "gb/Renamed.gb": "Move", "FC/B.nes": "Move" }, requested: 0 })
    expect(yield* local.list).toEqual(["FC/B.nes", "gb/Renamed.gb"])
    expect(yield* mirror(options)).toMatchObject({ endings: [], read: [] })
  }),
)

it.scopedLive("writes through a linked folder, and removes nothing through it", () =>
  Effect.gen(function* () {
    const { local, mirror } = yield* setUp({ library })
    const elsewhere = yield* scratch
    Fs.symlinkSync(elsewhere, local.at("nes"))
    yield* mirror()
    expect((yield* mirror(onlyGb)).did).toEqual({ [b]: "Leave linked" })
    expect(Fs.readdirSync(elsewhere)).toEqual(["B.nes"])
  }),
)

it.scopedLive("prunes in a folder that is itself reached by a link", () =>
  Effect.gen(function* () {
    const { directory, mirror } = yield* mirrored()
    const link = join(yield* scratch, "roms")
    Fs.symlinkSync(directory, link)
    expect((yield* mirror({ ...onlyGb, directory: link })).did).toEqual({ [b]: "Remove" })
  }),
)

it.scopedLive("leaves a file that the selection now reaches by another name", () =>
  Effect.gen(function* () {
    const { local, mirror } = yield* mirrored()
    Fs.symlinkSync("nes", local.at("FC"))
    expect((yield* mirror({ folders: { nes: "FC" }, prune: true })).did).toEqual({ [b]: "Leave linked" })
    expect(local.read("FC/B.nes")).toBe("roms/nes/B.nes")
  }),
)

it.scopedLive("ignores state that names paths outside the folder, or in its own", () =>
  Effect.gen(function* () {
    const { directory, local, mirror, stateFile } = yield* mirrored()
    const outside = join(yield* scratch, "precious")
    const targets = [outside, local.at(".romm/precious")]
    for (const target of targets) Fs.writeFileSync(target, "precious")
    const digest = `sha1:${createHash("sha1").update("precious").digest("hex")}`
    const up = relative(directory, outside)
    for (const path of [outside, up, `gb/../${up}`, ".romm/precious", "./.romm/precious", ""]) {
      Fs.appendFileSync(local.at(stateFile()), `${JSON.stringify({ path, size: 8, digest, rom: 9, written: true })}\n`)
    }
    expect((yield* mirror({ prune: true })).did).toEqual({})
    expect(targets.filter(Fs.existsSync)).toEqual(targets)
  }),
)

it.scopedLive("prunes first only if that makes the room that the downloads lack", () =>
  Effect.gen(function* () {
    const { local, optionsOf, use } = yield* mirrored({ library }, { selection: { platforms: ["nes"] } })
    const disk = yield* use(Disk)
    const run = (freeSpace, options) =>
      Stream.runDrain(Mirror.run(optionsOf(options))).pipe(
        Effect.provide(DownloadManager.layer()),
        Effect.provide(DownloadStore.layerMemory),
        Effect.provideService(Disk, { ...disk, freeSpace: () => Effect.sync(() => Option.some(freeSpace())) }),
        use,
      )
    expect((yield* Effect.flip(run(() => -5, onlyGb)))._tag).toBe("DiskFull")
    expect(yield* local.list).toEqual([b])
    yield* run(() => (local.has(b) ? 0 : 14), onlyGb)
    expect(yield* local.list).toEqual([a])
  }),
)
