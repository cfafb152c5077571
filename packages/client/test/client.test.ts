import { inspect } from "node:util"
import { describe, expect, it } from "@effect/vitest"
import { Deferred, Duration, Effect, Fiber, Redacted, Schema, Stream, TestClock, Tracer } from "effect"
import { ClientTokens, Manuals, Music, Platforms, Roms, Saves, Tasks, Users } from "#client/generated/index"
import * as Requirements from "#client/Requirements"
import * as RommAuth from "#client/RommAuth"
import { isOlder } from "#client/shared/Versions"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import { projectRoot, run } from "../../../test/support/process.ts"
import { reply } from "../../http/test/support/servers.ts"
import { connect, replyJson } from "./support/client.ts"
import { leastJson } from "./support/models.ts"

const test = (name, body) => it.scopedLive(name, () => Effect.gen(body))
const html = (status) => reply("<!doctype html><title>Sign in</title>", { "content-type": "text/html" }, status)
const failureOf = (handle, endpoint = Platforms.list(), options = {}) =>
  Effect.flatMap(connect(handle, options), ({ romm }) => Effect.flip(romm.call(endpoint)))

describe("calls", () => {
  test("carry the user agent, the credentials and a proxy's headers, and nothing is sent before", function* () {
    const { romm, seen } = yield* connect(replyJson([7]), { headers: { "x-proxy": "key" } })
    expect(seen).toEqual([])
    expect(yield* romm.call(Platforms.ids())).toEqual([7])
    expect(seen.map((request) => request.headers)).toMatchObject([
      { authorization: "Bearer rmm_secret", "x-proxy": "key", "user-agent": expect.stringMatching(/^romm-effect\/\d/) },
    ])
  })

  test("have a span under the endpoint's name", function* () {
    const { romm } = yield* connect(replyJson([]))
    const [base, spans] = [yield* Effect.tracer, []]
    const span = (...args) => spans[spans.push(base.span(...args)) - 1]
    yield* Effect.withTracer(romm.call(Platforms.ids()), Tracer.make({ span, context: base.context }))
    expect(spans.map(({ name }) => name)).toEqual(["Platforms.ids"])
    expect(inspect(spans, { depth: 8 })).not.toContain("rmm_secret")
  })

  test("stream a file, with its name and ids encoded", function* () {
    const { romm, urls } = yield* connect(reply("bytes"))
    const { stream } = yield* romm.call(Roms.content({ id: 3, file_name: "A & B #2?.gb", file_ids: [4, 5] }))
    expect(yield* Stream.mkString(Stream.decodeText(stream))).toBe("bytes")
    expect(urls()).toEqual(["/api/roms/3/content/A%20%26%20B%20%232%3F.gb?file_ids=4%2C5"])
  })

  test("send a file under the field name that the route wants", function* () {
    const { romm, seen } = yield* connect(reply("", {}, 201))
    const body = { "Guide.pdf": Content.text("pages", { name: "Guide.pdf" }) }
    yield* romm.call(Manuals.upload({ id: 1, "x-upload-filename": "Guide.pdf", body }))
    expect(seen[0].body.toString()).toMatch(/name="Guide.pdf"; filename="Guide.pdf".*pages/s)
  })

  it.scopedLive.each([
    ["a misspelt filter", Roms.list({ platform_id: 1 }), "platform_id"],
    ["a path parameter of ..", Roms.content({ id: 1, file_name: ".." }), "file_name"],
    [
      "an empty list of ids, which the server reads as all",
      Roms.content({ id: 1, file_name: "x", file_ids: [] }),
      "file_ids",
    ],
    ["an id that is not a whole number", Roms.get({ id: Number.NaN }), "id"],
  ])("refuse %s", ([, endpoint, name]) =>
    Effect.gen(function* () {
      const { romm, seen } = yield* connect(replyJson({}))
      expect(yield* Effect.flip(romm.call(endpoint))).toMatchObject({
        _tag: "InvalidRequest",
        problem: expect.stringContaining(name),
      })
      expect(seen).toEqual([])
    }),
  )

  it.scopedLive.each([
    ["a GET", Platforms.list(), 3],
    ["a DELETE", Platforms.remove({ id: 1 }), 3],
    ["a POST", Saves.removeMany({ body: { saves: [1] } }), 1],
    ["a PUT that is not idempotent", ClientTokens.regenerate({ token_id: 1 }), 1],
  ])("retry only what is idempotent: %s", ([, endpoint, attempts]) =>
    Effect.gen(function* () {
      const { romm, seen } = yield* connect(html(503))
      expect(yield* Effect.flip(romm.call(endpoint))).toMatchObject({
        _tag: "ServerError",
        status: 503,
        detail: undefined,
      })
      expect(seen).toHaveLength(attempts)
    }),
  )

  test("open gives any status", function* () {
    const { romm } = yield* connect(html(416))
    expect((yield* romm.open(Roms.fileContent({ id: 1, file_name: "x" }))).status).toBe(416)
  })
})

