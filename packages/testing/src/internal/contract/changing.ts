import assert from "node:assert/strict"
import * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"
import * as Stream from "effect/Stream"
import * as Media from "#media/Media"
import { fails, large, noise, type Rule } from "./fixture.js"

const writeStream = <E>(uri: Media.Locator, bytes: Stream.Stream<Uint8Array, E>) =>
  Effect.flatMap(Media.sink(uri), ({ sink }) => Stream.run(bytes, sink))

const some = Stream.make(large.subarray(0, 1000), large.subarray(1000, 300_000))

/** The rules of writing, deleting and monitoring. */
export const changing: ReadonlyArray<Rule> = [
  {
    name: "writes through a sink and by a copy",
    applies: (can) => can.has("write"),
    *run({ at, holds, settle }) {
      assert.equal(yield* writeStream(at("new & #2 50%25.bin"), some), 300_000)
      yield* Media.copy(at("large.bin"), at("copy.bin"))
      yield* settle
      yield* holds("new & #2 50%25.bin", large.subarray(0, 300_000))
      yield* holds("copy.bin", large)
    },
  },
  {
    name: "leaves no file when the input fails",
    applies: (can) => can.has("write"),
    *run({ at, settle }) {
      assert.equal(yield* Effect.flip(writeStream(at("new.bin"), Stream.concat(some, Stream.fail("broke")))), "broke")
      yield* settle
      assert.equal(yield* Media.exists(at("new.bin")), false)
    },
  },
  {
    name: "overwrites nothing unasked, and copies nothing into itself",
    applies: (can) => can.has("write"),
    *run({ at, holds, settle }) {
      yield* fails(writeStream(at("large.bin"), some), "AlreadyExists")
      yield* fails(Media.copy(at("Folder/same.bin"), at("large.bin")), "AlreadyExists")
      yield* fails(Media.copy(at("large.bin"), at("large.bin"), { overwrite: true }), "IntoItself")
      yield* settle
      yield* holds("large.bin", large)
    },
  },
  {
    name: "refuses to write",
    applies: (can) => !can.has("write"),
    *run({ at }) {
      const { _tag } = yield* Effect.flip(writeStream(at("new.bin"), some))
      assert.match(_tag, /^Unsupported(Protocol|Operation)$/)
    },
  },
  {
    name: "deletes a file and no other",
    applies: (can) => can.has("delete"),
    *run({ at }) {
      yield* Effect.forEach(["large.bin", "Folder/same.bin"], (path) => Media.remove(at(path)))
      const paths = ["large.bin", "Folder/same.bin", "Folder/deep/same.bin", "empty.bin"]
      assert.deepEqual(yield* Effect.forEach(paths, (path) => Media.exists(at(path))), [false, false, true, true])
      yield* fails(Media.remove(at("large.bin")), "NotFound")
    },
  },
  {
    name: "deletes what a directory holds only when asked",
    applies: (can) => can.has("delete") && can.has("list"),
    *run({ at, holds, settle }) {
      yield* fails(Media.remove(at("Folder")), "NotEmpty")
      assert.equal(yield* Media.exists(at("Folder/deep/same.bin")), true)
      yield* Media.remove(at("Folder"), { recursive: true })
      yield* settle
      assert.equal(yield* Media.exists(at("Folder")), false)
      yield* holds("large.bin", large)
    },
  },
  {
    name: "refuses to delete",
    applies: (can) => !can.has("delete"),
    *run({ at, holds }) {
      yield* fails(Media.remove(at("large.bin")), "UnsupportedOperation")
      yield* holds("large.bin", large)
    },
  },
  {
    name: "reports what is created, changed and deleted",
    applies: (can) => can.has("monitor"),
    *run({ at, replace, root }) {
      assert.ok(replace, "To test monitoring, the fixture needs `replace`")
      assert.deepEqual([yield* Media.canMonitor(root), yield* Media.isMonitored(root)], [true, false])
      const seen = new Set<string>()
      const noting = Stream.runForEach(Media.monitor(root), ({ _tag, uri }) =>
        Effect.sync(() => seen.add(`${_tag} ${uri}`)),
      )
      const until = (condition: Media.Operation<boolean>) =>
        Effect.repeat(condition, { until: Boolean, schedule: Schedule.spaced("10 millis") })
      const steps = [
        ["Created", "Folder/deep/new.bin", noise("new", 10)],
        ["Changed", "large.bin", noise("changed", 20)],
        ["Deleted", "Folder/same.bin", undefined],
      ] as const
      const changes = Effect.forEach(steps, ([tag, path, bytes]) =>
        Effect.zipRight(replace(path, bytes), until(Effect.sync(() => seen.has(`${tag} ${at(path)}`)))),
      )
      yield* Effect.raceFirst(noting, Effect.zipRight(until(Media.isMonitored(root)), changes))
      const expected = steps.map(([, path]) => ` ${at(path)}`)
      assert.deepEqual(
        [...seen].filter((event) => !expected.some((uri) => event.endsWith(uri))),
        [],
      )
      yield* until(Effect.map(Media.isMonitored(root), (isOn) => !isOn))
    },
  },
  {
    name: "refuses to monitor",
    applies: (can) => !can.has("monitor"),
    *run({ at }) {
      assert.equal(yield* Media.canMonitor(at("large.bin")), false)
      yield* fails(Stream.runDrain(Media.monitor(at("large.bin"))), "NotMonitorable")
    },
  },
]
