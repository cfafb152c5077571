import { once } from "node:events"
import * as Http from "node:http"
import * as FetchHttpClient from "@effect/platform/FetchHttpClient"
import * as NodeHttpClient from "@effect/platform-node/NodeHttpClient"
import { describe, it } from "@effect/vitest"
import { Effect, Layer } from "effect"
import * as EndpointClient from "#http/EndpointClient"
import * as NodeTransport from "#node/NodeTransport"

export const ours = NodeTransport.layer({ proxy: false })

export const effectsOwn = {
  FetchHttpClient: Layer.merge(FetchHttpClient.layer, NodeTransport.layerCodecs),
  "NodeHttpClient.layer": Layer.merge(NodeHttpClient.layer, NodeTransport.layerCodecs),
  "NodeHttpClient.layerUndici": Layer.merge(NodeHttpClient.layerUndici, NodeTransport.layerCodecs),
}

/** Declares tests, written as generators, that run on a transport. */
export const testOn = (layer) => (name, body) => it.scopedLive(name, () => Effect.provide(Effect.gen(body), layer))

/** Declares the same tests on every transport. */
export const onEachTransport = (body) => {
  for (const [name, layer] of Object.entries({ NodeTransport: ours, ...effectsOwn }))
    describe(name, () => body(testOn(layer), name))
}

/** Starts a server on a free loopback port, until the Scope closes. */
export const listen = (server) =>
  Effect.acquireRelease(
    Effect.promise(async () => {
      const sockets = []
      server.on("connection", (socket) => sockets.push(socket.on("error", () => {})))
      await once(server.listen(0, "127.0.0.1"), "listening")
      return { sockets, port: server.address().port }
    }),
    ({ sockets }) =>
      Effect.sync(() => {
        server.close()
        for (const socket of sockets) socket.destroy()
      }),
  )

/** A server that reads each request whole, notes it in `seen`, and then calls `handle(response, request, count)`. */
export const serve = (handle = (response) => response.end(), create = Http.createServer, scheme = "http") =>
  Effect.gen(function* () {
    const seen = []
    const server = create((request, response) => {
      const parts = []
      const closed = new Promise((resolve) => response.on("close", resolve))
      request.on("data", (part) => parts.push(part))
      request.on("end", () => {
        const { method, url, headers, httpVersion, socket } = request
        const entry = {
          method,
          url,
          headers,
          httpVersion,
          socket,
          body: Buffer.concat(parts),
          closed: Effect.promise(() => closed),
        }
        handle(response, entry, seen.push(entry))
      })
    })
    const { port, sockets } = yield* listen(server)
    return { server, seen, sockets, port, url: `${scheme}://127.0.0.1:${port}` }
  })

/** A server, and a client for it. */
export const pair = (handle, options = {}) =>
  Effect.gen(function* () {
    const server = yield* serve(handle)
    return { ...server, client: yield* EndpointClient.make({ baseUrl: server.url, ...options }) }
  })

/** A handler that always gives the same answer, with a Content-Length. */
export const reply =
  (body, headers = {}, status = 200) =>
  (response) =>
    response.writeHead(status, { "content-length": Buffer.byteLength(body), ...headers }).end(body)
