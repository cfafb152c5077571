import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import * as Media from "#media/Media"
import { MediaRegistry } from "#media/MediaRegistry"
import * as Fault from "#testing/Fault"
import { bytesAt, folderOf, namesAt, noise, refusal, textAt, withFolder, withServer, zipOf } from "./support.js"

const stored = { compress: false }
const replaced = (zip, text, other) => Buffer.from(zip.toString("latin1").replaceAll(text, other), "latin1")

it.scopedLive("fetches only the directory and the member, and the directory once for a whole copy", () =>
  Effect.gen(function* () {
    const members = {
      "before.bin": noise("1", 500_000),
      "dir/wanted!.bin": noise("2", 5000),
      "after.bin": noise("3", 500_000),
    }
    const zip = yield* zipOf(members)
    yield* withServer({ library: { "roms/gb/a.zip": zip } }, {}, function* (server) {
      const fetched = Effect.map(server.requests, (all) => all.filter(({ status }) => status === 206))
      for (const uri of ["romm:///gb/a.zip", `${server.url}/files/roms/gb/a.zip`]) {
        expect((yield* bytesAt(`${uri}#!/dir/wanted%21.bin`)).equals(members["dir/wanted!.bin"])).toBe(true)
      }
      const before = yield* fetched
      expect(before.reduce((sum, { bytesSent }) => sum + bytesSent, 0)).toBeLessThan(2 * 6200)
      const { contents, uri } = yield* folderOf()
      yield* Media.copy("romm:///gb/a.zip#!/", uri(), { recursive: true, into: true })
      expect(Object.keys(contents()).sort()).toEqual(["a/after.bin", "a/before.bin", "a/dir/wanted!.bin"])
      expect((yield* fetched).length - before.length).toBe(1 + 2 * 3)
      yield* server.inject(Fault.ignoreRange({ times: Infinity }))
      expect(yield* namesAt(`${server.url}/files/roms/gb/a.zip#!/dir`)).toEqual(["wanted!.bin"])
    })
  }),
)

const many = Object.fromEntries(Array.from({ length: 300 }, (_, index) => [`${index}.txt`, `${index}`]))

it.scopedLive.each([
  ["zip64", zipOf({ a: "text" }, { forceZip64Format: true, end: { forceZip64Format: true } })],
  ["a long comment", zipOf({ a: "text" }, { end: { comment: "x".repeat(60_000) } })],
  [
    "zip64, and a comment that fills most of the first read",
    zipOf({ a: "text" }, { forceZip64Format: true, end: { forceZip64Format: true, comment: "x".repeat(970) } }),
  ],
  ["many members", zipOf({ ...many, a: "text" })],
  [
    "a program before it, and padding",
    Effect.map(zipOf({ a: "text" }), (zip) => Buffer.concat([noise("", 9000), zip, Buffer.alloc(2000)])),
  ],
  ["names that start with ./", Effect.map(zipOf({ "_/a": "text" }), (zip) => replaced(zip, "_/a", "./a"))],
])("reads a zip with %s", ([, zip]) =>
  withFolder({}, function* ({ put, uri }) {
    put("a.zip", yield* zip)
    expect(yield* textAt(`${uri("a.zip")}#!/a`)).toBe("text")
  }),
)

it.scopedLive("reads names that lack the UTF-8 flag as UTF-8, or else in the old code page", () =>
  withFolder({}, function* ({ put, uri }) {
    const zip = replaced(yield* zipOf({ Café月: "new", Ren_: "old" }, stored), "Ren_", "Ren\x82")
    for (let at = zip.indexOf("PK\x01\x02"); at >= 0; at = zip.indexOf("PK\x01\x02", at + 1)) zip[at + 9] &= ~8
    put("a.zip", zip)
    expect(yield* namesAt(`${uri("a.zip")}#!/`)).toEqual(["Café月", "René"])
  }),
)

it.scopedLive("reads zips in zips, four deep", () =>
  withFolder({}, function* ({ put, uri }) {
    let bytes = Buffer.from("core")
    for (let depth = 1; depth <= 5; depth++) {
      bytes = yield* zipOf({ z: bytes }, { compress: depth % 2 === 0 })
      put(`${depth}`, bytes)
    }
    expect(yield* textAt(`${uri("4")}#${"!/z".repeat(4)}`)).toBe("core")
    expect(yield* refusal(textAt(`${uri("5")}#${"!/z".repeat(5)}`))).toBe("BadArchive")
  }),
)

