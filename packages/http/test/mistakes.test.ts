import { expect, it } from "@effect/vitest"
import { Effect, Redacted, Schema, Stream } from "effect"
import * as Body from "#http/Body"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import * as EndpointClient from "#http/EndpointClient"
import { NetworkError } from "#http/HttpError"
import * as Retry from "#http/Retry"
import { onEachTransport, ours, pair, reply, serve, testOn } from "./support/servers.js"

const test = testOn(ours)
const get = Endpoint.request("GET", "/a")
const define = (more) => Endpoint.make({ name: "Test", method: "GET", path: "/", result: Endpoint.none, ...more })

test("refuses a base URL whose query or fragment would swallow the path", function* () {
  const { url, seen } = yield* serve()
  for (const baseUrl of [`${url}/?key=secret`, `${url}/#secret`]) {
    const error = yield* Effect.flip((yield* EndpointClient.make({ baseUrl })).call(get))
    expect(error.message).toMatch(/^Cannot send http.client GET: the base URL has a query or a fragment/)
  }
  expect(seen).toEqual([])
})

test("refuses a path parameter that the path has no place for", function* () {
  const { client, seen } = yield* pair()
  const misspelt = define({ path: "/games/{id}", params: { game: Schema.Int } })
  expect((yield* Effect.flip(client.call(misspelt({ game: 1 })))).message).toContain("no {game}")
  expect(seen).toEqual([])
})

test("fails, and does not die, on a parameter that has no text form", function* () {
  const { client } = yield* pair()
  const search = define({ query: { q: Schema.Unknown } })
  for (const q of [new Date(Number.NaN), { big: 1n }]) {
    expect((yield* Effect.flip(client.call(search({ q }))))._tag).toBe("InvalidRequest")
  }
})

test("takes a group of fields that is undefined as absent", function* () {
  const { client, seen } = yield* pair()
  yield* client.call(define({ params: undefined, query: undefined, headers: undefined })())
  expect(seen.length).toBe(1)
})

test("sends the value of a secret in JSON, and only to its origin", function* () {
  const other = yield* serve()
  const { client, seen } = yield* pair(reply("", { location: other.url }, 307))
  const body = { password: Redacted.make("sesame") }
  const schema = Schema.Struct({ password: Schema.RedactedFromSelf(Schema.String) })
  const post = Endpoint.setBody(Endpoint.request("POST", "/"), Content.json(body))
  for (const endpoint of [post, define({ method: "POST", body: Body.json(schema) })({ body })]) {
    expect((yield* Effect.flip(client.call(endpoint))).reason).toBe("SecretBody")
    expect(JSON.parse(seen.at(-1).body)).toEqual({ password: "sesame" })
  }
})

test("names the remedy that fits", function* () {
  for (const [headers, status, remedy] of [
    [{}, 401, "credentials"],
    [{}, 404, "address"],
    [{}, 413, "body limit"],
    [{ "content-type": "text/plain; charset=binary" }, 200, "decodeCharset"],
    [{ "content-encoding": "utf-8" }, 200, "decompress"],
  ]) {
    const { client } = yield* pair(reply("a", headers, status))
    expect((yield* Effect.flip(client.call(get))).message).toContain(remedy)
  }
  const expired = new NetworkError({ request: "", reason: "Certificate", detail: "", code: "CERT_HAS_EXPIRED" })
  expect(expired.message).toContain("Renew")
})

it("takes Cloudflare's gateway statuses as transient, but not those for a bad certificate", () => {
  expect([500, 519, 520, 524, 525, 526].filter(Retry.isTransientStatus)).toEqual([520, 524])
})

onEachTransport((test) => {
  test("sends a Stream that has empty pieces", function* () {
    const { client, seen } = yield* pair()
    const pieces = Stream.rechunk(Stream.fromIterable(["", "a", "", "", "b", ""].map((text) => Buffer.from(text))), 1)
    const put = Endpoint.setBody(Endpoint.request("PUT", "/"), Content.stream(pieces))
    yield* client.call(Endpoint.bufferBody(put, false))
    expect(`${seen[0].body}`).toBe("ab")
  })
})
