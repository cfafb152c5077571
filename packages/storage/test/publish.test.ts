import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs"
import { join, relative } from "node:path"
import { FileSystem } from "@effect/platform/FileSystem"
import { describe, expect } from "@effect/vitest"
import { Clock, Effect } from "effect"
import { Disk } from "#storage/shared/Disk"
import * as Publish from "#storage/shared/Publish"
import { changing, failing, test, whileTimePasses } from "./support.js"

const contents = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]))

const withoutLinks = changing(FileSystem, () => ({ link: () => failing("EPERM") }))

/** A publisher that notes its flushes and renames in `steps`. */
const watched = (folder, steps) => {
  const noting = (step, path) => Effect.tap(() => steps.push(`${step} ${relative(folder, path) || "."}`))
  return Publish.make.pipe(
    changing(Disk, (disk) => ({
      open: (path, mode) =>
        Effect.map(disk.open(path, mode), (file) => ({ ...file, flush: noting("flush", path)(file.flush) })),
    })),
    changing(FileSystem, (fs) => ({ rename: (from, to) => noting("rename", to)(fs.rename(from, to)) })),
  )
}

/** A publisher whose first renames fail. */
const refusing = (code, times) =>
  changing(FileSystem, (fs) => ({
    rename: (from, to) => Effect.suspend(() => (times-- > 0 ? failing(code) : fs.rename(from, to))),
  }))(Publish.make)

describe("writing", () => {
  test("flushes the file, renames, then flushes the folder that it made", function* (folder) {
    const steps = []
    const [path, staged] = [join(folder, "new/a"), join(folder, "new/a.tmp")]
    yield* (yield* watched(folder, steps)).write(path, "text", { staged, mode: 0o600 })
    expect(steps).toEqual(["flush new/a.tmp", "rename new/a", "flush new"])
    expect([contents(join(folder, "new")), statSync(path).mode & 0o777]).toEqual([{ a: "text" }, 0o600])
  })

  test("can flush each folder once for many files", function* (folder) {
    const steps = []
    const publisher = yield* watched(folder, steps)
    const paths = ["x/1", "x/2", "y/3"].map((name) => join(folder, name))
    for (const path of paths) yield* publisher.write(path, "", { flushFolder: false })
    yield* publisher.flushFoldersOf(paths)
    expect(steps.filter((step) => !step.includes("/"))).toEqual(["flush x", "flush y"])
  })

  test("leaves the old file and nothing else when the rename fails", function* (folder) {
    writeFileSync(join(folder, "a"), "old")
    const write = (yield* refusing("EIO", 1)).write(join(folder, "a"), "new")
    expect([(yield* Effect.flip(write)).cause.code, contents(folder)]).toEqual(["EIO", { a: "old" }])
  })
})

describe("a rename that is refused", () => {
  test("is repeated while the file is held open", function* (folder) {
    writeFileSync(join(folder, "a"), "old")
    yield* whileTimePasses((yield* refusing("EBUSY", 2)).write(join(folder, "a"), "new"))
    expect(contents(folder)).toEqual({ a: "new" })
  })

  test("is repeated for as long as a scanner may take over a large file", function* (folder) {
    const freeAt = (yield* Clock.currentTimeMillis) + 25_000
    const scanned = changing(FileSystem, (fs) => ({
      rename: (from, to) =>
        Effect.flatMap(Clock.currentTimeMillis, (now) => (now < freeAt ? failing("EPERM") : fs.rename(from, to))),
    }))
    yield* whileTimePasses((yield* scanned(Publish.make)).write(join(folder, "a"), "new"))
    expect(contents(folder)).toEqual({ a: "new" })
  })

  for (const [code, times] of [
    ["EBUSY", Infinity],
    ["EIO", 1],
  ]) {
    test(`with ${code} ${times} times fails, and leaves the caller's staged file`, function* (folder) {
      writeFileSync(join(folder, "a.part"), "new")
      const commit = (yield* refusing(code, times)).commit(join(folder, "a.part"), join(folder, "a"))
      expect((yield* whileTimePasses(Effect.flip(commit))).cause.code).toBe(code)
      expect(contents(folder)).toEqual({ "a.part": "new" })
    })
  }
})

describe.each([
  ["with hard links", (effect) => effect],
  ["without hard links", withoutLinks],
])("on a disk %s", (_, onDisk) => {
  test("a name that is taken is refused unless it may be overwritten", function* (folder) {
    const publisher = yield* onDisk(Publish.make)
    const commit = (text) => {
      writeFileSync(join(folder, text), text)
      return publisher.commit(join(folder, text), join(folder, "a"), { overwrite: false })
    }
    yield* commit("first")
    expect((yield* Effect.flip(commit("second"))).reason).toBe("AlreadyExists")
    expect(contents(folder)).toMatchObject({ a: "first", second: "second" })
  })

  test("what is replaced can be kept", function* (folder) {
    const path = join(folder, "a")
    writeFileSync(path, "old")
    yield* onDisk(Publish.keep(path, join(folder, "kept/a"), join(folder, "kept/a.part")))
    yield* (yield* Publish.make).write(path, "new")
    expect([readFileSync(path, "utf8"), contents(join(folder, "kept"))]).toEqual(["new", { a: "old" }])
  })
})

test("a backup that is a hard link holds an edit made after it", function* (folder) {
  const path = join(folder, "a")
  writeFileSync(path, "old")
  yield* Publish.keep(path, join(folder, "kept"), join(folder, "kept.part"))
  writeFileSync(path, "edited")
  yield* (yield* Publish.make).write(path, "new")
  expect(contents(folder)).toEqual({ a: "new", kept: "edited" })
})
