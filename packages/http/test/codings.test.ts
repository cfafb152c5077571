import { randomBytes } from "node:crypto"
import { brotliCompressSync, constants, deflateRawSync, deflateSync, gunzipSync, gzipSync } from "node:zlib"
import { FetchHttpClient } from "@effect/platform"
import { NodeHttpClient } from "@effect/platform-node"
import { describe, expect } from "@effect/vitest"
import { Effect, Stream } from "effect"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import { onEachTransport, pair, reply, testOn } from "./support/servers.js"

const text = randomBytes(200_000).toString("hex")
const get = Endpoint.request("GET", "/")
const coded = (coding, bytes) => reply(bytes, { "content-encoding": coding })
const gzipped = (content) =>
  Endpoint.request("PUT", "/").pipe(Endpoint.setBody(content), Endpoint.setHeaders({ "content-encoding": "gzip" }))

const decodes = (coding, bytes) =>
  function* () {
    const { client } = yield* pair(coded(coding, bytes))
    expect((yield* client.call(get)).text === text).toBe(true)
    const { stream, headers } = yield* client.open(get)
    expect((yield* Stream.mkString(Stream.decodeText(stream))) === text).toBe(true)
    expect([headers["content-encoding"], headers["content-length"]]).toEqual([coding, undefined])
  }

function* compresses() {
  const { client, seen } = yield* pair()
  const large = randomBytes(400_000)
  yield* client.call(gzipped(Content.text(text)))
  yield* client.call(gzipped(Content.stream(Stream.make(large), { length: large.length })))
  yield* client.call(gzipped(Content.bytes(gzipSync("mine"))).pipe(Endpoint.compress(false)))
  expect([
    `${gunzipSync(seen[0].body)}` === text,
    gunzipSync(seen[1].body).equals(large),
    `${gunzipSync(seen[2].body)}`,
  ]).toEqual([true, true, "mine"])
  expect(seen[0].headers["content-length"]).toBe(String(seen[0].body.length))
}

onEachTransport((test, transport) => {
  test("decodes gzip", decodes("gzip", gzipSync(text)))
  test("decodes deflate", decodes("deflate", deflateSync(text)))
  test("decodes deflate without its header", decodes("deflate", deflateRawSync(text)))
  test("decodes brotli", decodes("br", brotliCompressSync(text, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } })))
  test("decodes one coding over another", decodes("deflate, gzip", gzipSync(deflateSync(text))))
  test("compresses a body that declares gzip, unless told not to", compresses)

  test("takes an empty body as empty, whatever its coding", function* () {
    const { client } = yield* pair(coded("gzip", ""))
    expect((yield* client.call(get)).text).toBe("")
  })

  test("leaves a response compressed when told to, or says that it cannot", function* () {
    const { client, seen } = yield* pair(coded("gzip", gzipSync("abc")))
    const outcome = yield* Effect.merge(client.call(Endpoint.decompress(get, false)))
    if (transport === "FetchHttpClient") expect(outcome._tag).toBe("UnsupportedOption")
    else expect(`${gunzipSync(outcome.bytes)}`).toBe("abc")
    yield* client.call(get)
    expect(seen.map(({ headers }) => headers["accept-encoding"])).toEqual(["identity", "gzip, deflate, br"])
  })

  test("fails on a damaged body and on an unknown coding", function* () {
    // Node's fetch forgives a gzip stream that ends early inside a complete response.
    const cut = transport === "FetchHttpClient" ? [] : [coded("gzip", gzipSync(text).subarray(0, 5000))]
    for (const handle of [coded("gzip", "not gzip at all"), coded("compress", "abc"), ...cut]) {
      const { client } = yield* pair(handle)
      expect((yield* Effect.flip(client.call(get)))._tag).toBe("DecodeError")
    }
  })
})

describe("with only the web platform's codecs", () => {
  const test = testOn(NodeHttpClient.layerUndici)
  test("decodes gzip", decodes("gzip", gzipSync(text)))
  test("decodes deflate", decodes("deflate", deflateSync(text)))
  testOn(FetchHttpClient.layer)("compresses a body", compresses)

  test("does not ask for brotli, and says so if it comes", function* () {
    const { client, seen } = yield* pair(coded("br", brotliCompressSync("a")))
    expect(yield* Effect.flip(client.call(get))).toMatchObject({ _tag: "UnsupportedOption", option: "brotli" })
    expect(seen[0].headers["accept-encoding"]).toBe("gzip, deflate")
  })

  test("cannot encode into other charsets", function* () {
    const { client } = yield* pair()
    const put = Endpoint.setBody(
      Endpoint.request("PUT", "/"),
      Content.text("é", { type: "text/plain; charset=latin1" }),
    )
    expect((yield* Effect.flip(client.call(put)))._tag).toBe("UnsupportedOption")
  })
})
