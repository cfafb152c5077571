import { FetchHttpClient, HttpClient, HttpClientRequest } from "@effect/platform"
import { NodeHttpClient } from "@effect/platform-node"
import { describe, expect } from "@effect/vitest"
import { Effect, Layer, Redacted } from "effect"
import * as Endpoint from "#http/Endpoint"
import { effectsOwn, ours, pair, reply, testOn } from "./support/servers.js"

const get = Endpoint.request("GET", "/")

for (const [name, layer] of Object.entries(effectsOwn)) {
  testOn(layer)(`${name} refuses each connection option before sending anything`, function* () {
    const { client, seen } = yield* pair()
    const clientCertificate = { cert: "", key: Redacted.make("") }
    const options = {
      http2: Endpoint.http2("force"),
      connectTo: Endpoint.connectTo({ port: 1 }),
      ca: Endpoint.ca("pem"),
      clientCertificate: Endpoint.clientCertificate(clientCertificate),
      insecure: Endpoint.insecure(true),
      expectContinue: Endpoint.expectContinue(true),
    }
    for (const [option, tune] of Object.entries(options)) {
      expect(yield* Effect.flip(client.call(tune(get)))).toMatchObject({
        _tag: "UnsupportedOption",
        option,
      })
    }
    expect(seen).toEqual([])
  })
}

describe("a client with middleware", () => {
  const wrap = (f) => Layer.effect(HttpClient.HttpClient, Effect.map(HttpClient.HttpClient, f))
  const tagged = HttpClient.mapRequest(HttpClientRequest.setHeader("x-middleware", "yes"))

  testOn(Layer.provide(wrap(tagged), ours))("is used, and still reaches NodeTransport's options", function* () {
    const { client, seen, port } = yield* pair()
    yield* client.call(Endpoint.request("GET", "http://127.0.0.1:1/").pipe(Endpoint.connectTo({ port })))
    expect(seen[0].headers).toMatchObject({ "x-middleware": "yes", host: "127.0.0.1:1" })
  })

  testOn(Layer.provide(wrap(HttpClient.filterStatusOk), ours))("may filter statuses", function* () {
    const { client } = yield* pair(reply("", {}, 404))
    expect((yield* Effect.flip(client.call(get))).status).toBe(404)
  })

  for (const other of [FetchHttpClient.layer, NodeHttpClient.layer]) {
    testOn(Layer.provideMerge(other, ours))("does not pass for the NodeTransport that it hides", function* () {
      const { client } = yield* pair()
      expect((yield* Effect.flip(client.call(Endpoint.insecure(get, true))))._tag).toBe("UnsupportedOption")
    })
  }
})

describe("FetchHttpClient", () => {
  const calls = []
  const custom = Layer.merge(
    Layer.succeed(FetchHttpClient.RequestInit, { credentials: "include" }),
    Layer.succeed(FetchHttpClient.Fetch, (url, init) => calls.push(init) && fetch(url, init)),
  )

  testOn(Layer.provide(FetchHttpClient.layer, custom))(
    "keeps the Fetch and RequestInit that its layer was given",
    function* () {
      const { client } = yield* pair()
      yield* client.call(get)
      expect(calls).toMatchObject([{ credentials: "include", redirect: "manual" }])
    },
  )
})
