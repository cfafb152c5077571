import { randomBytes } from "node:crypto"
import { get } from "node:http"
import { gunzipSync } from "node:zlib"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Fiber, TestClock } from "effect"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { status } from "./support.js"

const game = randomBytes(600_000)
const path = "/files/roms/gb/Game.gb"
const serve = (...faults) => StandIn.make({ library: { "roms/gb/Game.gb": game }, faults })

/** All that arrives of a download, also when it is cut short. Interrupting hangs up. */
const download = ({ url }, headers = {}) =>
  Effect.async((resume, signal) => {
    const request = get(url + path, { headers, signal, agent: false }, (response) => {
      const chunks = []
      const { statusCode: status, headers } = response
      response.on("data", (chunk) => chunks.push(chunk)).on("error", () => {})
      response.on("close", () =>
        resume(Effect.succeed({ status, headers, complete: response.complete, body: Buffer.concat(chunks) })),
      )
    })
    request.on("error", ({ code }) => resume(Effect.succeed({ code })))
  })

const from = (start) => ({ range: `bytes=${start}-` })
const corrupted = Buffer.from(game).fill(~game[300_000], 300_000, 300_001)

describe("each fault", () => {
  const cases = [
    ["drop", Fault.drop({ after: 300_001 }), {}, { status: 200, complete: false }, game.subarray(0, 300_001)],
    ["drop after the headers", Fault.drop({ after: 0 }), {}, { status: 200, complete: false }, Buffer.alloc(0)],
    [
      "drop past the end",
      Fault.drop({ after: 10 }),
      from(599_990),
      { status: 206, complete: true },
      game.subarray(-10),
    ],
    ["corrupt", Fault.corrupt({ at: 300_000 }), {}, { complete: true }, corrupted],
    ["hangUp", Fault.hangUp(), {}, { code: "ECONNRESET" }],
    ["status", Fault.status({ status: 503, retryAfter: 7 }), {}, { status: 503, headers: { "retry-after": "7" } }],
    [
      "status with a date",
      Fault.status({ status: 429, retryAfter: new Date(0) }),
      {},
      { headers: { "retry-after": "Thu, 01 Jan 1970 00:00:00 GMT" } },
    ],
    [
      "status with a body",
      Fault.status({ status: 400, body: "{}", headers: { "Content-Type": "application/json" } }),
      {},
      { headers: { "content-type": "application/json" } },
      Buffer.from("{}"),
    ],
    ["loginPage", Fault.loginPage(), {}, { status: 200, headers: { "content-type": "text/html" } }],
    ["redirect", Fault.redirect({ to: "/login" }), {}, { status: 302, headers: { location: "/login" } }],
    ["ignoreRange", Fault.ignoreRange(), from(10), { status: 200 }, game],
    ["ignoreIfRange", Fault.ignoreIfRange(), { ...from(10), "if-range": '"old"' }, { status: 206 }, game.subarray(10)],
    [
      "shiftRange",
      Fault.shiftRange({ earlier: 4, atMost: 100 }),
      from(10),
      { status: 206, headers: { "content-range": "bytes 6-105/600000" } },
      game.subarray(6, 106),
    ],
    [
      "omitHeaders",
      Fault.omitHeaders({ names: ["Content-Length"] }),
      {},
      { headers: { "transfer-encoding": "chunked" } },
      game,
    ],
  ]
  for (const [name, fault, headers, expected, body] of cases) {
    it.scoped(`${name} strikes once`, () =>
      Effect.gen(function* () {
        const standIn = yield* serve(fault)
        const struck = yield* download(standIn, headers)
        expect(struck).toMatchObject(expected)
        if (body) expect(struck.body.equals(body)).toBe(true)
        expect((yield* download(standIn)).body.equals(game)).toBe(true)
      }),
    )
  }

  it.scoped("gzip compresses before a drop counts its bytes", () =>
    Effect.gen(function* () {
      const standIn = yield* serve(Fault.drop({ after: 5 }), Fault.gzip({ times: Infinity }))
      expect((yield* download(standIn)).body).toHaveLength(5)
      const { headers, body } = yield* download(standIn)
      expect(headers["content-length"]).toBeUndefined()
      expect(gunzipSync(body).equals(game)).toBe(true)
    }),
  )

  it.scoped("stall holds the rest until it is released", () =>
    Effect.gen(function* () {
      const latch = yield* Effect.makeLatch()
      const standIn = yield* serve(Fault.stall({ after: 1000, until: latch.await }))
      const fiber = yield* Effect.fork(download(standIn))
      expect(yield* standIn.awaitRequests(([first]) => first?.bytesSent >= 1000)).toMatchObject([
        { bytesSent: 1000, outcome: "open" },
      ])
      yield* latch.open
      expect((yield* Fiber.join(fiber)).body.equals(game)).toBe(true)
    }),
  )

  it.scoped("trickle follows the clock", () =>
    Effect.gen(function* () {
      const standIn = yield* serve(Fault.trickle({ bytes: 4, every: "1 hour" }))
      const fiber = yield* Effect.fork(download(standIn, from(599_990)))
      for (const sent of [4, 8, 10]) {
        yield* TestClock.sleeps().pipe(
          Effect.zipLeft(Effect.promise(() => new Promise(setImmediate))),
          Effect.repeat({ until: (sleeps) => sleeps.length > 0 }),
        )
        yield* TestClock.adjust("1 hour")
        expect(yield* standIn.awaitRequests(([first]) => first.bytesSent >= sent)).toMatchObject([{ bytesSent: sent }])
      }
      expect((yield* Fiber.join(fiber)).body).toEqual(game.subarray(-10))
    }),
  )

  it.scoped("before runs ahead of the handler, and handled lets a refused request take effect", () =>
    Effect.gen(function* () {
      const standIn = yield* serve(Fault.status({ path: "/roms/delete", status: 504, handled: true }))
      yield* standIn.inject(
        Fault.before({ path: /^\/api\/roms\/1$/, run: status(standIn, "/api/roms/delete", { body: { roms: [1] } }) }),
      )
      expect(yield* status(standIn, "/api/roms/1")).toBe(404)
      expect((yield* standIn.requests).map((request) => request.status)).toEqual([404, 504])
    }),
  )
})

