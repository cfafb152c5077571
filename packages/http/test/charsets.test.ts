import { expect } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import { onEachTransport, pair, reply } from "./support/servers.js"

const hex = (digits) => Buffer.from(digits, "hex")
const hexOf = (bytes) => Buffer.from(bytes).toString("hex")
const typed = (charset) => `text/plain; charset=${charset}`
const get = Endpoint.request("GET", "/")
const put = (content) => Endpoint.setBody(Endpoint.request("PUT", "/"), content)
const byteByByte = (bytes) => Stream.rechunk(Stream.fromIterable([...bytes].map((byte) => Uint8Array.of(byte))), 1)

const shiftJis = "93fa967b8cea"
const eucJp = "c6fccbdcb8ec"
const samples = [
  ["ISO-8859-1", "Café ÿ", "436166e920ff"],
  ["windows-1252", "€5", "8035"],
  ["Shift_JIS", "日本語", shiftJis],
  ['"EUC-JP"', "日本語", eucJp],
]

onEachTransport((test) => {
  test("encodes a request into its charset and decodes a response from its own", function* () {
    for (const [charset, text, digits] of samples) {
      const type = typed(charset)
      const { client, seen } = yield* pair(reply(hex(digits), { "content-type": type }))
      const response = yield* client.call(put(Content.text(text, { type })))
      yield* client.call(put(Content.stream(byteByByte(Buffer.from(text)), { type })))
      expect(seen.map(({ body }) => hexOf(body))).toEqual([digits, digits])
      expect([response.text, `${Buffer.from(response.bytes)}`]).toEqual([text, text])
    }
  })

  test("converts from a named source and into a named target", function* () {
    const type = typed("Shift_JIS")
    const { client, seen } = yield* pair(reply(hex(shiftJis), { "content-type": type }))
    const request = put(Content.bytes(hex(eucJp), { type })).pipe(
      Endpoint.encodeCharset({ from: "EUC-JP" }),
      Endpoint.decodeCharset({ to: "EUC-JP" }),
    )
    expect(hexOf((yield* client.call(request)).bytes)).toBe(eucJp)
    expect(hexOf(seen[0].body)).toBe(shiftJis)
  })

  test("leaves bytes alone when turned off, when not text, and in a stream unless asked", function* () {
    const { client, seen } = yield* pair(reply(hex(shiftJis), { "content-type": typed("Shift_JIS") }))
    const off = put(Content.bytes(hex(eucJp), { type: typed("EUC-JP") })).pipe(
      Endpoint.encodeCharset(false),
      Endpoint.decodeCharset(false),
    )
    expect(hexOf((yield* client.call(off)).bytes)).toBe(shiftJis)
    yield* client.call(put(Content.bytes(hex(eucJp), { type: "application/x-thing; charset=EUC-JP" })))
    expect(seen.map(({ body }) => hexOf(body))).toEqual([eucJp, eucJp])
    const streamed = (endpoint) =>
      Effect.flatMap(client.open(endpoint), ({ stream }) => Stream.mkString(Stream.map(stream, hexOf)))
    expect(yield* streamed(get)).toBe(shiftJis)
    expect(yield* streamed(Endpoint.decodeCharset(get, { to: "EUC-JP" }))).toBe(eucJp)
  })

  test("lets a byte-order mark decide, and drops it", function* () {
    const marked = '\uFEFF"é"'
    for (const bytes of [
      Buffer.from(marked),
      Buffer.from(marked, "utf16le"),
      Buffer.from(marked, "utf16le").swap16(),
    ]) {
      const { client, seen } = yield* pair(reply(bytes, { "content-type": typed("ISO-8859-1") }))
      expect((yield* client.call(put(Content.stream(byteByByte(bytes), { type: typed("ISO-8859-1") })))).text).toBe(
        '"é"',
      )
      expect(hexOf(seen[0].body)).toBe("22e922")
      expect(yield* client.call(Endpoint.setResult(get, Endpoint.json(Schema.String)))).toBe("é")
    }
  })

  test("refuses what would lose text", function* () {
    const { client } = yield* pair(reply("a", { "content-type": typed("klingon") }))
    const cases = [
      [put(Content.text("日本?", { type: typed("ISO-8859-1") })), "InvalidRequest", "characters that ISO-8859-1 lacks"],
      [put(Content.bytes(hex(shiftJis), { type: typed("EUC-JP") })), "InvalidRequest", "is not utf-8"],
      [put(Content.text("a", { type: typed("klingon") })), "InvalidRequest", "klingon is unknown"],
      [get, "DecodeError", "klingon is unknown"],
    ]
    for (const [endpoint, _tag, problem] of cases) {
      expect(yield* Effect.flip(client.call(endpoint))).toMatchObject({
        _tag,
        problem: expect.stringContaining(problem),
      })
    }
  })
})