test("types refuse a misspelt filter and other slips", function* () {
  const args = [`${projectRoot}/node_modules/typescript/bin/tsc`, "-p", `${projectRoot}/packages/client/test/types`]
  expect(yield* run(process.execPath, args)).toMatchObject({ status: 0, stdout: "" })
})

describe("requestJson", () => {
  it.scopedLive.each([
    ["JSON", replyJson({ a: 1 }), { a: 1 }],
    ["an empty body", reply(""), null],
    ["text", reply("fine"), { _non_json_body: "fine" }],
    ["a web page", html(200), { _non_json_body: "<!doctype html><title>Sign in</title>" }],
  ])("reads %s", ([, handle, expected]) =>
    Effect.gen(function* () {
      const { romm } = yield* connect(handle)
      expect(yield* romm.requestJson("GET", "/api/x")).toEqual(expected)
    }),
  )

  test("sends a query and a body, and fails as a call does", function* () {
    const { romm, seen } = yield* connect(replyJson({ detail: "Taken" }, 409))
    const error = yield* Effect.flip(romm.requestJson("POST", "/api/x?a=1", { query: { b: "&" }, body: { c: [1] } }))
    expect(error).toMatchObject({ _tag: "Conflict", detail: "Taken" })
    expect([seen[0].url, seen[0].body.toString()]).toEqual(["/api/x?a=1&b=%26", '{"c":[1]}'])
  })
})

describe("errors", () => {
  test("a web page is named as one", function* () {
    expect((yield* failureOf(html(200))).message).toMatch(/^A web page answered GET .*\/api\/platforms/)
  })

  test("a proxy's refusal points at the proxy", function* () {
    expect(yield* failureOf(html(403))).toMatchObject({ _tag: "Unauthenticated", reason: "Proxy" })
  })

  test("a decode error has its path", function* () {
    const rom = leastJson(Roms.Rom)
    const page = {
      ...leastJson(Roms.Page),
      items: [rom, { ...rom, files: [{ ...leastJson(Roms.RomFile), id: "one" }] }],
    }
    expect(yield* failureOf(replyJson(page), Roms.list())).toMatchObject({
      _tag: "DecodeError",
      path: ["items", 1, "files", 0, "id"],
    })
  })

  test("a rate limit says how long to wait", function* () {
    const error = yield* failureOf(
      replyJson({ detail: "Slow" }, 429, { "retry-after": "90" }),
      Tasks.run({ task_name: "x" }),
    )
    expect([error._tag, Duration.toSeconds(error.retryAfter)]).toEqual(["RateLimited", 90])
  })

  test("a dropped connection and a silent server are told apart", function* () {
    expect((yield* failureOf((response) => response.destroy()))._tag).toBe("NetworkError")
    expect((yield* failureOf(() => {}, Endpoint.timeout(Platforms.list(), "20 millis")))._tag).toBe("TimeoutError")
  })

  test("a validation error leaves out the input that the server echoes", function* () {
    const body = { username: "u", email: "e", role: "user", password: Redacted.make("hunter2") }
    const detail = [{ type: "missing", loc: ["body", "age"], msg: "Field required", input: { password: "hunter2" } }]
    const error = yield* failureOf(replyJson({ detail }, 422), Users.create({ body }))
    expect(error.fields).toEqual([{ path: ["body", "age"], message: "Field required", type: "missing" }])
    expect(inspect(error, { depth: 8 }) + JSON.stringify(error)).not.toMatch(/hunter2|rmm_secret/)
  })

  test("the server's words are one short line without control characters", function* () {
    const error = yield* failureOf(replyJson({ detail: `a\n\u001b[2Jb${"c".repeat(1000)}` }, 400))
    expect(error).toMatchObject({ _tag: "Rejected", detail: `a [2Jb${"c".repeat(294)}` })
  })
})

