import { randomBytes } from "node:crypto"
import { once } from "node:events"
import * as Http from "node:http"
import * as Http2 from "node:http2"
import * as Https from "node:https"
import { HttpBody, HttpClient } from "@effect/platform"
import { describe, expect } from "@effect/vitest"
import { Effect, Redacted, Stream } from "effect"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import * as EndpointClient from "#http/EndpointClient"
import * as NodeTransport from "#node/NodeTransport"
import { makeCertificates } from "../../http/test/support/certificates.js"
import { listen, ours, pair, reply, serve, testOn } from "../../http/test/support/servers.js"

const { ca, server: identity, client: own } = makeCertificates()
const test = testOn(ours)
const get = (url) => Endpoint.request("GET", url).pipe(Endpoint.retry(false))
const call = (endpoint, defaults) =>
  Effect.flatMap(EndpointClient.make({ defaults }), (client) => client.call(endpoint))
const failure = (endpoint, defaults) => Effect.flip(call(endpoint, defaults))
const https = (handle, options) =>
  serve(handle, (listener) => Https.createServer({ ...identity, ...options }, listener), "https")
const h2 = (handle, allowHTTP1) =>
  serve(handle, (listener) => Http2.createSecureServer({ ...identity, allowHTTP1 }, listener), "https")

describe("pooling", () => {
  test("keeps connections alive", function* () {
    const { client, sockets } = yield* pair(reply("a"))
    for (let i = 0; i < 20; i++) yield* client.call(get("/"))
    // undici frees a connection a turn after its response, so calls made back to back take turns on two.
    expect(sockets.length).toBeLessThanOrEqual(2)
  })

  test("closes them with the layer", function* () {
    const { url, sockets, server } = yield* serve()
    server.keepAliveTimeout = 600_000
    yield* Effect.provide(call(get(url)), NodeTransport.layer({ proxy: false }))
    yield* Effect.promise(async () => sockets[0].closed || once(sockets[0], "close"))
  })
})

describe("TLS", () => {
  test("trusts a private CA for the request, client or transport that names it", function* () {
    const { url } = yield* https(reply("ok"))
    expect((yield* call(Endpoint.ca(get(url), `\uFEFF${ca.replaceAll("\n", "\r\n")}`))).text).toBe("ok")
    expect((yield* call(get(url), { ca })).text).toBe("ok")
    expect((yield* Effect.provide(call(get(url)), NodeTransport.layer({ ca, proxy: false }))).text).toBe("ok")
    expect(yield* failure(get(url))).toMatchObject({
      reason: "Certificate",
      message: expect.stringContaining("private CA"),
    })
  })

  test("skips verification for one request alone", function* () {
    const { url } = yield* https()
    expect((yield* call(Endpoint.insecure(get(url), true))).status).toBe(200)
    expect((yield* failure(get(url))).reason).toBe("Certificate")
    expect((yield* failure(Endpoint.insecure(get(url), false), { insecure: true })).reason).toBe("Certificate")
  })

  test("presents a client certificate, and not to another origin", function* () {
    const options = { ca, requestCert: true, rejectUnauthorized: false }
    const names = []
    const note =
      (headers, status) =>
      (response, { socket }) =>
        names.push(socket.getPeerCertificate().subject?.CN) && reply("", headers, status)(response)
    const other = yield* https(note(), options)
    const { url } = yield* https(note({ location: other.url }, 302), options)
    const certificate = { cert: own.cert, key: Redacted.make(own.key), passphrase: Redacted.make("sesame") }
    yield* call(Endpoint.clientCertificate(get(url), certificate), { ca })
    yield* call(get(url), { ca })
    expect(names).toEqual(["client", undefined, undefined, undefined])
    const wrong = { ...certificate, passphrase: Redacted.make("no") }
    expect((yield* failure(Endpoint.clientCertificate(get(url), wrong), { ca }))._tag).toBe("InvalidRequest")
  })

  test("explains a CA that is no certificate, a port without TLS and a redirect out of HTTPS", function* () {
    const plain = yield* serve()
    const { url } = yield* https(reply("", { location: plain.url }, 302))
    expect((yield* failure(get(url), { ca: "ca.pem" }))._tag).toBe("InvalidRequest")
    expect((yield* failure(get(plain.url.replace("http", "https")))).reason).toBe("Tls")
    expect((yield* failure(get(url), { ca })).reason).toBe("Downgrade")
    expect(plain.seen).toEqual([])
  })
})

