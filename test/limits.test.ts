import { execFileSync } from "node:child_process"
import { createWriteStream, mkdirSync, truncateSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { Readable } from "node:stream"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import { expect, it } from "@effect/vitest"
import { Duration, Effect, Fiber, Schema } from "effect"
import * as RommAuth from "#client/RommAuth"
import { readToken } from "#client/shared/FixedCredentials"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import * as Json from "#http/shared/Json"
import { ByteCollector } from "#storage/shared/Bytes"
import * as Limits from "#storage/shared/Limits"
import * as StandIn from "#testing/StandIn"
import { ours, pair, reply, serve, testOn } from "../packages/http/test/support/servers.js"
import { passSleep, whileTimePasses } from "./support/clock.js"
import { romm } from "./support/command.js"
import { scratch } from "./support/process.js"
import { clientOf } from "./support/signIn.js"

const test = testOn(ours)
const asJson = { "content-type": "application/json" }
const nested = (levels) => "[".repeat(levels) + "]".repeat(levels)

const pourInto = (target, part) =>
  new Readable({
    read() {
      this.push(part)
    },
  }).pipe(target.on("error", () => {}))

const api = (handle, args, options) =>
  Effect.flatMap(serve(handle), ({ url }) => romm(["api", ...args], { env: { ROMM_URL: url }, ...options }))

it("a collector keeps parts of every size in order", () => {
  const whole = Uint8Array.from({ length: 900_000 }, (_, at) => at % 251)
  const collector = new ByteCollector()
  for (let at = 0, turn = 0; at < whole.length; turn++) {
    const length = turn % 97 === 0 ? 40_000 : (turn * 37) % 1500
    collector.push(whole.subarray(at, at + length))
    at += length
  }
  expect(Buffer.compare(collector.toBytes(), whole)).toBe(0)
})

test("an endless body in tiny chunks is refused at the limit", function* () {
  const { client } = yield* pair((response) => pourInto(response, Buffer.alloc(64)), {
    defaults: { maxResponseSize: 99_999 },
  })
  expect(yield* Effect.flip(client.call(Endpoint.request("GET", "/")))).toMatchObject({ _tag: "ResponseTooLarge" })
})

test("JSON is read to the limit of nesting, and refused past it", function* () {
  const Nested = Schema.Array(Schema.suspend(() => Nested))
  const server = yield* serve((response, { url }) => reply(nested(Number(url.slice(1))), asJson)(response))
  const client = yield* clientOf(server, RommAuth.layerNone)
  for (const get of [
    (path) => client.call(Endpoint.request("GET", path, Endpoint.json(Nested))),
    (path) => client.requestJson("GET", path),
  ]) {
    expect(JSON.stringify(yield* get(`/${Limits.jsonDepth}`))).toBe(nested(Limits.jsonDepth))
    expect(yield* Effect.flip(get("/5000"))).toMatchObject({
      _tag: "DecodeError",
      problem: expect.stringMatching(/nests/),
    })
  }
})

it("JSON with too many values is refused unparsed, and commas in a string do not count", () => {
  expect(Json.parse("[".repeat(Limits.jsonValues + 1)).left.reason).toBe("OverLimit")
  expect(Json.parse(`"\\"${",".repeat(Limits.jsonValues + 1)}"`)._tag).toBe("Right")
})

test("a call that is told to wait a day says so at once", function* () {
  for (const status of [429, 503]) {
    const server = yield* serve(reply("", { "retry-after": "86400" }, status))
    const error = yield* Effect.flip((yield* clientOf(server, RommAuth.layerNone)).requestJson("GET", "/api/stats"))
    expect([server.seen.length, error.message]).toEqual([1, expect.stringContaining("in 1d")])
  }
})

test("an unasked 100 Continue is skipped, on a new connection and on a used one", function* () {
  const { client, seen, sockets } = yield* pair((response, { body }) => {
    response.writeContinue()
    response.end(body)
  })
  const post = Endpoint.setBody(Endpoint.request("POST", "/"), Content.text("HTTP/1.1 100 Continue"))
  for (let round = 0; round < 3; round++) expect((yield* client.call(post)).text).toBe("HTTP/1.1 100 Continue")
  expect(seen).toHaveLength(3)
  expect(sockets.length).toBeLessThan(3)
})

for (const type of ["application/json", "application/octet-stream"]) {
  it.scoped(`romm api gives up on a body of ${type} that stalls`, () =>
    Effect.gen(function* () {
      let sent = false
      const stall = (response) => response.writeHead(200, { "content-type": type }).write("[", () => (sent = true))
      const run = yield* Effect.fork(api(stall, ["GET", "stats", "--timeout", "600m"]))
      while (!sent) yield* Effect.promise(() => new Promise(setImmediate))
      expect((yield* whileTimePasses(Fiber.join(run), "1 minute")).stderr).toContain("timed out after 10h")
    }),
  )
}

test("romm api refuses endless JSON", function* () {
  const spaces = Buffer.alloc(1 << 20, " ")
  const { stderr } = yield* api((response) => pourInto(response.writeHead(200, asJson), spaces), ["GET", "stats"])
  expect(stderr).toContain("larger than 128 MiB")
})

test("a body is refused past its limit", function* () {
  const file = join(yield* scratch, "body.json")
  writeFileSync(file, "")
  truncateSync(file, Limits.requestBodyBytes + 1)
  expect((yield* api(undefined, ["POST", "x", "--data", `@${file}`])).stderr).toContain("larger than 512 MiB")
})

test("a huge record of saves is refused unread", function* () {
  const [{ url, token }, folder] = [yield* StandIn.make({ library: { "roms/gb/a.gb": "a" } }), yield* scratch]
  mkdirSync(join(folder, ".romm"))
  writeFileSync(join(folder, ".romm/saves.json"), "")
  truncateSync(join(folder, ".romm/saves.json"), Limits.saveRecordBytes + 1)
  const { stderr } = yield* romm(["saves", "sync", "--dir", folder], { env: { ROMM_URL: url, ROMM_TOKEN: token } })
  expect(stderr).toMatch(/saves\.json.*larger than 32 MiB/)
})

const withPipe = (name, body) =>
  it.scoped.skipIf(process.platform === "win32")(name, () =>
    Effect.gen(function* () {
      const path = join(yield* scratch, "pipe")
      execFileSync("mkfifo", [path])
      yield* Effect.gen(() => body(path))
    }).pipe(Effect.provide(NodeFileSystem.layer)),
  )

withPipe("an endless pipe is no token file", function* (path) {
  pourInto(createWriteStream(path), Buffer.alloc(65536, "a"))
  expect((yield* Effect.flip(readToken(path))).message).toContain("larger than 1 MiB")
})

for (const writer of ["no writer", "a silent writer"]) {
  withPipe(`a pipe with ${writer} times out`, function* (path) {
    const stream = writer === "no writer" ? undefined : createWriteStream(path)
    yield* Effect.addFinalizer(() => Effect.sync(() => stream?.destroy()))
    const read = yield* Effect.fork(Effect.flip(readToken(path)))
    if (stream) yield* Effect.promise(() => new Promise((resolve) => stream.on("open", resolve)))
    yield* passSleep(Limits.pipeTimeout)
    const { message } = yield* whileTimePasses(Fiber.join(read), Limits.pipeTimeout)
    expect(message).toContain(`sent nothing for ${Duration.toSeconds(Limits.pipeTimeout)} seconds`)
  })
}
