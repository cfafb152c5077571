import { mkdirSync, rmSync, writeFileSync } from "node:fs"
import { join, relative } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Fiber } from "effect"
import * as Library from "#library/Library"
import { tree } from "../../../test/support/process.js"
import { endings, everything, libraryOf, setUp, sha256 } from "./support.js"

const portable = { names: "portable" }
const distinctWithoutCase = (files) => new Set(Object.keys(files).map((path) => path.normalize().toLowerCase())).size

it.scopedLive("keeps every name that the folder can hold", () =>
  Effect.gen(function* () {
    const names = [
      "A & B #2 + 100%, [!].gb",
      "Already%20Encoded.gb",
      "Élan.gb",
      "星.gb",
      "Who? Part 1: X.gb",
      "CON",
      "a.gb",
      "A.gb",
      "a.gb.part",
      "dot./back\\slash.bin",
      `${"x".repeat(252)}.gb`,
    ]
    const { server, directory, download } = yield* setUp({
      library: libraryOf(...names.map((name) => `roms/gb/${name}`)),
    })
    const downloads = yield* download(everything)
    expect(yield* downloads.await).toHaveLength(names.length)
    expect(downloads.files.filter((file) => file.renamed)).toEqual([])
    expect(yield* tree(directory)).toEqual(yield* tree(join(server.library, "roms")))
  }),
)

it.scopedLive("maps and reports names that the folder cannot hold, and finds them again", () =>
  Effect.gen(function* () {
    const library = libraryOf(...["Who?.gb", "Who*.gb", "Who_.gb", "CON", "Bros./a:b.bin"].map((n) => `roms/gb/${n}`))
    const { directory, download } = yield* setUp({ library })
    const downloads = yield* download(everything, portable)
    yield* downloads.await

    expect(downloads.files.filter((file) => !file.renamed).map((file) => file.name)).toEqual(["gb/Who_.gb"])
    const files = yield* tree(directory)
    expect(Object.keys(files).join()).not.toMatch(/[?*:]|\.\/|CON(,|$)/)
    for (const { name, path } of downloads.files) expect(files[relative(directory, path)]).toBe(sha256(`roms/${name}`))
    const again = yield* (yield* download(everything, portable)).await
    expect(again.map((result) => result.skipped)).toEqual(Array(5).fill(true))
  }),
)

it.scopedLive.each([
  ["a small platform", 0],
  ["a platform that is searched", 30],
])("gives colliding files the same separate names whatever is selected, on %s", ([, filler]) =>
  Effect.gen(function* () {
    const colliding = [
      "gb/Game.gb",
      "gb/GAME.gb",
      "gb/\u00c9.gb",
      "gb/E\u0301.gb",
      "gb/Set/a.bin",
      "gb/set/a.bin",
      "gb/Two/dlc/x.bin",
      "gb/Two/DLC/x.bin",
      "gb/Two/x.bin",
      "gb/Two/X.bin",
      "nes/N.nes",
      "NES/N.nes",
    ]
    const others = Array.from({ length: filler }, (_, index) => `gb/Other ${index}.gb`)
    const library = libraryOf(...[...colliding, ...others].map((name) => `roms/${name}`))
    const { server, directory, download, select, use } = yield* setUp({ library })
    const roms = yield* select({ all: true })
    const plan = yield* use(Library.plan(roms, { directory, ...portable }))
    const places = Object.fromEntries(plan.map(({ file }) => [file.name, file.path]))
    expect(
      plan
        .filter(({ file }) => file.renamed)
        .map(({ file }) => file.name)
        .sort(),
    ).toEqual(colliding.toSorted())

    for (const rom of roms.filter((rom) => !rom.fs_name.startsWith("Other")).reverse()) {
      const downloads = yield* download(rom, portable)
      yield* downloads.await
      for (const { name, path } of downloads.files) expect(path).toBe(places[name])
    }
    expect(distinctWithoutCase(yield* tree(directory))).toBe(colliding.length)
    expect((yield* server.requests).some(({ url }) => url.includes("search_term"))).toBe(filler > 0)
  }),
)

it.scopedLive("does not write over the copy of a colliding file that the server has dropped", () =>
  Effect.gen(function* () {
    const { server, directory, download } = yield* setUp({ library: libraryOf("roms/gb/game.gb") })
    yield* (yield* download(everything, portable)).await
    rmSync(join(server.library, "roms/gb/game.gb"))
    writeFileSync(join(server.library, "roms/gb/Game.gb"), "another game")
    yield* server.rescan()

    for (const _ of [1, 2]) yield* endings(yield* download(everything, portable))
    const files = yield* tree(directory)
    expect(files["gb/game.gb"]).toBe(sha256("roms/gb/game.gb"))
    expect(Object.values(files)).toContain(sha256("another game"))
    expect([Object.keys(files).length, distinctWithoutCase(files)]).toEqual([2, 2])
  }),
)

