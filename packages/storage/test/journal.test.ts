import { appendFileSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect } from "@effect/vitest"
import { Effect } from "effect"
import { Disk } from "#storage/shared/Disk"
import * as Journal from "#storage/shared/Journal"
import { changing, failing, test, whileTimePasses } from "./support.js"

const format = {
  name: "test",
  version: 1,
  changeOf: ({ key, gone }) => (gone ? { remove: gone } : key && { set: key }),
}
const header = '{"format":"test","version":1}\n'
const keysOf = (path) => Effect.map(Journal.read(path, format), ({ lines }) => [...lines.keys()])
const shared = (path) => Journal.open(path, format, { flush: true })
const exclusive = (path) =>
  Effect.flatMap(Journal.read(path, format), (exclusive) => Journal.open(path, format, { flush: false, exclusive }))

describe.each([
  ["a shared journal", shared],
  ["an exclusive journal", exclusive],
])("%s", (_, open) => {
  test("makes no file until it is written to, and closes with each key's last line", function* (folder) {
    const path = join(folder, "j")
    yield* Effect.gen(function* () {
      const journal = yield* open(path)
      expect(readdirSync(folder)).toEqual([])
      yield* journal.append([{ key: "a" }, { key: "b" }, { key: "c" }])
      yield* journal.append([{ key: "a", n: 2 }, { gone: "b" }])
      expect(yield* keysOf(path)).toEqual(["a", "c"])
    }).pipe(Effect.scoped)
    expect(readFileSync(path, "utf8")).toBe(`${header}{"key":"a","n":2}\n{"key":"c"}\n`)
    expect(readdirSync(folder)).toEqual(["j"])
  })

  for (const [name, bytes] of [
    ["with a torn last line", `${header}{"key":"a"}\n{"key":"to`],
    ["saved as UTF-16 with CRLF", Buffer.from(`\ufeff${header}{"key":"a"}\n`.replaceAll("\n", "\r\n"), "utf16le")],
  ]) {
    test(`carries on in a file ${name}`, function* (folder) {
      const path = join(folder, "j")
      writeFileSync(path, bytes)
      yield* (yield* open(path)).append([{ key: "b" }])
      expect(yield* keysOf(path)).toEqual(["a", "b"])
    })
  }

  test("stays small while one key keeps changing", function* (folder) {
    const path = join(folder, "j")
    const journal = yield* open(path)
    for (let n = 0; n < 20; n++) yield* journal.append([{ key: "a", filler: "x".repeat(200_000) }])
    expect(statSync(path).size).toBeLessThan(2_000_000)
  })

  test("loses no later line to a write that failed halfway", function* (folder) {
    const path = join(folder, "j")
    let writes = 0
    const tearing =
      (file) =>
      (at, [bytes]) =>
        ++writes === 2
          ? Effect.zipRight(file.write(at, [bytes.subarray(0, 5)]), failing("ENOSPC"))
          : file.write(at, [bytes])
    const journal = yield* changing(Disk, (disk) => ({
      open: (...args) => Effect.map(disk.open(...args), (file) => ({ ...file, write: tearing(file) })),
    }))(open(path))
    yield* journal.append([{ key: "a" }])
    yield* Effect.flip(journal.append([{ key: "b" }]))
    yield* journal.append([{ key: "c" }])
    expect(yield* keysOf(path)).toEqual(expect.arrayContaining(["a", "c"]))
  })
})

test("journals that share a file keep each other's lines", function* (folder) {
  const path = join(folder, "j")
  const write = (key) => Effect.scoped(Effect.flatMap(shared(path), (journal) => journal.append([{ key }])))
  yield* whileTimePasses(Effect.forEach(["a", "b", "c"], write, { concurrency: 3 }))
  expect((yield* keysOf(path)).sort()).toEqual(["a", "b", "c"])
})

for (const [reason, text] of [
  ["OtherFormat", "my notes\n"],
  ["NewerVersion", '{"format":"test","version":2}\n'],
]) {
  test(`a file is refused as ${reason}, and left alone`, function* (folder) {
    const path = join(folder, "j")
    writeFileSync(path, text)
    expect((yield* Effect.flip((yield* shared(path)).append([{ key: "a" }]))).reason).toBe(reason)
    expect(readFileSync(path, "utf8")).toBe(text)
  })
}

test("a folder and a file over 256 MiB are refused unread", function* (folder) {
  const path = join(folder, "j")
  appendFileSync(path, header)
  truncateSync(path, 256 * 1024 * 1024 + 1)
  expect((yield* Effect.flip(keysOf(folder))).reason).toBe("NotAFile")
  expect((yield* Effect.flip(keysOf(path))).reason).toBe("TooLarge")
})
