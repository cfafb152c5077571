import { inspect } from "node:util"
import { expect, it } from "@effect/vitest"
import { DateTime, Effect, Redacted, Schema, Stream } from "effect"
import * as Body from "#http/Body"
import * as Endpoint from "#http/Endpoint"
import * as EndpointClient from "#http/EndpointClient"
import { onEachTransport, pair, reply } from "./support/servers.js"

const get = Endpoint.make({
  name: "Things.get",
  method: "GET",
  path: "/things/{id}/{name}",
  params: { id: Schema.Int, name: Schema.String },
  query: {
    tag: Schema.optional(Schema.Array(Schema.String)),
    after: Schema.optional(Schema.NullOr(Schema.DateTimeUtc)),
    exact: Schema.optional(Schema.Boolean),
  },
  headers: { index: Schema.optional(Schema.Int).pipe(Schema.fromKey("X-Index")) },
  result: Endpoint.json(Schema.Struct({ items: Schema.Array(Schema.Struct({ at: Schema.DateTimeUtc })) })),
})
const thing = get({ id: 1, name: "a" })
const empty = reply('{"items":[]}')

it("a definition carries its description, and combinators leave their input alone", () => {
  expect([get.name, get.method, get.path, Object.keys(get.params)]).toEqual([
    "Things.get",
    "GET",
    "/things/{id}/{name}",
    ["id", "name"],
  ])
  expect(thing.pipe(Endpoint.timeout(5), Endpoint.insecure(true)).overrides.options).toEqual({
    timeout: 5,
    insecure: true,
  })
  expect(thing.overrides.options).toEqual({})
  expect(inspect(Endpoint.setHeaders(thing, { "x-key": "hunter2" }))).not.toContain("hunter2")
})