it.scopedLive("refuses names that lead elsewhere, and downloads the rest", () =>
  Effect.gen(function* () {
    const { directory, download, select } = yield* setUp({ library: libraryOf("roms/gb/Good.gb") })
    const [good] = yield* select({ all: true })
    const target = join(directory, "deep/down/target")
    mkdirSync(target, { recursive: true })
    const withPath = (full_path) => ({ ...good, files: [{ ...good.files[0], full_path }] })
    const inside = ["", ".", "..", "../../x", `${directory}/x`, "a//b", "a/./b", "..\\x", "a\0b"]
    const bad = [
      ...["", ".", "..", "../..", directory, ".romm"].map((platform_fs_slug) => ({ ...good, platform_fs_slug })),
      ...inside.map((name) => withPath(`roms/gb/${name}`)),
      ...[`${directory}/x`, "roms/gbx/y"].map(withPath),
    ].map((rom, index) => ({ ...rom, id: 100 + index }))

    const downloads = yield* download([...bad, good], { directory: target })
    expect((yield* Effect.flip(downloads.await))._tag).toBe("UnsafeName")
    expect(downloads.files.map((file) => file.path)).toEqual([...bad.map(() => undefined), join(target, "gb/Good.gb")])
    expect(Object.keys(yield* tree(directory))).toEqual(["deep/down/target/gb/Good.gb"])
  }),
)

it.scopedLive("says so when the folder cannot be made", () =>
  Effect.gen(function* () {
    const { directory, download } = yield* setUp({ library: libraryOf("roms/gb/A.gb") })
    writeFileSync(join(directory, "file"), "")
    const error = yield* Effect.flip(download(everything, { directory: join(directory, "file") }))
    expect(error).toMatchObject({ _tag: "DiskFailed", path: join(directory, "file") })
    expect(error.message).toContain("it is a file, not a folder")
  }),
)

it.scopedLive.each([
  ["the other layout", "gb/roms", "gb/roms"],
  ["a roms_folder with a slash", "roms//gb", "roms/gb"],
  ["the library itself as roms_folder", "./gb", "gb"],
  ["a library moved to the other layout", "roms/gb", "gb/roms"],
])("finds a file's place in %s", ([, fs_path, folder]) =>
  Effect.gen(function* () {
    const names = ["gb/A.gb", "gb/Set/Set", "gb/Set/dlc/b.gb"]
    const { directory, download, select } = yield* setUp({ library: libraryOf(...names.map((name) => `roms/${name}`)) })
    const moved = (file) => ({ ...file, full_path: file.full_path.replace("roms/gb", folder) })
    const roms = (yield* select({ all: true })).map((rom) => ({ ...rom, fs_path, files: rom.files.map(moved) }))
    yield* (yield* download(roms)).await
    expect(yield* tree(directory)).toEqual(Object.fromEntries(names.map((name) => [name, sha256(`roms/${name}`)])))
  }),
)

it.scopedLive.each([
  ["bios", "posix"],
  ["BIOS", "portable"],
])("keeps the files of a platform called %s off the firmware", ([slug, names]) =>
  Effect.gen(function* () {
    const library = libraryOf("roms/gb/A.gb", "bios/gb/boot.bin", `roms/${slug}/gb/boot.bin`, `roms/${slug}/gb/own.bin`)
    const { directory, download, use } = yield* setUp({ library })
    const roms = yield* download(everything, { names })
    const firmware = yield* use(Library.downloadFirmware({ directory, names }))
    yield* Effect.all([roms.await, firmware.await])

    const files = yield* tree(directory)
    expect(distinctWithoutCase(files)).toBe(4)
    expect(files["bios/gb/boot.bin"]).toBe(sha256("bios/gb/boot.bin"))
    expect(roms.files.filter((file) => file.renamed).map((file) => file.name)).toEqual([`${slug}/gb/boot.bin`])
  }),
)

it.scopedLive("lets one call be interrupted while another waits to learn of the same folder", () =>
  Effect.gen(function* () {
    const { directory, use } = yield* setUp({ library: libraryOf("roms/gb/A.gb") })
    const start = Effect.zipLeft(Effect.fork(use(Library.plan([], { directory }))), Effect.yieldNow())
    const [first, second] = [yield* start, yield* start]
    yield* Fiber.interrupt(first)
    expect((yield* Fiber.await(second))._tag).toBe("Success")
  }),
)
