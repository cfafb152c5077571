/** The Socket.IO server, over which scans are started, followed and stopped, and other events are sent. */
import type { EventEmitter } from "node:events"
import { createServer } from "node:http"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Scope from "effect/Scope"
import type { Server, Socket } from "socket.io"
import { sessionOf } from "./accounts.js"
import * as Field from "./http/fields.js"
import { payload, payloadOf54, type Scans, scanTypes } from "./scans.js"
import type { ServerState } from "./serverState.js"

// 4.9.2 lets anyone scan, and queues a second scan.
const serve = (state: ServerState, scans: Scans, socket: Socket): void => {
  if (state.role === "admin" && sessionOf(state, socket.handshake.headers.cookie)) socket.join("admin")
  const refused = (reason: string) => state.version !== "4.9.2" && socket.emit("scan:done_ko", reason)
  const unauthorized = () =>
    !sessionOf(state, socket.handshake.headers.cookie)?.scopes.includes("tasks.run") &&
    refused("You are not authorized to run scans")
  const shape: Field.Field<Field.Values<typeof payload>> =
    state.since54(Field.strictStruct(payloadOf54)) ?? Field.struct(payload)
  socket.on("scan", (given: unknown) => {
    const busy = scans.busyReason()
    if (unauthorized() || (busy && refused(busy))) return
    const request = shape.parse(given, [])
    // Older versions crash on a bad payload, which leaves the client without an answer.
    if (Either.isRight(request)) {
      if (scanTypes.includes(request.right.type.toLowerCase())) scans.start(request.right)
    } else if (state.version === "5.4.1") {
      refused(`Invalid scan request: ${request.left.map(({ loc, msg }) => `${loc.join(".")}: ${msg}`).join("; ")}`)
    }
  })
  socket.on("scan:stop", () => {
    if (!unauthorized()) scans.stopAll()
  })
}

/** The Socket.IO server. */
export interface SocketServer {
  /** A Node server that never listens. It is loaded when a client first asks for it. */
  readonly host: Effect.Effect<EventEmitter>
  /** Sends an event to every client, or a line of the log to those in an administrator's session. */
  readonly emit: (event: string, data: unknown) => Effect.Effect<void>
}

/** Makes the Socket.IO server, which stops with the scope. */
export const scanSocket = (state: ServerState, scans: Scans): Effect.Effect<SocketServer, never, Scope.Scope> =>
  Effect.gen(function* () {
    const scope = yield* Effect.scope
    let started: Server | undefined
    const start = Effect.gen(function* () {
      // The build bundles this library, which would add 15 packages to every install.
      const { Server } = yield* Effect.promise(() => import("#socket.io"))
      const host = createServer((_, response) => response.writeHead(404).end())
      const io = new Server(host, {
        path: "/ws/socket.io",
        serveClient: false,
        cors: { origin: state.allowedOrigins.includes("*") || [...state.allowedOrigins], credentials: true },
      })
      yield* Scope.addFinalizer(
        scope,
        Effect.sync(() => io.engine.close()),
      )
      io.on("connection", (socket) => serve(state, scans, socket))
      scans.send = (event, data) => io.emit(event, data)
      started = io
      return host
    })
    return {
      host: yield* Effect.cached(start),
      emit: (event, data) =>
        Effect.sync(() => (event === "logs:entry" ? started?.to("admin") : started)?.emit(event, data)),
    }
  })