/** Changes the one entry of a zip's directory. */
const withEntry = (edit) => (zip) => {
  edit(zip.subarray(zip.lastIndexOf("PK\x01\x02")))
  return zip
}

it.scopedLive.each([
  ["no zip", stored, () => Buffer.from("just text"), /no central directory/],
  ["empty", stored, () => Buffer.alloc(0), /no central directory/],
  ["cut short", stored, (zip) => zip.subarray(0, -9), /no central directory/],
  ["corrupt", stored, (zip) => replaced(zip, "texttext", "textteXt"), /CRC/],
  ["larger than it says", {}, withEntry((entry) => entry.writeUInt32LE(10, 24)), /damaged/],
  ["smaller than it says", {}, withEntry((entry) => entry.writeUInt32LE(1e9, 24)), /damaged/],
  ["pointing past its end", {}, withEntry((entry) => entry.writeUInt32LE(1e9, 42)), /damaged/],
  ["the last of several parts", {}, (zip) => zip.fill(1, zip.length - 18, zip.length - 17), /split/],
  ["without its first bytes", stored, (zip) => zip.subarray(10), /misplaced/],
  ["short of an entry", {}, (zip) => zip.fill(2, zip.length - 12, zip.length - 11), /damaged central/],
  ["encrypted", {}, withEntry((entry) => entry.writeUInt16LE(1, 8)), /encrypted/],
  ["packed with LZMA", {}, withEntry((entry) => entry.writeUInt16LE(14, 10)), /method 14/],
])("copies nothing out of one that is %s", ([, options, spoil, problem]) =>
  withFolder({}, function* ({ contents, put, uri }) {
    put("a.zip", spoil(yield* zipOf({ a: "text".repeat(1000) }, options)))
    const error = yield* Effect.flip(Media.copy(`${uri("a.zip")}#!/a`, uri("out")))
    expect([error._tag, error.message]).toEqual(["BadArchive", expect.stringMatching(problem)])
    expect(Object.keys(contents())).toEqual(["a.zip"])
  }),
)

it.scopedLive.each(["../../x", "/tmp/xx", "..\\..\\x", "a/..//x"])("extracts nothing from one that holds %s", (name) =>
  withFolder({}, function* ({ put, uri }) {
    put("a.zip", replaced(yield* zipOf({ fine: "", ABCDEFG: "evil" }), "ABCDEFG", name))
    expect(yield* refusal(Media.copy(`${uri("a.zip")}#!/`, uri("1/2/3"), { recursive: true }))).toBe("UnsafeName")
    expect(yield* namesAt(uri())).toEqual(["a.zip"])
  }),
)

it.scopedLive("a member is only read, and never copied over its own zip", () =>
  withFolder({}, function* ({ put, uri }) {
    put("a.zip", yield* zipOf({ a: "text" }))
    const member = `${uri("a.zip")}#!/a`
    expect(yield* refusal(Media.copy(member, uri("a.zip"), { overwrite: true }))).toBe("IntoItself")
    expect(yield* refusal(Media.move(member, uri("b")))).toBe("UnsupportedOperation")
    expect(yield* refusal(Media.stat(`${uri()}#!/a`))).toBe("IsDirectory")
  }),
)

it.scopedLive("refuses past its limits without reading on", () =>
  withFolder({}, function* ({ put, uri }) {
    const zip = yield* zipOf({ a: "" }, { end: { forceZip64Format: true } })
    zip.writeUInt32LE(100_001, zip.lastIndexOf("PK\x06\x06") + 32)
    put("a.zip", zip)
    expect((yield* Effect.flip(namesAt(`${uri("a.zip")}#!/`))).message).toContain("more than 100000 members")
    const tape = { _tag: "File", name: "a.zip", size: 2 ** 30, seekable: false, read: () => Stream.die("was read") }
    const provider = {
      name: "tape",
      schemes: { tape: { priority: 0 } },
      direction: "source",
      locate: () => Effect.succeed(tape),
    }
    yield* (yield* MediaRegistry).register(provider)
    expect(yield* Effect.flip(namesAt("tape:a.zip#!/"))).toMatchObject({ operation: "seek" })
  }),
)
