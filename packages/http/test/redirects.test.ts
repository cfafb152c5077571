import { randomBytes } from "node:crypto"
import { expect } from "@effect/vitest"
import { Effect, Redacted, Schema, Stream } from "effect"
import * as Body from "#http/Body"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import { onEachTransport, pair, serve } from "./support/servers.js"

/** Answers `/307?to=/x` with that redirect, and anything else with 200. */
const redirecting = (response, { url }) => {
  const { pathname, searchParams } = new URL(url, "http://127.0.0.1")
  const status = Number(pathname.slice(1)) || 200
  response.writeHead(status, status === 200 ? {} : { location: searchParams.get("to") ?? "/end" }).end("body")
}

const send = (method, status, content) => Endpoint.setBody(Endpoint.request(method, `/${status}`), content)

const oneShot = (bytes) => {
  let offset = 0
  const next = Effect.sync(() => {
    offset += 50_000
    return bytes.subarray(offset - 50_000, offset)
  })
  return Content.stream(Stream.takeWhile(Stream.repeatEffect(next), (part) => part.length > 0))
}

onEachTransport((test) => {
  test("keeps or drops the method and body as each status says", function* () {
    const { client, seen } = yield* pair(redirecting)
    const kept = (method) => [method, "x", "text/plain; charset=utf-8"]
    const dropped = ["GET", "", undefined]
    const cases = [
      ["POST", 301, dropped],
      ["POST", 302, dropped],
      ["POST", 303, dropped],
      ["PUT", 303, dropped],
      ["PUT", 302, kept("PUT")],
      ["POST", 307, kept("POST")],
      ["POST", 308, kept("POST")],
    ]
    for (const [method, status, expected] of cases) {
      expect((yield* client.call(send(method, status, Content.text("x")))).url).toMatch(/\/end$/)
      const last = seen.at(-1)
      expect([last.method, `${last.body}`, last.headers["content-type"]], `${method} ${status}`).toEqual(expected)
    }
  })

  test("replays a one-shot stream from a buffer, and fails clearly beyond it", function* () {
    const { client, seen } = yield* pair(redirecting)
    for (const bytes of [randomBytes(100), randomBytes(400_000)]) {
      const attempt = (tune) => client.call(tune(send("POST", 307, oneShot(bytes))))
      yield* attempt(Endpoint.replayBuffer(bytes.length))
      expect([seen.at(-1).url, seen.at(-1).body.equals(bytes)]).toEqual(["/end", true])
      for (const tune of [Endpoint.replayBuffer(bytes.length - 1), (endpoint) => endpoint]) {
        expect(yield* Effect.flip(attempt(tune))).toMatchObject({ _tag: "RedirectError", reason: "BodyNotReplayable" })
      }
    }
  })

  test("loses no byte when the redirect comes while the stream is still being sent", function* () {
    const { client, seen, server } = yield* pair()
    const [handle] = server.listeners("request")
    server.removeAllListeners("request").on("request", (request, response) => {
      if (request.url === "/end") handle(request, response)
      else request.once("data", () => response.writeHead(307, { location: "/end" }).end())
    })
    const bytes = randomBytes(3_000_000)
    yield* client.call(Endpoint.replayBuffer(send("POST", 307, oneShot(bytes)), bytes.length))
    expect(seen.map(({ body }) => body.equals(bytes))).toEqual([true])
  })

  test("runs a replayable stream again", function* () {
    const { client, seen } = yield* pair(redirecting)
    const bytes = randomBytes(400_000)
    yield* client.call(send("PUT", 308, Content.stream(Stream.make(bytes), { replayable: true })))
    expect(seen.map(({ body }) => body.equals(bytes))).toEqual([true, true])
  })

  test("stops at the hop limit", function* () {
    const { client, seen } = yield* pair((response) => response.writeHead(302, { location: "/" }).end())
    const get = Endpoint.request("GET", "/")
    expect((yield* Effect.flip(client.call(get))).reason).toBe("TooMany")
    expect(seen.length).toBe(11)
    expect((yield* Effect.flip(client.call(Endpoint.maxRedirects(get, 2)))).reason).toBe("TooMany")
    expect(seen.length).toBe(14)
    expect((yield* client.open(Endpoint.maxRedirects(get, 0))).status).toBe(302)
  })

  test("reads a raw UTF-8 Location, and refuses one that is not HTTP", function* () {
    const { client, seen } = yield* pair(redirecting)
    const via = (to) => client.call(Endpoint.appendQuery(Endpoint.request("GET", "/302"), { to }))
    yield* via(Buffer.from("/é b").toString("latin1"))
    expect(seen[1].url).toBe("/%C3%A9%20b")
    expect((yield* Effect.flip(via("file:///nowhere"))).reason).toBe("BadLocation")
  })

  test("keeps credentials with their origin, even when a redirect comes back", function* () {
    const other = yield* serve(redirecting)
    const { client, seen, url } = yield* pair(redirecting, {
      headers: { "cf-access-token": Redacted.make("proxy"), cookie: "a=1", "user-agent": "agent" },
      credentials: Effect.succeed({ headers: { authorization: Redacted.make("Bearer t"), cookie: "b=2" } }),
    })
    const to = `/302?to=${encodeURIComponent(`${other.url}/302?to=${url}/back`)}`
    yield* client.call(
      Endpoint.request("GET", "/302").pipe(
        Endpoint.appendQuery({ to }),
        Endpoint.setHeaders({ "x-key": "k", range: "bytes=0-" }),
      ),
    )
    yield* client.call(Endpoint.request("GET", other.url))
    const secrets = ({ headers }) =>
      [headers.authorization, headers.cookie, headers["cf-access-token"], headers["x-key"]].filter(Boolean)
    const all = ["Bearer t", "a=1; b=2", "proxy", "k"]
    expect([...seen, ...other.seen].map(secrets)).toEqual([all, all, [], [], []])
    expect(other.seen[0].headers).toMatchObject({ "user-agent": "agent", range: "bytes=0-" })
  })

  test("does not carry a body with a secret to another origin", function* () {
    const other = yield* serve()
    const { client } = yield* pair((response) => response.writeHead(307, { location: other.url }).end())
    const body = Body.json(Schema.Struct({ user: Schema.Struct({ password: Schema.Redacted(Schema.String) }) }))
    const signIn = Endpoint.make({ name: "signIn", method: "POST", path: "/", body, result: Endpoint.none })
    expect((yield* Effect.flip(client.call(signIn({ body: { user: { password: Redacted.make("p") } } })))).reason).toBe(
      "SecretBody",
    )
    expect(other.seen).toEqual([])
  })
})
