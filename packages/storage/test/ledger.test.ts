import { appendFileSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect } from "@effect/vitest"
import { Effect } from "effect"
import { Disk } from "#storage/shared/Disk"
import * as Ledger from "#storage/shared/Ledger"
import { changing, failing, test } from "./support.js"

const read = (folder) => Ledger.read({ name: "test", file: join(folder, "ledger"), folder, isEntry: () => true })
const entriesIn = (folder) => Effect.map(read(folder), ({ entries }) => [...entries.values()])
const change = (folder, use) => Effect.scoped(Effect.flatMap(Effect.flatMap(read(folder), Ledger.open), use))

const [older, newer] = [1, 2].map((size) => ({ path: "a", size, mtime: size * 2000, written: true }))

const publish = (folder, { mtime, path, size }) => {
  writeFileSync(join(folder, path), "x".repeat(size))
  utimesSync(join(folder, path), new Date(mtime), new Date(mtime))
}

test("an intent holds once its file is there, and until then the earlier entry does", function* (folder) {
  publish(folder, older)
  yield* change(folder, (ledger) => ledger.record([older]))
  yield* change(folder, (ledger) => ledger.intend([newer]))
  expect(yield* entriesIn(folder)).toEqual([older])
  publish(folder, newer)
  expect(yield* entriesIn(folder)).toEqual([newer])
})

test("an intent does not claim another file that has taken its path", function* (folder) {
  yield* change(folder, (ledger) => ledger.intend([newer]))
  publish(folder, { ...newer, mtime: 6000 })
  expect(yield* entriesIn(folder)).toEqual([])
})

test("the next run settles an intent for good, and the one after it writes nothing", function* (folder) {
  yield* change(folder, (ledger) => ledger.intend([newer, { ...newer, path: "never written" }]))
  publish(folder, newer)
  yield* change(folder, () => Effect.void)
  expect(readFileSync(join(folder, "ledger"), "utf8")).toBe(
    `{"format":"test","version":1}\n${JSON.stringify({ size: 2, mtime: 4000, written: true, path: "a" })}\n`,
  )
  const { ctimeMs, ino } = statSync(join(folder, "ledger"))
  yield* change(folder, (ledger) => ledger.record([]))
  expect(statSync(join(folder, "ledger"))).toMatchObject({ ctimeMs, ino })
})

test("a line that leads out of the folder, or is damaged, is ignored", function* (folder) {
  yield* change(folder, (ledger) => ledger.record([older]))
  const lines = ["../b", "/b", ".romm/b"].flatMap((path) => [
    { ...older, path },
    { path, intent: newer },
  ])
  appendFileSync(join(folder, "ledger"), `${lines.map((line) => JSON.stringify(line)).join("\n")}\n{"path":"c","si`)
  expect(yield* entriesIn(folder)).toEqual([older])
})

test("on a full disk, changes wait until there is room", function* (folder) {
  let isFull = true
  yield* change(folder, (ledger) =>
    Effect.gen(function* () {
      yield* ledger.record([older])
      expect(yield* Effect.flip(ledger.flush)).toMatchObject({ _tag: "DiskFailed" })
      isFull = false
    }),
  ).pipe(
    changing(Disk, (disk) => ({ writeAtomic: (...args) => (isFull ? failing("ENOSPC") : disk.writeAtomic(...args)) })),
  )
  expect(yield* entriesIn(folder)).toEqual([older])
})
