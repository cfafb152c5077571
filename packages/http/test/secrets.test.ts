import { inspect } from "node:util"
import { expect } from "@effect/vitest"
import { Cause, Console, Effect, Redacted, Schema, Tracer } from "effect"
import * as Body from "#http/Body"
import * as Endpoint from "#http/Endpoint"
import * as EndpointClient from "#http/EndpointClient"
import { onEachTransport, pair, reply, serve } from "./support/servers.js"

const secret = Redacted.make("hunter2")
const Secret = Schema.Redacted(Schema.String)

const claim = Endpoint.make({
  name: "Codes.claim",
  method: "POST",
  path: "/codes/{code}",
  params: { code: Secret },
  query: { key: Secret, page: Schema.Int },
  body: Body.json(Schema.Struct({ password: Secret })),
  result: Endpoint.json(Schema.Struct({ token: Schema.Int, at: Schema.optional(Schema.DateTimeUtc) })),
})
const input = { code: secret, key: secret, page: 2, body: { password: secret } }

/** Runs `effect`, and gathers its spans, stderr lines and failure. */
const observe = (effect) =>
  Effect.gen(function* () {
    const [spans, lines] = [[], []]
    const tracer = yield* Effect.tracer
    const span = (...args) => spans[spans.push(tracer.span(...args)) - 1]
    const { cause } = yield* Effect.exit(effect).pipe(
      Effect.withTracer(Tracer.make({ span, context: (run) => run() })),
      Console.withConsole({ ...(yield* Effect.console), error: (line) => Effect.sync(() => lines.push(line)) }),
    )
    const all = [
      inspect([spans, lines, cause], { depth: 20, showHidden: true }),
      JSON.stringify(cause),
      cause && Cause.pretty(cause, { renderErrorCause: true }),
    ]
    return { spans, lines, cause, text: all.join("\n") }
  })

onEachTransport((test) => {
  test("gives a call one span, and each request a line when verbose", function* () {
    const { client, url } = yield* pair(reply('{"token":1}'), { verbose: true })
    const { spans, lines } = yield* observe(client.call(claim(input)))
    const shown = `${url}/codes/{code}?page=2`
    expect(spans.map(({ name, attributes }) => [name, Object.fromEntries(attributes)])).toEqual([
      ["Codes.claim", { "http.request.method": "POST", "url.full": shown, "http.response.status_code": 200 }],
    ])
    expect(lines.map((line) => line.replace(/\d+ ms/, "n ms"))).toEqual([`POST ${shown} -> 200 (n ms)`])
  })

  test("lets no secret into a span, a line or an error", function* () {
    const handlers = [
      reply('{"token":"hunter2"}'),
      reply('{"token":1,"at":"hunter2 x"}'),
      reply("hunter2"),
      reply('{"input":"hunter2"}', { "set-cookie": "s=hunter2" }, 422),
      reply("", { location: "/codes/hunter2/?sig=hunter2" }, 307),
      (response) => response.destroy(),
      (response) => response.writeHead(200).write("a", () => response.destroy()),
    ]
    for (const handle of handlers) {
      const { url } = yield* serve(handle)
      const client = yield* EndpointClient.make({
        baseUrl: url.replace("//", "//me:hunter2@"),
        verbose: true,
        headers: { "x-proxy": secret },
        query: { sig: "hunter2" },
      })
      const bad = [claim({ ...input, key: "hunter2" }), Endpoint.setHeaders(claim(input), { a: "hunter2\n" })]
      for (const endpoint of [claim(input), ...bad]) {
        const { cause, text } = yield* observe(client.call(endpoint))
        expect(Cause.isFailType(cause)).toBe(true)
        expect(text).not.toContain("hunter2")
      }
    }
  })

  test("sends a user name in the URL as Basic", function* () {
    const { client, url, seen } = yield* pair()
    yield* client.call(Endpoint.request("GET", url.replace("//", "//me:p%40ss@")))
    expect(seen[0].headers.authorization).toBe(`Basic ${btoa("me:p@ss")}`)
  })
})
