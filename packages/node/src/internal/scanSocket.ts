/** socket.io-client, over sockets that the transport dials. */
import * as Http from "node:http"
import type * as Net from "node:net"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Mailbox from "effect/Mailbox"
import * as Predicate from "effect/Predicate"
import * as Record from "effect/Record"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type { Service as Config } from "#client/RommConfig"
import { ScanError } from "#client/ScanError"
import type { Connection, Message } from "#client/ScanSocket"
import type { Connection as ConnectionOptions } from "#http/RequestOptions"
import { fromTransport } from "#http/shared/TransportFailure"
import * as Limits from "#storage/shared/Limits"
import { makeDials } from "./transport/dial.js"
import { type Proxies, routeOf, withDefaults } from "./transport/route.js"
import { loadUndici } from "./transport/undici.js"

/** Where to connect, how, and as whom. */
export interface Target {
  readonly config: Config
  readonly options: ConnectionOptions
  readonly proxies: Proxies
  readonly headers: Readonly<Record<string, Redacted.Redacted<string>>>
}

const disconnected = (message: string): ScanError => new ScanError({ reason: "Disconnected", message })

/** An agent whose one socket is already open, so that the library cannot reach any other place. */
const agentOf = (socket: Net.Socket, { protocol }: URL): Http.Agent =>
  Object.assign(new Http.Agent(), { protocol, createConnection: () => socket })

const dial = Effect.fnUntraced(function* (url: URL, { config: { defaults }, options, proxies }: Target) {
  const sockets = new Set<Net.Socket>()
  yield* Effect.addFinalizer(() =>
    Effect.sync(() => {
      for (const socket of sockets) socket.destroy()
    }),
  )
  const connection = withDefaults(defaults, options)
  return yield* Effect.tryPromise({
    try: async () => {
      const route = routeOf(url, connection, proxies)
      if (route instanceof Error) return Promise.reject(route)
      // A proxy passes an upgrade on only inside a tunnel.
      return makeDials(await loadUndici(), { ...route, forwarded: false }, connection, sockets)("off")()
    },
    catch: (error) => disconnected(fromTransport(`Connecting to ${url}`, error).message),
  })
})

/** socket.io's errors hold the request and its headers, so only the message is kept. */
const messageOf = (error: Error): string =>
  Predicate.hasProperty(error, "description") && Predicate.hasProperty(error.description, "message")
    ? String(error.description.message)
    : error.message

/** Connects until the scope closes. */
export const connect = (target: Target): Effect.Effect<Connection, ScanError, Scope.Scope> => {
  const { baseUrl, defaults, headers, userAgent } = target.config
  const url = new URL(`${baseUrl}/ws/socket.io/`)
  const refused = (why: string) =>
    disconnected(`Cannot open a WebSocket to ${url}: ${why}. Check that the server's proxy passes WebSockets on.`)
  const timeout = Duration.decode(defaults.timeout ?? Limits.requestTimeout)

  return Effect.gen(function* () {
    const { io } = yield* Effect.promise(() => import("socket.io-client"))
    const messages = yield* Mailbox.make<Message, ScanError>()
    const agent = agentOf(yield* dial(url, target), url)
    const socket = yield* Effect.acquireRelease(
      Effect.sync(() =>
        io(url.origin, {
          path: url.pathname,
          transports: ["websocket"],
          // Its type is narrowed for browsers.
          agent: agent as never,
          extraHeaders: { "user-agent": userAgent, ...Record.map({ ...headers, ...target.headers }, Redacted.value) },
          forceNew: true,
          autoConnect: false,
          reconnection: false,
        }),
      ),
      (socket) => Effect.sync(() => socket.disconnect()),
    )

    yield* Effect.async<void, ScanError>((resume) => {
      socket.io.timeout(false)
      socket
        .onAny((name: unknown, data: unknown) => messages.unsafeOffer([String(name), data]))
        .on("connect", () => resume(Effect.void))
        .on("connect_error", (error) => resume(Effect.fail(refused(messageOf(error)))))
        .on("disconnect", (reason) => {
          const error = disconnected(`Lost the connection to ${url} (${reason}). Any work on the server goes on.`)
          messages.unsafeDone(Exit.fail(error))
          resume(Effect.fail(error))
        })
        .connect()
    })
    const emit: Connection["emit"] = (name, ...data) => Effect.sync(() => void socket.emit(name, ...data))
    return { emit, messages: Mailbox.toStream(messages) }
  }).pipe(
    Effect.timeoutFail({ duration: timeout, onTimeout: () => refused(`no answer in ${Duration.format(timeout)}`) }),
  )
}
