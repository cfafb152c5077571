import { gzipSync } from "node:zlib"
import { FetchHttpClient } from "@effect/platform"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Fiber, Schedule, Stream, TestClock } from "effect"
import * as Download from "#download/Download"
import * as Source from "#download/Source"
import * as NodeDownload from "#node/NodeDownload"
import * as NodeTransport from "#node/NodeTransport"
import { Hasher } from "#storage/shared/Hasher"
import { cases, file as usual } from "./transfer/cases.js"
import { bytesOf, hex, origin, sha1, until } from "./transfer/origin.js"

const transport = NodeTransport.layer()

const read = (url, options) =>
  Effect.gen(function* () {
    const parts = []
    const stream = Download.stream({ source: Source.url(url), retry: Schedule.recurs(3), ...options })
    const error = yield* Effect.merge(Stream.runForEach(stream, (part) => Effect.sync(() => parts.push(part))))
    return { error, bytes: Buffer.concat(parts) }
  })

const changed = { error: { _tag: "FileChanged" } }
const unresumable = { error: { _tag: "TransferFailed" }, requests: 1 }
const mismatch = { error: { _tag: "ChecksumMismatch", partial: "" } }

/** A Stream cannot take bytes back. These are the cases in which a download to disk does, and what a Stream does instead. */
const differences = {
  "a 206 that starts late": { ranges: ["", "40000-", ""] },
  "416 for a partial file that is longer": changed,
  "noticed by If-Range": changed,
  "noticed by its tag": changed,
  "noticed by its date": changed,
  "noticed by its total": changed,
  "noticed by the checksum alone": mismatch,
  "a zip built live, where a range would get another zip": unresumable,
  "a weak tag is no proof": unresumable,
  "a date as new as the response is no proof": unresumable,
  "unless it turns out that it cannot be checked": unresumable,
  "one that cannot be resumed either is fetched until two lengths agree": { ends: usual.subarray(0, 40_000) },
  "a proxy's gzip fails its own CRC": unresumable,
  "a wrong byte is fetched once more, from zero": mismatch,
  "a file that is wrong twice stays under its partial name": mismatch,
}

for (const [group, rows] of Object.entries(cases)) {
  if (group === "several connections") continue
  describe(group, () => {
    for (const [title, row] of Object.entries(rows)) {
      if (row.options?.verify === false) continue
      it.scopedLive(title, () =>
        Effect.gen(function* () {
          const { file = usual, name = "game.bin", script, always, options } = row
          const expected = differences[title] ?? row
          const server = yield* origin(file, { script, always })
          const { bytes, error } = yield* read(`${server.url}/${name}`, { size: file.length, ...options })

          if (expected.error) expect(error).toMatchObject({ ...expected.error, message: expect.any(String) })
          else expect([error, bytes.equals(expected.ends ?? file)]).toEqual([undefined, true])
          if (expected === changed) expect(bytes.equals(file.subarray(0, bytes.length))).toBe(true)
          if (expected.ranges) expect(server.ranges()).toEqual(expected.ranges)
          if (expected.requests) expect(server.requests).toHaveLength(expected.requests)
          yield* until(() => server.unfinished === 0)
        }).pipe(Effect.provide(transport)),
      )
    }
  })
}

const test = (name, body, layer = transport) => it.scopedLive(name, () => Effect.provide(Effect.gen(body), layer))

test("a file that changes before its first byte is emitted is read as it now is", function* () {
  const other = bytesOf(100_000, 2)
  const server = yield* origin(usual, { script: [{ drop: 0 }, { replace: other }] })
  expect((yield* read(server.url)).bytes.equals(other)).toBe(true)
})

test("a file that changes its size is reported as changed, and not as listed wrongly", function* () {
  const server = yield* origin(usual, { script: [{ drop: 9 }, { replace: bytesOf(500) }] })
  expect((yield* read(server.url, { size: usual.length })).error._tag).toBe("FileChanged")
})

test("it asks for nothing until it is run, can be run twice, and lets go of the socket when its reader stops", function* () {
  const server = yield* origin(usual, { always: { stall: 1000 } })
  const first = Stream.runHead(Download.stream({ source: Source.url(server.url) }))
  expect(server.requests).toEqual([])
  for (const bytes of yield* Effect.all([first, first])) expect(bytes.value[0]).toBe(usual[0])
  expect(server.ranges()).toEqual(["", ""])
  yield* until(() => server.unfinished === 0)
})