onEachTransport((test) => {
  test("encodes path, query and header parameters, and decodes the result", function* () {
    const { client, seen } = yield* pair(reply('{"items":[{"at":"2020-01-02T03:04:05Z"}]}'))
    const after = DateTime.unsafeMake("2024-05-06T07:08:09Z")
    const result = yield* client.call(
      get({ id: 7, name: "a/b #1?%20é", tag: ["x&y", "a+b c"], after, exact: false, index: 3 }),
    )
    expect(DateTime.formatIso(result.items[0].at)).toBe("2020-01-02T03:04:05.000Z")
    expect(seen[0].url).toBe(
      "/things/7/a%2Fb%20%231%3F%2520%C3%A9?tag=x%26y&tag=a%2Bb%20c&after=2024-05-06T07%3A08%3A09.000Z&exact=false",
    )
    expect(seen[0].headers).toMatchObject({ "x-index": "3", accept: "application/json" })
  })

  test("appends query parameters of the same name, under a base path", function* () {
    const { url, seen } = yield* pair(empty)
    const client = yield* EndpointClient.make({ baseUrl: `${url}/sub/`, query: { tag: "client" } })
    yield* client.call(
      get({ id: 1, name: "a", tag: ["own"], after: null }).pipe(Endpoint.appendQuery({ tag: [1, 2], no: undefined })),
    )
    yield* client.call(
      Endpoint.request("GET", "one off?a=1#part").pipe(Endpoint.appendQuery({ a: Redacted.make("2") })),
    )
    expect(seen.map((request) => request.url)).toEqual([
      "/sub/things/1/a?tag=own&tag=client&tag=1&tag=2",
      "/sub/one%20off?a=1&tag=client&a=2",
    ])
  })

  test("refuses bad input before sending anything", function* () {
    const { client, seen } = yield* pair(empty)
    const cases = [
      [get({ id: 1, name: ".." }), "name cannot be"],
      [get({ id: 1, name: "." }), "name cannot be"],
      [get({ id: 1, name: "" }), "name cannot be"],
      [get({ id: 1.5, name: "a" }), "id is not valid"],
      [get({ name: "a" }), "id is missing"],
      [get({ id: 1, name: "a", tags: ["x"] }), "no input named tags"],
      [get(7), "not an object"],
      [Endpoint.setHeaders(thing, { "x-a": "1\r\nx-b: 2" }), "x-a header holds a line break"],
      [Endpoint.setHeaders(thing, { "x-a": "日本" }), "outside Latin-1"],
      [Endpoint.setHeaders(thing, { "x a": "1" }), "header name"],
      [Endpoint.setHeaders(thing, { "Content-Length": "1" }), "not by hand"],
      [Endpoint.timeout(thing, "soon"), "timeout"],
      [Endpoint.maxResponseSize(thing, Number.NaN), "maxResponseSize"],
      [Endpoint.request("GET", "ftp://127.0.0.1/a"), "http or https"],
    ]
    for (const [endpoint, problem] of cases) {
      const error = yield* Effect.flip(client.call(endpoint))
      expect([error._tag, error.message]).toEqual(["InvalidRequest", expect.stringContaining(problem)])
    }
    expect(seen).toEqual([])
  })

  test("reads text, nothing, a whole response and a stream", function* () {
    const { client } = yield* pair(
      reply("héllo", { "set-cookie": ["a=1; Expires=Wed, 01 Jan 2070 00:00:00 GMT", "b=2"] }, 201),
    )
    expect(yield* client.call(Endpoint.request("GET", "/", Endpoint.text))).toBe("héllo")
    expect(yield* client.call(Endpoint.request("DELETE", "/", Endpoint.none))).toBeUndefined()
    expect(yield* client.call(Endpoint.setResult(thing, Endpoint.response))).toMatchObject({
      status: 201,
      text: "héllo",
      cookies: { a: "1", b: "2" },
    })
    const { stream } = yield* client.call(Endpoint.request("GET", "/", Endpoint.stream))
    expect(yield* Stream.mkString(Stream.decodeText(stream))).toBe("héllo")
    expect((yield* Effect.flip(Stream.runDrain(stream))).message).toContain("already read")
  })

  test("has no body to read after HEAD or 204, and takes that as null", function* () {
    const { client } = yield* pair((response, { method }) =>
      method === "HEAD" ? response.writeHead(200, { "content-length": 1e12 }).end() : response.writeHead(204).end(),
    )
    expect((yield* client.call(Endpoint.request("HEAD", "/"))).headers["content-length"]).toBe("1000000000000")
    expect(yield* client.call(Endpoint.request("GET", "/", Endpoint.json(Schema.Null)))).toBeNull()
  })

  test("says where a response departs from its Schema", function* () {
    const { client } = yield* pair((response, _, count) => response.end(count === 1 ? '{"items":[{"at":4}]}' : "{oops"))
    expect(yield* Effect.flip(client.call(thing))).toMatchObject({ _tag: "DecodeError", path: ["items", 0, "at"] })
    expect(yield* Effect.flip(client.call(thing))).toMatchObject({ _tag: "DecodeError", problem: "it is not JSON" })
  })

  test("says that a web page answered, unless one was asked for", function* () {
    const { client } = yield* pair(reply("<!doctype html><p>Sign in", { "content-type": "text/html" }))
    for (const result of [thing.result, Endpoint.text, Endpoint.none, Endpoint.stream]) {
      expect((yield* Effect.flip(client.call(Endpoint.setResult(thing, result)))).message).toContain(
        "A web page answered",
      )
    }
    const page = Endpoint.request("GET", "/", Endpoint.text).pipe(Endpoint.setHeaders({ accept: "text/html" }))
    expect(yield* client.call(page)).toContain("Sign in")
  })

  test("maps a failing status in call, and hands it over in open", function* () {
    const onStatus = (error, endpoint) => Effect.fail([endpoint.name, error.status, Redacted.value(error.body)])
    const { client } = yield* pair(reply("gone", {}, 404), { onStatus })
    expect(yield* Effect.flip(client.call(thing))).toEqual(["Things.get", 404, "gone"])
    expect((yield* client.open(thing)).status).toBe(404)
  })

  test("sends JSON, form and optional bodies", function* () {
    const { client, seen } = yield* pair()
    const fields = Schema.Struct({ a: Schema.Redacted(Schema.String), b: Schema.Array(Schema.Int), c: Schema.Null })
    const post = (body) => Endpoint.make({ name: "post", method: "POST", path: "/", body, result: Endpoint.none })
    const body = { a: Redacted.make("x y&é"), b: [1, 2], c: null }
    yield* client.call(post(Body.json(fields))({ body }))
    yield* client.call(post(Body.form(fields))({ body }))
    yield* client.call(post(Body.raw)({ body: Buffer.from("raw") }))
    yield* client.call(post(Body.optional(Body.json(fields)))())
    expect(seen.map(({ headers, body }) => [headers["content-type"], headers["content-length"], `${body}`])).toEqual([
      ["application/json", "33", '{"a":"x y&é","b":[1,2],"c":null}'],
      ["application/x-www-form-urlencoded", "24", "a=x%20y%26%C3%A9&b=1&b=2"],
      ["application/octet-stream", "3", "raw"],
      [undefined, "0", ""],
    ])
    expect((yield* Effect.flip(client.call(post(Body.json(fields))({ body: {} })))).message).toContain(
      "body.a is missing",
    )
  })
})
