// Calls an HTTP service that is not RomM, and tunes single requests. The service is a few lines of node:http.
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { gzipSync } from "node:zlib"
import { Console, Effect, Schema } from "effect"
import { Endpoint, EndpointClient } from "romm-effect/http"
import { NodeTransport } from "romm-effect/node"

const getScores = Endpoint.make({
  name: "Scores.get",
  method: "GET",
  path: "/scores/{game}",
  params: { game: Schema.String },
  query: { top: Schema.optional(Schema.Int) },
  result: Endpoint.json(Schema.Array(Schema.Struct({ player: Schema.String, points: Schema.Int }))),
})

const program = (port: number) =>
  Effect.gen(function* () {
    const client = yield* EndpointClient.make({
      baseUrl: "http://arcade.test",
      // Connects here, while the Host header stays arcade.test.
      defaults: { connectTo: { host: "127.0.0.1", port }, timeout: "10 seconds" },
    })

    const scores = getScores({ game: "Ms. Maze / Deluxe", top: 1 })
    yield* Console.log("Typed, from gzip:", yield* client.call(scores))

    const greeting = Endpoint.request("GET", "/moved", Endpoint.text)
    yield* Console.log("Redirected, from Shift_JIS:", yield* client.call(greeting))

    const tooLarge = yield* Effect.flip(client.call(scores.pipe(Endpoint.maxResponseSize(10))))
    yield* Console.log(tooLarge.message)

    yield* client
      .call(Endpoint.request("GET", "/silent").pipe(Endpoint.timeout("100 millis")))
      .pipe(Effect.catchTag("TimeoutError", (error) => Console.log(error.message)))
  })

const server = createServer(({ url }, response) => {
  if (url === "/moved") {
    response.writeHead(302, { location: "/greeting" }).end()
  } else if (url === "/greeting") {
    response.writeHead(200, { "content-type": "text/plain; charset=Shift_JIS" }).end("82e682a482b182bb", "hex")
  } else if (url !== "/silent") {
    response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync('[{"player":"AAA","points":9100}]'))
  }
})

server.listen(0, "127.0.0.1", () =>
  program((server.address() as AddressInfo).port).pipe(
    Effect.provide(NodeTransport.layer({ proxy: false })),
    Effect.ensuring(Effect.sync(() => server.close())),
    Effect.runPromise,
  ),
)