describe("a 403 before RomM 5.2", () => {
  const allowing =
    (path) =>
    (response, { url }) =>
      (url.startsWith(path) ? replyJson({}) : replyJson({ detail: "Forbidden" }, 403))(response)

  it.scopedLive.each(["/api/users/me", "/api/roms?"])("is Forbidden if the token may read %s", (path) =>
    Effect.gen(function* () {
      const error = yield* failureOf(allowing(path), Saves.list(), { version: "5.1.0" })
      expect(error).toMatchObject({ _tag: "Forbidden", scopes: ["assets.read"] })
    }),
  )

  test("is Unauthenticated if it may not, at the cost of one more try of a password", function* () {
    const auth = RommAuth.layerBasic({ username: "u", password: "p" })
    const { romm, urls } = yield* connect(allowing("/none"), { version: "4.9.2", auth })
    expect(yield* Effect.flip(romm.call(Saves.list()))).toMatchObject({ _tag: "Unauthenticated", reason: "Refused" })
    expect(urls()).toEqual(["/api/saves", "/api/heartbeat", "/api/users/me"])
  })

  test("stays Forbidden from 5.2, and when even the version is refused", function* () {
    for (const version of ["5.2.0", null]) {
      expect((yield* failureOf(allowing("/none"), Saves.list(), { version }))._tag).toBe("Forbidden")
    }
  })
})

describe("versions", () => {
  it.each([
    ["4.9.2", "5.0.0", true],
    ["5.10.0", "5.2.0", false],
    ["v5.1", "5.2.0", true],
    ["5.2.0-beta.1", "5.2.0", false],
    ["development", "5.2.0", false],
  ])("is %s older than %s: %s", (version, than, expected) => expect(isOlder(version, than)).toBe(expected))

  it.scopedLive.each([
    ["5.1.0", Roms.random(), "Roms.random needs RomM 5.2.0 or later, and the server runs 5.1.0."],
    ["4.9.2", Roms.list({ has_saves: false }), "has_saves of Roms.list needs RomM 5.0.0"],
    ["4.9.2", Music.tracks({ rom_id: 1 }), "rom_id of Music.tracks needs RomM 5.1.0"],
    [
      "5.0.0",
      Platforms.update({ id: 1, body: { description: null } }),
      "body.description of Platforms.update needs RomM 5.1.0",
    ],
  ])("a server of %s is not sent what it would misread", ([version, endpoint, message]) =>
    Effect.gen(function* () {
      const { romm, urls } = yield* connect(replyJson({}), { version })
      expect((yield* Effect.flip(romm.call(endpoint))).message).toContain(message)
      expect((yield* Effect.flip(romm.open(endpoint)))._tag).toBe("UnsupportedVersion")
      expect(urls()).toEqual(["/api/heartbeat"])
    }),
  )

  test("the version is not asked for inputs that are unset or harmless", function* () {
    const { romm, seen } = yield* connect(replyJson(leastJson(Roms.Page)), { version: "4.9.2" })
    yield* romm.call(Roms.list({ with_total: false, has_saves: undefined, tags: [] }))
    expect(seen).toHaveLength(1)
  })

  test("an application's own endpoint can state what it needs", function* () {
    const annotations = Requirements.annotations({ since: "6.0.0" })
    const own = Endpoint.make({
      name: "Own",
      method: "GET",
      path: "/api/own",
      result: Endpoint.json(Schema.Unknown),
      annotations,
    })
    expect(yield* failureOf(replyJson({}), own())).toMatchObject({ required: "6.0.0", actual: "5.2.0" })
  })

  test("fibers that wait for an answer share its failure, and do not ask in turn", function* () {
    const { romm, seen } = yield* connect(replyJson({}, 500), { version: null })
    const errors = yield* Effect.all(Array(10).fill(Effect.flip(romm.version)), { concurrency: "unbounded" })
    expect([errors.at(-1)._tag, seen.length]).toEqual(["ServerError", 1])
  })

  it.scoped("fibers share one answer until it is old; a failure or an interruption is not remembered", () =>
    Effect.gen(function* () {
      const asked = yield* Deferred.make()
      const answers = [
        () => Deferred.unsafeDone(asked, Effect.void),
        replyJson({}, 500),
        ...["5.1.0", "5.2.0"].map((VERSION) => replyJson({ SYSTEM: { VERSION } })),
      ]
      const { romm } = yield* connect((response, _, count) => answers[count - 1](response), { version: null })
      const first = yield* Effect.fork(romm.version)
      yield* Effect.zipRight(Deferred.await(asked), Fiber.interrupt(first))
      expect((yield* Effect.flip(romm.version))._tag).toBe("ServerError")
      expect(yield* Effect.all([romm.version, romm.version], { concurrency: 2 })).toEqual(["5.1.0", "5.1.0"])
      yield* TestClock.adjust("5 minutes")
      expect(yield* romm.version).toBe("5.2.0")
    }),
  )
})
