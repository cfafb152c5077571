import { gzipSync } from "node:zlib"
import { expect } from "@effect/vitest"
import { Duration, Effect, Fiber, Redacted, Stream, TestClock, TestContext } from "effect"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import { onEachTransport, pair, reply } from "./support/servers.js"

const get = Endpoint.request("GET", "/").pipe(Endpoint.retry(false))
const stall =
  (status, headers = {}) =>
  (response) =>
    response.writeHead(status, headers).write("a")

/** Writes for as long as the client reads. */
const endless = (status) => (response) => {
  const write = () => response.write(Buffer.alloc(65_536, "a"))
  response.writeHead(status).on("drain", write)
  write()
}

onEachTransport((test) => {
  test("times out a silent server and a stalled body, and closes the connection", function* () {
    for (const handle of [() => {}, stall(200)]) {
      const arrived = yield* Effect.makeLatch()
      const { client, seen } = yield* pair((response) => [handle(response), arrived.unsafeOpen()], {
        defaults: { timeout: "2 hours" },
      })
      const call = Effect.flip(client.call(Endpoint.request("GET", "/").pipe(Endpoint.timeout("1 hour"))))
      const wait = Effect.zipRight(arrived.await, TestClock.adjust("1 hour"))
      const error = yield* Effect.provide(Effect.zipLeft(call, wait, { concurrent: true }), TestContext.TestContext)
      expect([error._tag, error.message]).toEqual(["TimeoutError", expect.stringContaining("after 1h")])
      yield* seen[0].closed
    }
  })

  test("times out a request body that never comes", function* () {
    const { client } = yield* pair(undefined, { defaults: { timeout: 1 } })
    const post = Endpoint.setBody(Endpoint.request("POST", "/"), Content.stream(Stream.never))
    expect((yield* Effect.flip(client.call(post)))._tag).toBe("TimeoutError")
  })

  test("times out on the live clock, even where it cannot be interrupted", function* () {
    const { client } = yield* pair(() => {})
    const call = Effect.uninterruptible(client.call(Endpoint.timeout(get, "20 millis")))
    expect((yield* Effect.flip(call))._tag).toBe("TimeoutError")
  })

  test("holds a stream to its endpoint's timeout, but not to the client's default", function* () {
    const responses = []
    const { client } = yield* pair((response) => responses.push(response) && stall(200)(response), {
      defaults: { timeout: "1 hour" },
    })
    const readLate = (endpoint, then) =>
      Effect.gen(function* () {
        const { stream } = yield* client.open(endpoint)
        const fiber = yield* Effect.fork(Stream.mkString(Stream.decodeText(stream)))
        yield* TestClock.adjust("2 hours")
        then()
        return yield* Effect.merge(Fiber.join(fiber))
      }).pipe(Effect.provide(TestContext.TestContext))
    expect(yield* readLate(get, () => responses[0].end("b"))).toBe("ab")
    expect((yield* readLate(Endpoint.timeout(get, "1 hour"), () => {}))._tag).toBe("TimeoutError")
  })

  test("refuses a response past its limit: declared, endless or compressed", function* () {
    const bomb = reply(gzipSync(Buffer.alloc(20_000_000)), { "content-encoding": "gzip" })
    for (const handle of [stall(200, { "content-length": 100_001 }), endless(200), bomb]) {
      const { client, seen } = yield* pair(handle, { defaults: { maxResponseSize: 100_000 } })
      expect(yield* Effect.flip(client.call(get))).toMatchObject({ _tag: "ResponseTooLarge", limit: 100_000 })
      yield* seen[0].closed
    }
    const { client } = yield* pair(reply("abc"))
    expect((yield* client.call(Endpoint.maxResponseSize(get, 3))).text).toBe("abc")
  })

  test("keeps only the start of an error's body", function* () {
    const { client } = yield* pair(endless(400))
    expect(Redacted.value((yield* Effect.flip(client.call(get))).body).length).toBe(65_536)
  })

  test("does not let an error's stalled body hide its status", function* () {
    const { client, seen } = yield* pair(stall(503), { defaults: { timeout: Duration.infinity } })
    const timePasses = Effect.forever(TestClock.adjust("5 seconds"))
    const error = yield* Effect.provide(Effect.race(Effect.flip(client.call(get)), timePasses), TestContext.TestContext)
    expect(error.status).toBe(503)
    yield* seen[0].closed
  })

  test("releases a response that is never read: closed scope, redirect, refused page", function* () {
    const handlers = [stall(416), stall(302, { location: "/" }), stall(200, { "content-type": "text/html" })]
    const { client, seen } = yield* pair((response, _, count) => handlers[count - 1](response))
    expect((yield* Effect.scoped(client.open(get))).status).toBe(416)
    expect((yield* Effect.flip(client.call(Endpoint.setResult(get, Endpoint.stream))))._tag).toBe("WebPageError")
    yield* Effect.all(seen.map(({ closed }) => closed))
  })

  test("closes the connection of an interrupted call", function* () {
    const arrived = yield* Effect.makeLatch()
    const { client, seen } = yield* pair(() => arrived.unsafeOpen())
    const fiber = yield* Effect.fork(client.call(get))
    yield* arrived.await
    yield* Fiber.interrupt(fiber)
    yield* seen[0].closed
  })

  for (const [name, headers] of [
    ["a length", { "content-length": 100 }],
    ["chunks", {}],
    ["gzip", { "content-encoding": "gzip" }],
  ]) {
    const start = name === "gzip" ? gzipSync("a".repeat(1000)).subarray(0, 15) : "a"
    const dies = (response) => response.writeHead(200, headers).write(start, () => response.destroy())

    test(`fails when the connection dies in a body of ${name}, even before the first read`, function* () {
      const { client, seen } = yield* pair(dies)
      expect(yield* Effect.flip(client.call(get))).toMatchObject({ _tag: "NetworkError", reason: "Dropped" })
      const late = Effect.gen(function* () {
        const { stream } = yield* client.open(get)
        yield* seen[1].closed
        // A round trip lets the client see the close before the stream is run.
        yield* Effect.ignore(client.call(get))
        yield* Stream.runDrain(stream)
      })
      expect(yield* Effect.flip(late)).toMatchObject({ _tag: "NetworkError", reason: "Dropped" })
    })
  }
})