describe("HTTP/2", () => {
  const asStream = Endpoint.setResult(Endpoint.stream)

  test("is negotiated for calls, and for streams when asked or when there is nothing else", function* () {
    const both = yield* h2(undefined, true)
    const only = yield* h2(undefined, false)
    const request = get(both.url)
    const endpoints = [
      request,
      Endpoint.http2(request, "off"),
      asStream(request),
      asStream(Endpoint.http2(request, "negotiate")),
      asStream(get(only.url)),
    ]
    for (const endpoint of endpoints) yield* call(endpoint, { ca })
    expect([...both.seen, ...only.seen].map(({ httpVersion }) => httpVersion)).toEqual([
      "2.0",
      "1.1",
      "1.1",
      "2.0",
      "2.0",
    ])
  })

  test("is forced with prior knowledge, and carries large bodies both ways", function* () {
    const { url, seen } = yield* serve((response, { body }) => response.end(body), Http2.createServer)
    const bytes = randomBytes(5_000_000)
    const put = Endpoint.setBody(Endpoint.request("PUT", url), Content.stream(Stream.make(bytes)))
    expect(bytes.equals((yield* call(Endpoint.http2(put, "force"))).bytes)).toBe(true)
    expect([seen[0].httpVersion, seen[0].headers[":authority"]]).toEqual(["2.0", new URL(url).host])
  })

  test("shares a connection among reads, and makes no write wait for them", function* () {
    const { url, sockets } = yield* h2((response, request) =>
      request.url === "/" ? response.write("a") : response.end(request.url),
    )
    const defaults = { ca, http2: "negotiate" }
    yield* call(asStream(get(url)), defaults)
    const paths = Array.from({ length: 30 }, (_, index) => `/${index}`)
    const answers = yield* Effect.forEach(paths, (path) => call(get(url + path), defaults), { concurrency: 10 })
    expect([answers.map(({ text }) => text), sockets.length]).toEqual([paths, 1])
    expect((yield* call(Endpoint.request("POST", `${url}/write`), defaults)).text).toBe("/write")
  })

  test("fails when forced on a server without it", function* () {
    expect((yield* failure(get((yield* https()).url), { ca, http2: "force" })).message).toContain(
      "does not offer HTTP/2",
    )
  })

  test("takes a stream that is reset, or whose connection dies, as a failure", function* () {
    const ends = [
      (response) => response.stream.destroy(new Error("reset")),
      (response) => response.stream.session.destroy(),
      (_, sockets) => sockets[0].destroy(),
    ]
    for (const end of ends) {
      for (const headers of [{}, { "content-length": 9 }]) {
        const responses = []
        const { url, sockets } = yield* h2(
          (response) => responses.push(response) && response.writeHead(200, headers).write("a"),
        )
        const { stream } = yield* call(asStream(get(url)), { ca, http2: "force" })
        const read = Stream.runForEach(stream, () => Effect.sync(() => end(responses[0], sockets)))
        expect((yield* Effect.merge(read))?.reason, `${end} ${Object.keys(headers)}`).toBe("Dropped")
      }
    }
  })

  test("releases an unread stream and leaves its neighbours alone", function* () {
    const responses = []
    const { url, seen } = yield* h2((response) => responses.push(response) && response.write("a"))
    const open = call(asStream(get(url)), { ca, http2: "force" })
    const { stream } = yield* open
    yield* Effect.scoped(open)
    yield* seen[1].closed
    responses[0].end("b")
    expect(yield* Stream.mkString(Stream.decodeText(stream))).toBe("ab")
  })
})

describe("connectTo", () => {
  test("overrides host, port and TLS, and keeps the URL's Host and certificate name", function* () {
    const [plain, secure] = [yield* serve(), yield* https()]
    const host = "127.0.0.1"
    yield* call(Endpoint.connectTo(get("https://romm.test/a"), { host, port: plain.port, tls: false }))
    yield* call(Endpoint.connectTo(get("http://romm.test:81/a"), { host, port: secure.port, tls: true }), { ca })
    expect([plain.seen[0].headers.host, secure.seen[0].headers.host, secure.seen[0].socket.servername]).toEqual([
      "romm.test",
      "romm.test:81",
      "romm.test",
    ])
    const misnamed = Endpoint.connectTo(get("https://other.test/"), { host, port: secure.port })
    expect((yield* failure(misnamed, { ca })).reason).toBe("Certificate")
  })

  test("follows a redirect within the host, and not to another", function* () {
    const other = yield* serve(reply("other"))
    const { port, seen } = yield* serve((response, _, count) =>
      reply("", { location: count === 1 ? "/b" : other.url }, 302)(response),
    )
    expect((yield* call(Endpoint.connectTo(get("http://127.0.0.1:1/a"), { port }))).text).toBe("other")
    expect(seen.map(({ url }) => url)).toEqual(["/a", "/b"])
  })
})

