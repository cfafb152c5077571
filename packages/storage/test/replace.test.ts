import * as Fs from "node:fs"
import { dirname, join, relative } from "node:path"
import { FileSystem } from "@effect/platform/FileSystem"
import { describe, expect } from "@effect/vitest"
import { Effect, identity } from "effect"
import { Disk } from "#storage/shared/Disk"
import * as Replace from "#storage/shared/Replace"
import { changing, failing, test, whileTimePasses } from "./support.js"

const read = (path) => Fs.readFileSync(path, "utf8")
const filesIn = (folder) =>
  Fs.readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => join(entry.parentPath, entry.name))
const contents = (folder) => filesIn(folder).map(read).sort()
const withoutLinks = changing(FileSystem, () => ({ link: () => failing("EPERM") }))

/** A staged file, and with `old` a file in its way. */
const arrange = (directory, old) => {
  const [staged, file] = [join(directory, "gb/a.part"), join(directory, "gb/a")]
  Fs.mkdirSync(dirname(file), { recursive: true })
  Fs.writeFileSync(staged, "new")
  if (old !== undefined) Fs.writeFileSync(file, old)
  if (old !== undefined) Fs.utimesSync(file, 1e9, 1e9)
  return { staged, file, own: { size: old?.length, mtime: 1e12 } }
}

/** Has `onCall` run before each call of the file system, which it may fail. */
const beforeEachCall = (onCall) => (effect) =>
  changing(FileSystem, (fs) =>
    Object.fromEntries(
      ["link", "rename", "remove", "stat", "makeDirectory"].map((name) => [
        name,
        (...args) => Effect.suspend(() => onCall(name, args) ?? fs[name](...args)),
      ]),
    ),
  )(changing(Disk, () => ({ unlink: undefined }))(effect))

describe.each([
  ["with", identity],
  ["without", withoutLinks],
])("on a disk %s links", (_, onDisk) => {
  test("keeps a different file under its path, once", function* (directory) {
    const backups = []
    for (const old of ["mine", "mine"]) {
      const { staged, file } = arrange(directory, old)
      backups.push(yield* onDisk(Replace.replace(staged, file, { directory })))
    }
    expect(relative(directory, backups[0])).toMatch(/^\.romm\/replaced\/[0-9a-f]{12}\/gb\/a$/)
    expect([backups[1], read(backups[0]), contents(directory)]).toEqual([backups[0], "mine", ["mine", "new"]])
  })

  test("keeps nothing of no file, an empty one, an equal one or our own", function* (directory) {
    for (const old of [undefined, "", "new", "ours"]) {
      const { staged, file, own } = arrange(directory, old)
      const keep = { directory, unless: old === "ours" ? own : undefined }
      expect(yield* onDisk(Replace.replace(staged, file, keep))).toBeUndefined()
      expect([Fs.readdirSync(directory), contents(directory)]).toEqual([["gb"], ["new"]])
    }
  })

  test("has both files on disk at every step, so that a crash loses neither", function* (directory) {
    const { staged, file } = arrange(directory, "mine")
    const check = beforeEachCall(() => void expect([...new Set(contents(directory))]).toEqual(["mine", "new"]))
    yield* Replace.replace(staged, file, { directory }).pipe(check, onDisk)
  })

  test("puts the old file back if the new one cannot have the name", function* (directory) {
    const { staged, file } = arrange(directory, "mine")
    const broken = beforeEachCall((_, [from]) => (from === staged ? failing("EIO") : undefined))
    yield* Effect.flip(Replace.replace(staged, file, { directory }).pipe(broken, onDisk))
    expect([read(file), read(staged), filesIn(directory).length]).toEqual(["mine", "new", 2])
  })

  test("keeps what a symbolic link led to, and leaves that file alone", function* (directory) {
    const { staged, file } = arrange(directory)
    Fs.writeFileSync(join(directory, "real"), "mine")
    Fs.symlinkSync("../real", file)
    const backup = yield* onDisk(Replace.replace(staged, file, { directory }))
    expect([file, backup, join(directory, "real")].map(read)).toEqual(["new", "mine", "mine"])
  })
})

const editors = {
  "in place": (file) => Fs.writeFileSync(file, "edit"),
  "by a rename": (file) => {
    Fs.writeFileSync(`${file}~`, "edit")
    Fs.renameSync(`${file}~`, file)
  },
}

for (const [how, edit] of Object.entries(editors)) {
  test(`keeps an edit made ${how} before any one call`, function* (folder) {
    for (const old of [undefined, "ours", "mine"]) {
      for (let at = 0, calls = 1; at < calls; at++) {
        const directory = join(folder, `${old}${at}`)
        const { staged, file, own } = arrange(directory, old)
        calls = 0
        const editing = beforeEachCall(() => void (calls++ === at && edit(file)))
        const backup = yield* editing(
          Replace.replace(staged, file, { directory, unless: old === "ours" ? own : undefined }),
        )
        expect([file, backup ?? file].map(read)).toContain("edit")
      }
    }
  })

  for (const verb of ["remove", "move"])
    test(`${verb}s no edit made ${how} before any one call`, function* (folder) {
      for (let at = 0, calls = 1; at < calls; at++) {
        const directory = join(folder, `${at}`)
        const { file, own } = arrange(directory, "ours")
        const keep = { directory, unless: own }
        calls = 0
        yield* beforeEachCall(() => void (calls++ === at && edit(file)))(
          verb === "remove" ? Replace.remove(file, keep) : Replace.move(file, `${file}2`, keep),
        )
        expect(read(file)).toBe("edit")
        expect(filesIn(directory).filter((name) => name.includes("replaced"))).toEqual([])
      }
    })
}

test("leaves the old file beside the new one where no backup can be made", function* (directory) {
  const { staged, file } = arrange(directory, "mine")
  Fs.writeFileSync(join(directory, ".romm"), "")
  const backup = yield* Replace.replace(staged, file, { directory })
  expect([dirname(backup), read(backup), read(file)]).toEqual([dirname(file), "mine", "new"])
})

test("copies the old file to a backup on another disk", function* (directory) {
  const { staged, file } = arrange(directory, "mine")
  const isKept = (path) => path.includes(".romm")
  const apart = beforeEachCall((name, [from, to]) =>
    (name === "link" || name === "rename") && isKept(from) !== isKept(to) ? failing("EXDEV") : undefined,
  )
  const backup = yield* apart(Replace.replace(staged, file, { directory }))
  expect([isKept(backup), read(backup), contents(directory)]).toEqual([true, "mine", ["mine", "new"]])
})

test("repeats each rename and removal that a virus scanner holds up", function* (directory) {
  const { staged, file } = arrange(directory, "mine")
  let calls = 0
  const scanner = beforeEachCall((name) =>
    /rename|remove/.test(name) && ++calls % 3 > 0 ? failing("EBUSY") : undefined,
  )
  const backup = yield* Replace.replace(staged, file, { directory }).pipe(scanner, withoutLinks, whileTimePasses)
  expect(backup).toContain(".romm")
  const unless = { size: 3, mtime: Fs.statSync(file).mtime.getTime() }
  yield* Replace.remove(file, { directory, unless }).pipe(scanner, whileTimePasses)
  expect(filesIn(directory)).toEqual([backup])
})