test("a refused response is let go of before the wait for the next attempt", function* () {
  const server = yield* origin(usual, { script: [{ status: 503, stall: 1 }] })
  const afterRelease = Schedule.recurWhileEffect(() =>
    Effect.as(
      until(() => server.unfinished === 0),
      true,
    ),
  )
  expect((yield* read(server.url, { retry: afterRelease })).bytes.equals(usual)).toBe(true)
})

test(
  "it resumes on fetch, with no other service",
  function* () {
    const server = yield* origin(usual, { script: [{ drop: 40_000, trickle: { bytes: 20_000, every: 20 } }] })
    const { bytes, error } = yield* read(server.url, { checksum: sha1(usual) })
    expect([error, bytes.equals(usual), server.requests.length]).toEqual([undefined, true, 2])
  },
  FetchHttpClient.layer,
)

it.scoped("a slow reader is not the server's silence", () =>
  Effect.gen(function* () {
    const server = yield* origin(usual, { always: { trickle: { bytes: 50_000, every: 5 } } })
    const stream = Download.stream({ source: Source.url(server.url), idleTimeout: "1 second" })
    const sizes = Stream.mapEffect(stream, (part) => Effect.as(TestClock.adjust("1 hour"), part.length))
    expect([yield* Fiber.join(yield* Effect.fork(Stream.runSum(sizes))), server.ranges()]).toEqual([usual.length, [""]])
  }).pipe(Effect.provide(transport)),
)

it.effect("a body longer than its stated length is an error, as when a browser hides Content-Encoding", () =>
  Effect.gen(function* () {
    const response = { status: 200, headers: { "content-length": "10" }, stream: Stream.make(usual) }
    const source = { id: "file", open: () => Effect.succeed(response) }
    const error = yield* Effect.flip(Stream.runDrain(Download.stream({ source })))
    expect(error).toMatchObject({ _tag: "TransferFailed", transient: false })
  }),
)

describe("a checksum", () => {
  for (const algorithm of ["sha1", "sha256", "md5", "crc32"]) {
    test(`of ${algorithm} is checked alike with and without a Hasher`, function* () {
      const hash = (yield* Effect.provide(Hasher, NodeDownload.layer)).start(algorithm)
      hash.update(usual)
      const checksum = { algorithm, value: hash.digest().toUpperCase() }
      const good = yield* origin(usual, { always: { drop: 30_001 } })
      const bad = yield* origin(usual, { always: { corrupt: 99_999 } })
      for (const provide of [(effect) => effect, Effect.provide(NodeDownload.layer)]) {
        expect((yield* provide(read(good.url, { checksum }))).error).toBeUndefined()
        const { bytes, error } = yield* provide(read(bad.url, { checksum }))
        expect([bytes.length, error._tag, error.expected]).toEqual([usual.length, "ChecksumMismatch", hash.digest()])
      }
    })
  }

  test("that may be of an archive's content refuses only what is no such archive", function* () {
    const checksum = { algorithm: "sha1", value: hex(Buffer.from("inside")), content: { of: ["gzip"] } }
    const [archive, plain] = [yield* origin(gzipSync("inside")), yield* origin(usual)]
    expect((yield* read(archive.url, { checksum })).error).toBeUndefined()
    expect((yield* read(plain.url, { checksum })).error._tag).toBe("ChecksumMismatch")
  })
})

it.effect("thousands of drops cost no stack", () =>
  Effect.gen(function* () {
    const size = 3000
    const open = ({ range = "bytes=0-" }) => {
      const at = Number.parseInt(range.slice(6), 10)
      const headers = { etag: '"1"', "content-range": `bytes ${at}-${size - 1}/${size}` }
      const stream = Stream.concat(Stream.make(usual.subarray(at, at + 1)), Stream.fail({ message: "dropped" }))
      return Effect.succeed({ status: 206, headers, stream })
    }
    const parts = yield* Stream.runCollect(Download.stream({ source: { id: "file", open }, retry: Schedule.recurs(1) }))
    expect(Buffer.concat([...parts]).equals(usual.subarray(0, size))).toBe(true)
  }),
)
