import type * as Net from "node:net"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type * as Undici from "undici"
import type { Connection } from "#http/RequestOptions"
import { choseHttp2, connectorOf, type Dial, type Http2, makeDial } from "./dial.js"
import { type Sender, sendExpecting, sendPooled } from "./exchange.js"
import { type Proxies, type Route, routeOf } from "./route.js"
import { makeSessions } from "./sessions.js"

/** The connections to one origin that were made with the same options. */
export interface Lane extends Sender {
  readonly route: Route
}

/** Finds or makes a lane. It fails if the options are unusable. */
export type Pools = (url: URL, connection: Connection, http2: Http2) => Effect.Effect<Lane, unknown>

// Loaded on first use, so that a program that sends nothing does not wait for it.
const loadUndici = Effect.promise(() => import("undici"))

/** How many lanes to keep. Past this, the oldest closes once its requests are done. */
const maxLanes = 256

// Every option that shapes a socket is in the key, so that an unverified or identified one serves no other request.
const keyOf = (
  origin: string,
  { connectTo, ca, clientCertificate: own, insecure }: Connection,
  http2: Http2,
): string =>
  connectTo || ca !== undefined || own
    ? JSON.stringify([
        origin,
        http2,
        insecure,
        connectTo,
        ca,
        own?.cert,
        [own?.key, own?.passphrase].map((secret) => secret && Redacted.value(secret)),
      ])
    : `${origin} ${http2} ${insecure === true}`

const wasClosed = (): Error => new Error("the transport was closed")

/** HTTP/1.1 connections. `first` is one that is open already. */
const makePool = (undici: typeof Undici, origin: string, dial: Dial, first?: Net.Socket): Sender => {
  // Until a request takes it, it must not keep the program alive.
  const spare = first === undefined ? [] : [first.unref()]
  const next: Dial = async () => {
    const socket = spare.pop()
    return socket?.readable ? socket.ref() : dial()
  }
  // Timeouts are the caller's, on Effect's Clock.
  const pool = new undici.Pool(origin, { connect: connectorOf(next), headersTimeout: 0, bodyTimeout: 0 })
  return {
    send: (request, listener) =>
      request.expectContinue ? sendExpecting(next, request, listener) : sendPooled(pool, request, listener),
    close: () => pool.close(() => {}),
  }
}

const makeSender = (undici: typeof Undici, origin: string, dialWith: (http2: Http2) => Dial, http2: Http2): Sender => {
  const http1 = (first?: Net.Socket) => makePool(undici, origin, dialWith("off"), first)
  return http2 === "off"
    ? http1()
    : makeSessions(origin, dialWith(http2), (socket) => http2 === "force" || choseHttp2(socket), http1)
}

/** Pools of kept-alive connections, all of which close with the Scope. */
export const makePools = (proxies: Proxies): Effect.Effect<Pools, never, Scope.Scope> =>
  Effect.gen(function* () {
    const lanes = new Map<string, Lane>()
    const sockets = new Set<Net.Socket>()
    let closed = false
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        closed = true
        for (const socket of sockets) socket.destroy(wasClosed())
      }),
    )

    const keep = (key: string, lane: Lane): Lane => {
      for (const [oldest, { close }] of lanes) {
        if (lanes.size < maxLanes) break
        lanes.delete(oldest)
        close()
      }
      lanes.set(key, lane)
      return lane
    }

    return (url, connection, http2) => {
      const key = keyOf(url.origin, connection, http2)
      const lane = lanes.get(key)
      if (lane !== undefined) return Effect.succeed(lane)
      const route = routeOf(url, connection, proxies)
      if (route instanceof Error) return Effect.fail(route)
      const open = (undici: typeof Undici): Lane => {
        const dialWith = (http2: Http2): Dial => {
          const dial = makeDial(undici, route, connection, http2, sockets)
          return () => (closed ? Promise.reject(wasClosed()) : dial())
        }
        return {
          route,
          ...makeSender(undici, url.origin, dialWith, route.peer.tls || http2 === "force" ? http2 : "off"),
        }
      }
      return Effect.tryMap(loadUndici, {
        try: (undici) => lanes.get(key) ?? keep(key, open(undici)),
        catch: (error) => error,
      })
    }
  })