describe("Expect: 100-continue", () => {
  const bytes = randomBytes(400_000)
  const put = (url, content = Content.stream(Stream.make(bytes))) =>
    Endpoint.request("PUT", url).pipe(Endpoint.setBody(content), Endpoint.expectContinue(true))

  for (const [version, create, defaults] of [
    ["HTTP/1.1", Http.createServer, {}],
    ["HTTP/2", Http2.createServer, { http2: "force" }],
  ]) {
    test(`sends the body when told to go on, over ${version}`, function* () {
      const { url, seen } = yield* serve(undefined, create)
      yield* call(put(url), defaults)
      yield* call(put(url, Content.bytes(bytes)), defaults)
      expect(seen.map(({ headers, body }) => [headers.expect, body.equals(bytes)])).toEqual([
        ["100-continue", true],
        ["100-continue", true],
      ])
    })

    test(`keeps a one-shot body whole for a redirect that comes first, over ${version}`, function* () {
      const { url, seen, server } = yield* serve(undefined, create)
      server.on("checkContinue", (request, response) => {
        if (request.url === "/") return response.writeHead(307, { location: "/end" }).end()
        response.writeContinue()
        server.emit("request", request, response)
      })
      yield* call(put(url), defaults)
      expect(seen.map(({ url, body }) => [url, body.equals(bytes)])).toEqual([["/end", true]])
    })
  }

  test("sends the body anyway to a server that ignores the header", function* () {
    const { url, seen, server } = yield* https()
    server.on("checkContinue", (request, response) => server.emit("request", request, response))
    yield* call(
      Endpoint.request("PUT", url).pipe(
        Endpoint.setBody(Content.text("a")),
        Endpoint.setHeaders({ Expect: "100-continue" }),
      ),
      { ca },
    )
    expect([seen[0].headers.expect, `${seen[0].body}`]).toEqual(["100-continue", "a"])
  })
})

describe("the body stream", () => {
  test("gives the bytes that came before a drop, then the error", function* () {
    const { client, seen } = yield* pair((response) =>
      response.writeHead(200, { "content-length": 2e6 }).write(Buffer.alloc(1e6), () => response.socket.end()),
    )
    const { stream } = yield* client.open(get("/"))
    yield* seen[0].closed
    let size = 0
    const error = yield* Effect.flip(Stream.runForEach(stream, (part) => Effect.sync(() => (size += part.length))))
    expect([size, error.reason]).toEqual([1e6, "Dropped"])
  })

  test("holds the server back while the reader is slow", function* () {
    const total = 256 * 1024 * 1024
    let sent = 0
    const { client } = yield* pair((response) => {
      const block = Buffer.alloc(1024 * 1024)
      const write = () => {
        sent += block.length
        response[sent < total ? "write" : "end"](block)
      }
      response.on("drain", write)
      write()
    })
    const other = yield* pair()
    let [read, lead] = [0, 0]
    yield* Stream.runForEachChunk((yield* client.open(get("/"))).stream, (chunk) => {
      const rounds = read === 0 ? 200 : 0
      lead = Math.max(lead, sent - read)
      for (const part of chunk) read += part.length
      return Effect.replicateEffect(other.client.call(get("/")), rounds)
    })
    expect(read).toBe(total)
    expect(lead).toBeLessThan(total / 4)
  })
})

describe("as a plain HttpClient", () => {
  test("sends forms and reads a body more than once", function* () {
    const { port } = yield* listen(
      Http.createServer((request, response) =>
        request.pipe(response.setHeader("content-type", request.headers["content-type"])),
      ),
    )
    const form = new FormData()
    form.set("a", "é")
    const post = (body) => HttpClient.post(`http://127.0.0.1:${port}`, { body })
    expect((yield* (yield* post(HttpBody.formData(form))).formData).get("a")).toBe("é")
    const response = yield* post(HttpBody.unsafeJson({ a: 1 }))
    expect([yield* response.json, yield* response.text]).toEqual([{ a: 1 }, '{"a":1}'])
  })
})