describe("the queue", () => {
  const statuses = (standIn, paths) => Effect.forEach(paths, (path) => status(standIn, path))

  it.scoped("takes counted faults in turn, and by default leaves the API alone", () =>
    Effect.gen(function* () {
      const standIn = yield* serve(Fault.status({ status: 502, times: 2 }), Fault.status({ status: 504 }))
      const content = "/api/roms/1/files/content/x"
      expect(yield* statuses(standIn, ["/api/roms/1", content, path, content, content])).toEqual([
        200, 502, 502, 504, 200,
      ])
    }),
  )

  it.scoped("matches the method and the decoded query, skips, and is cleared", () =>
    Effect.gen(function* () {
      const standIn = yield* serve(
        Fault.status({ status: 500, path: "/api", method: "post" }),
        Fault.status({ status: 503, path: "search_term=a & b", skip: 1, times: Infinity }),
      )
      const search = "/api/roms?search_term=a%20%26%20b"
      expect(yield* statuses(standIn, [search, "/api/roms", search, search])).toEqual([200, 200, 503, 503])
      yield* standIn.clearFaults
      expect(yield* status(standIn, search)).toBe(200)
    }),
  )
})

it.scoped("sees a client hang up", () =>
  Effect.gen(function* () {
    const standIn = yield* serve(Fault.stall({ after: 10 }))
    const fiber = yield* Effect.fork(download(standIn, from(5)))
    yield* standIn.awaitRequests(([first]) => first?.bytesSent === 10)
    expect(yield* standIn.connections).toBe(1)
    yield* Fiber.interrupt(fiber)
    yield* standIn.awaitConnections((count) => count === 0)
    expect(yield* standIn.awaitRequests(([first]) => first.outcome !== "open")).toMatchObject([
      { method: "GET", url: path, headers: from(5), status: 206, outcome: "aborted" },
    ])
  }),
)
