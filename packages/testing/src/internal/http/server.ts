import { EventEmitter, once } from "node:events"
import { createServer, type IncomingMessage, type ServerResponse } from "node:http"
import type { AddressInfo, Socket } from "node:net"
import { unescape } from "node:querystring"
import type { Duplex } from "node:stream"
import * as Effect from "effect/Effect"
import * as FiberId from "effect/FiberId"
import * as FiberSet from "effect/FiberSet"
import type * as Scope from "effect/Scope"
import * as Consume from "#storage/shared/Consume"
import type { Request, Service } from "../../StandIn.js"
import type { Handler, Incoming, Reply } from "./message.js"

/** A listening socket, with a log of its requests. */
export interface Server
  extends Pick<Service, "url" | "requests" | "awaitRequests" | "connections" | "awaitConnections"> {
  readonly restart: (down: Effect.Effect<unknown>) => Effect.Effect<void, Error>
}

type Entry = { -readonly [K in keyof Request]: Request[K] }

const host = "127.0.0.1"

const incomingOf = (request: IncomingMessage): Incoming => {
  const [path = "", ...query] = (request.url ?? "/").split("?")
  return {
    method: request.method ?? "GET",
    path: unescape(path),
    query: new URLSearchParams(query.join("?")),
    headers: Object.fromEntries(Object.entries(request.headers).map(([name, value]) => [name, String(value)])),
    body: request,
  }
}

const send = (
  reply: Reply,
  response: ServerResponse,
  entry: Entry,
  changed: () => void,
): Effect.Effect<void, unknown> =>
  Effect.gen(function* () {
    // Waiting for each write gives backpressure, and lets a fault close the connection at an exact byte.
    const write = (chunk: Uint8Array) =>
      Effect.async<void>((resume) => {
        entry.bytesSent += chunk.length
        response.write(chunk, () => resume(Effect.void))
        changed()
      })
    entry.status = reply.status
    response.writeHead(reply.status, reply.headers).flushHeaders()
    changed()
    if (entry.method !== "HEAD") yield* Consume.forEach(reply.body, write)
    response.end()
  })

/** Serves `handler` on loopback. Paths under `/ws/` go to the Node server that `socket` gives. */
export const listen = (options: {
  readonly port: number
  readonly handler: Handler
  readonly socket: Effect.Effect<EventEmitter>
}): Effect.Effect<Server, Error, Scope.Scope> =>
  Effect.gen(function* () {
    const fork = yield* FiberSet.makeRuntime<never>()
    const log: Array<Entry> = []
    const sockets = new Set<Socket>()
    const events = new EventEmitter().setMaxListeners(0)
    const changed = () => void events.emit("change")
    const until = (done: () => boolean) =>
      Effect.async<void>((resume) => {
        const forget = Effect.sync(() => void events.off("change", check))
        // The condition is the caller's code: if it throws, their fiber dies, and not the socket's listener.
        const check = () => {
          try {
            if (done()) resume(forget)
          } catch (defect) {
            resume(Effect.zipRight(forget, Effect.die(defect)))
          }
        }
        events.on("change", check)
        check()
        return forget
      })

    const answer = (request: IncomingMessage, response: ServerResponse) => {
      const incoming = incomingOf(request)
      const { method, headers } = incoming
      const entry: Entry = { method, url: request.url ?? "", headers, status: undefined, bytesSent: 0, outcome: "open" }
      let length: string | undefined
      log.push(entry)
      response.once("close", () => {
        // A client that has every byte may hang up before the response is formally ended.
        entry.outcome = response.writableFinished || length === `${entry.bytesSent}` ? "finished" : "aborted"
        changed()
      })
      changed()
      const fiber = options.handler(incoming).pipe(
        Effect.flatMap((reply) => {
          length = reply.headers["content-length"]
          return send(reply, response, entry, changed)
        }),
        Effect.catchAllCause(() => Effect.sync(() => request.socket.destroySoon())),
        fork,
      )
      response.once("close", () => fiber.unsafeInterruptAsFork(FiberId.none))
    }
    const handOver = (event: string, ...args: ReadonlyArray<unknown>) =>
      fork(Effect.map(options.socket, (server) => server.emit(event, ...args)))

    const server = createServer({ keepAliveTimeout: 65_000, requestTimeout: 0 })
      .on("request", (request: IncomingMessage, response: ServerResponse) =>
        request.url?.startsWith("/ws/") ? handOver("request", request, response) : answer(request, response),
      )
      .on("upgrade", (request: IncomingMessage, socket: Duplex, head: Buffer) => {
        socket.on("error", () => socket.destroy())
        handOver("upgrade", request, socket, head)
      })
      .on("connection", (socket: Socket) => {
        sockets.add(socket)
        socket.once("close", () => {
          sockets.delete(socket)
          changed()
        })
        changed()
      })

    const start = (port: number) =>
      Effect.tryPromise({ try: () => once(server.listen(port, host), "listening"), catch: (cause) => cause as Error })
    const stop = Effect.async<void>((resume) => {
      server.close(() => resume(Effect.void))
      for (const socket of sockets) socket.destroy()
    })
    yield* Effect.acquireRelease(start(options.port), () => stop)
    const { port } = server.address() as AddressInfo
    const requests = Effect.sync(() => log.map((entry) => ({ ...entry })))

    return {
      url: `http://${host}:${port}`,
      requests,
      awaitRequests: (done) => until(() => done(log)).pipe(Effect.zipRight(requests)),
      connections: Effect.sync(() => sockets.size),
      awaitConnections: (done) => until(() => done(sockets.size)),
      restart: (down) => Effect.all([stop, down, start(port)], { discard: true }),
    }
  })
