import assert from "node:assert/strict"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Media from "#media/Media"
import { fails, files, large, noise, type Rule, sameBytes } from "./fixture.js"

const lists: Rule["applies"] = (can) => can.has("list")

const namesIn = (...query: Parameters<typeof Media.children>) =>
  Effect.map(Stream.runCollect(Media.children(...query)), ([...entries]) => entries.map(({ name }) => name).sort())

/** The rules of reading and browsing. */
export const reading: ReadonlyArray<Rule> = [
  {
    name: "reads every file, whatever its name",
    *run({ holds }) {
      for (const [path, bytes] of Object.entries(files)) yield* holds(path, bytes)
    },
  },
  {
    name: "reads ranges, up to the end of the file",
    *run({ holds }) {
      const ranges = [
        [0, 1],
        [1, 2],
        [256, 336],
        [500_000, 600_001],
        [699_999, 700_000],
        [699_990, 800_000],
        [700_000, 700_001],
        [5, 5],
      ]
      for (const [start, end] of ranges) yield* holds("large.bin", large.subarray(start, end), { start, end })
    },
  },
  {
    name: "describes a file",
    *run({ at, holds }) {
      const { name, size } = yield* Media.stat(at("large.bin"))
      assert.deepEqual({ name, size: size ?? large.length }, { name: "large.bin", size: large.length })
      assert.deepEqual(yield* Media.mediaType(at("Folder/picture.png")), { kind: "image", mimeType: "image/png" })
      assert.equal(yield* Media.isDirectory(at("large.bin")), false)
      assert.equal(yield* Media.hasChildren(at("large.bin")), false)
      assert.notEqual((yield* Media.realUri(at("large.bin"))).scheme, undefined)
      yield* holds("large.bin", large.subarray(9), { start: 9 })
    },
  },
  {
    name: "says what does not exist",
    *run({ at }) {
      for (const path of ["missing.bin", "large", "Folder/missing.bin", "missing/same.bin", "large.bin/inside"]) {
        assert.equal(yield* Media.exists(at(path)), false, path)
        yield* fails(Media.open(at(path)), "NotFound")
      }
    },
  },
  {
    name: "opens, reads, seeks and closes",
    *run({ at }) {
      const reader = yield* Media.open(at("large.bin"))
      for (const start of [0, 400_000, 3, 699_000, 900_000]) {
        yield* reader.seek(start)
        const parts = yield* Effect.forEach([16, 1, 5000, 70_000], reader.read)
        const expected = large.subarray(start, start + 75_017)
        sameBytes(Buffer.concat(parts), expected, `from ${start}`)
        assert.equal(yield* reader.position, start + expected.length)
      }
      yield* fails(reader.seek(-1), "BadState")
      yield* reader.close
      yield* fails(reader.read(1), "BadState")
    },
  },
  {
    name: "makes a source whose URI can change until it is opened",
    *run({ at }) {
      const source = yield* Media.source(at("missing.bin"))
      yield* source.setUri(at("large.bin"))
      assert.equal(String(yield* source.uri), String(at("large.bin")))
      sameBytes(Buffer.concat([...(yield* Stream.runCollect(source.stream))]), large, "large.bin")
      yield* fails(source.setUri(at("empty.bin")), "BadState")
    },
  },
  {
    name: "never mixes two versions of a file",
    *run({ at, replace }) {
      const reader = yield* Media.open(at("large.bin"))
      sameBytes(yield* reader.read(16), large.subarray(0, 16), "the start")
      yield* replace?.("large.bin", noise("other", large.length + 1)) ?? Effect.void
      yield* reader.seek(650_000)
      yield* Effect.match(reader.read(16), {
        onSuccess: (bytes) => sameBytes(bytes, large.subarray(650_000, 650_016), "the version that was opened"),
        onFailure: (error) => assert.equal(error._tag, replace ? "Changed" : "no error", error.message),
      })
    },
  },
  {
    name: "lists directories, and does not open them",
    applies: lists,
    *run({ at, root }) {
      const tops = new Set(Object.keys(files).map((path) => path.split("/")[0]))
      assert.deepEqual(yield* namesIn(root), [...tops].sort())
      assert.deepEqual(yield* namesIn(at("Folder"), { recursive: true }), [
        "deep",
        "picture.png",
        "same.bin",
        "same.bin",
      ])
      assert.deepEqual(yield* namesIn(at("Folder"), { kinds: ["directory"] }), ["deep"])
      assert.equal(yield* Media.isDirectory(at("Folder/deep")), true)
      assert.equal(yield* Media.hasChildren(at("Folder"), { kinds: ["image"] }), true)
      assert.equal(yield* Media.hasChildren(at("Folder"), { kinds: ["audio"] }), false)
      yield* fails(namesIn(at("large.bin")), "NotDirectory")
      yield* fails(Media.open(at("Folder")), "IsDirectory")
    },
  },
  {
    name: "lists the same details that it locates",
    applies: lists,
    *run({ root }) {
      yield* Stream.runForEach(Media.children(root, { recursive: true }), (listed) =>
        Effect.map(Media.stat(listed.uri), (located) => assert.equal(JSON.stringify(located), JSON.stringify(listed))),
      )
    },
  },
  {
    name: "steps through every file, depth first, in both directions",
    applies: lists,
    *run({ at, root }) {
      const all = Object.keys(files).map((path) => String(at(path)))
      for (const [step, order] of [
        [Media.next, all],
        [Media.previous, all.toReversed()],
      ] as const) {
        for (const [index, current] of [root, ...order].entries()) {
          const found = Option.map(yield* step(root, current), ({ uri }) => String(uri))
          assert.equal(Option.getOrUndefined(found), order[index])
        }
      }
      yield* fails(Media.next(at("Folder"), at("large.bin")), "OutsideRoot")
    },
  },
]
