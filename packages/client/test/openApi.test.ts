import { describe, expect, it } from "@effect/vitest"
import { Effect, FastCheck, Schema } from "effect"
import * as OpenApi from "#client/OpenApi"
import * as Requirements from "#client/Requirements"
import * as Body from "#http/Body"
import * as Endpoint from "#http/Endpoint"
import { reply, serve } from "../../http/test/support/servers.ts"
import { connect, replyJson } from "./support/client.ts"

const empty = { openapi: "3.1.0", info: { version: "5.2.0" }, paths: {} }
const webApp = reply("<!doctype html>", { "content-type": "text/html" })

describe("discovery", () => {
  it("lists both paths on both schemes, keeping a port and a sub-path", () => {
    expect(OpenApi.candidates({ baseUrl: "https://example.com:8443/romm" })).toEqual([
      "https://example.com:8443/romm/openapi.json",
      "https://example.com:8443/romm/api/openapi.json",
      "http://example.com:8443/romm/openapi.json",
      "http://example.com:8443/romm/api/openapi.json",
    ])
  })

  it.scopedLive.each([
    ["a web page", webApp],
    ["other JSON", replyJson({ openapi: true })],
    ["a 404", replyJson({ detail: "Not Found" }, 404)],
  ])("passes over %s", ([, first]) =>
    Effect.gen(function* () {
      const { url, context } = yield* connect((response, _, count) =>
        (count === 1 ? first : replyJson(empty))(response),
      )
      expect(yield* Effect.provide(OpenApi.discover, context)).toEqual({
        url: `${url}/api/openapi.json`,
        version: "5.2.0",
        json: empty,
      })
    }),
  )

  it.scopedLive("reports every attempt", () =>
    Effect.gen(function* () {
      const { url, context } = yield* connect(webApp)
      const error = yield* Effect.flip(Effect.provide(OpenApi.discover, context))
      expect(error.attempts.map((attempt) => attempt.url)).toEqual(OpenApi.candidates({ baseUrl: url }))
      for (const attempt of error.attempts) expect(error.message).toContain(attempt.url)
    }),
  )

  it.scopedLive.each([
    ["another origin", (server, other) => ({ url: server, openApiBaseUrl: other })],
    ["the same host over plain HTTP", (_, other) => ({ url: other.replace("http:", "https:") })],
  ])("sends no secret to %s", ([, settings]) =>
    Effect.gen(function* () {
      const [server, other] = [yield* serve(webApp), yield* serve(replyJson(empty))]
      const { context } = yield* connect(webApp, {
        ...settings(server.url, other.url),
        headers: { "x-proxy": "proxy_secret" },
      })
      expect((yield* Effect.provide(OpenApi.discover, context)).url).toBe(`${other.url}/openapi.json`)
      expect(JSON.stringify(other.seen.map((request) => request.headers))).not.toContain("_secret")
    }),
  )
})

describe("drift", () => {
  const endpoint = Endpoint.make({
    name: "Things.update",
    method: "PUT",
    path: "/api/things/{id}",
    params: { id: Schema.Int },
    query: { force: Schema.optional(Schema.Boolean), tidy: Schema.optional(Schema.Boolean) },
    body: Body.json(Schema.Struct({ name: Schema.String })),
    result: Endpoint.json(Schema.Array(Schema.Struct({ size: Schema.Int, made: Schema.optional(Schema.DateTimeUtc) }))),
    annotations: Requirements.annotations({ inputsSince: { tidy: "5.3.0" } }),
  })

  const findingsAfter = (change) => {
    const thing = {
      type: "object",
      properties: { size: { type: "integer" }, made: { type: "string" } },
      required: ["size"],
    }
    const body = { properties: { name: { type: "string" } }, required: ["name"] }
    const content = (schema) => ({ content: { "application/json": { schema } } })
    const put = {
      parameters: ["force", "tidy"].map((name) => ({ name, in: "query" })),
      requestBody: content(body),
      responses: { 200: content({ type: "array", items: { $ref: "#/components/schemas/Thing" } }) },
    }
    const json = { paths: { "/api/things/{thing_id}": { put } }, components: { schemas: { Thing: thing } } }
    change({ json, put, thing, body })
    return OpenApi.compare({ url: "", version: "5.2.0", json }, [endpoint]).map(
      ({ kind, message }) => `${kind} ${message.replace("Things.update: ", "")}`,
    )
  }

  it.each([
    [[], () => {}],
    [[], ({ thing }) => delete thing.properties.made],
    [["Breaking the route is unknown to the server."], ({ json }) => delete json.paths],
    [["Added GET /api/new has no endpoint."], ({ json }) => Object.assign(json.paths, { "/api/new": { get: {} } })],
    [["Breaking input force is unknown to the server."], ({ put }) => put.parameters.shift()],
    [["TooOld input tidy needs RomM 5.3.0."], ({ put }) => put.parameters.pop()],
    [["Added input deep is new."], ({ put }) => put.parameters.push({ name: "deep", in: "query" })],
    [["Breaking input force is now required."], ({ put }) => Object.assign(put.parameters[0], { required: true })],
    [
      ["Breaking input body.age is new, and required."],
      ({ body }) => Object.assign(body.properties, { age: {} }) && body.required.push("age"),
    ],
    [["Breaking result.*.size may be missing."], ({ thing }) => thing.required.pop()],
    [
      ["Breaking result.*.size may be of type null."],
      ({ thing }) => Object.assign(thing.properties, { size: { anyOf: [{ type: "integer" }, { type: "null" }] } }),
    ],
    [["Added result.*.colour is new."], ({ thing }) => Object.assign(thing.properties, { colour: {} })],
  ])("finds %j", (expected, change) => expect(findingsAfter(change)).toEqual(expected))

  it.prop(
    "reads any JSON in place of a part of the document",
    [
      FastCheck.constantFrom("parameters", "requestBody", "responses", "properties", "required", "anyOf", "$ref"),
      FastCheck.jsonValue(),
    ],
    ([key, value]) => {
      const findings = findingsAfter(({ put, thing }) =>
        [put, thing].map((part) => Object.assign(part, { [key]: value })),
      )
      for (const finding of findings) expect(finding).toMatch(/^(Breaking|TooOld|Added) /)
    },
    { fastCheck: { seed: 1 } },
  )
})
