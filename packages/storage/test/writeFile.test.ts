import * as Fs from "node:fs"
import { join } from "node:path"
import { expect } from "@effect/vitest"
import { Effect } from "effect"
import { writeFile } from "#storage/shared/WriteFile"
import { test } from "./support.js"

const read = (path) => Fs.readFileSync(path, "utf8")

test("keeps a link and the permissions, and backs up the old file", function* (directory) {
  const [link, target] = [join(directory, "link"), join(directory, "target")]
  Fs.writeFileSync(target, "old", { mode: 0o600 })
  Fs.symlinkSync("target", link)
  const backup = yield* writeFile(link, "new", { directory, mtime: 1e12 })
  expect([Fs.readlinkSync(link), read(target), read(backup)]).toEqual(["target", "new", "old"])
  expect(Fs.statSync(target)).toMatchObject({ mode: 0o100600, mtimeMs: 1e12 })
})

test("makes the file that a link leads to, but not its missing folder", function* (directory) {
  Fs.symlinkSync("target", join(directory, "near"))
  Fs.symlinkSync("unmounted/target", join(directory, "far"))
  Fs.symlinkSync("loop", join(directory, "loop"))
  yield* writeFile(join(directory, "near"), "new", { directory })
  expect(read(join(directory, "target"))).toBe("new")
  for (const name of ["far", "loop"]) {
    expect(yield* Effect.flip(writeFile(join(directory, name), "new", { directory }))).toMatchObject({
      _tag: "DiskFailed",
    })
  }
  expect(Fs.readdirSync(directory).sort()).toEqual(["far", "loop", "near", "target"])
})

test("leaves only the old file when the last check fails", function* (directory) {
  const file = join(directory, "a")
  Fs.writeFileSync(file, "old")
  const error = yield* Effect.flip(writeFile(file, "longer", { directory, beforePublish: Effect.fail }))
  expect([error.size, read(file), Fs.readdirSync(directory)]).toEqual([6, "old", ["a"]])
})
