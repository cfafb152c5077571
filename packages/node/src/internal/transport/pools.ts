import type * as Net from "node:net"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type * as Undici from "undici"
import type { Connection } from "#http/RequestOptions"
import { connectorOf, type Dial, type Http2, makeDial } from "./dial.js"
import { type Proxies, type Route, routeOf } from "./route.js"

/** The connections to one origin that were made with the same options. */
export interface Lane {
  readonly route: Route
  readonly dial: Dial
  readonly poolFor: (method: string) => Undici.Pool
  readonly pools: ReadonlyArray<Undici.Pool>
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

const maxStreams = 100

const makePool = (undici: typeof Undici, origin: string, dial: Dial, streams: number): Undici.Pool => {
  const factory = () => {
    const connect = connectorOf(async () => {
      const socket = await dial()
      // One number caps both HTTP/2 streams and HTTP/1.1 pipelining, which would queue calls behind a slow one.
      client.pipelining = "alpnProtocol" in socket && socket.alpnProtocol === "h2" ? streams : 1
      return socket
    })
    // Timeouts are the caller's, on Effect's Clock.
    const client = new undici.Client(origin, { connect, allowH2: true, headersTimeout: 0, bodyTimeout: 0 })
    return client
  }
  return new undici.Pool(origin, { factory })
}

const makeLane = (undici: typeof Undici, origin: string, route: Route, dial: Dial, mayMultiplex: boolean): Lane => {
  const single = makePool(undici, origin, dial, 1)
  if (!mayMultiplex) return { route, dial, poolFor: () => single, pools: [single] }
  // undici holds any other method back until a connection's streams have all ended, which a download may never do.
  const shared = makePool(undici, origin, dial, maxStreams)
  return {
    route,
    dial,
    poolFor: (method) => (method === "GET" || method === "HEAD" ? shared : single),
    pools: [single, shared],
  }
}

/** Pools of kept-alive connections, all of which close with the Scope. */
export const makePools = (proxies: Proxies): Effect.Effect<Pools, never, Scope.Scope> =>
  Effect.gen(function* () {
    const lanes = new Map<string, Lane>()
    const sockets = new Set<Net.Socket>()
    yield* Effect.addFinalizer(() =>
      Effect.promise(() => {
        const destroyed = [...lanes.values()].flatMap(({ pools }) => pools.map((pool) => pool.destroy()))
        // A pool does not know of sockets that are still connecting.
        for (const socket of sockets) socket.destroy(new Error("the transport was closed"))
        return Promise.allSettled(destroyed)
      }),
    )

    const keep = (key: string, lane: Lane): Lane => {
      for (const [oldest, { pools }] of lanes) {
        if (lanes.size < maxLanes) break
        lanes.delete(oldest)
        for (const pool of pools) void pool.close()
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
      const mayMultiplex = http2 === "force" || (http2 === "negotiate" && route.peer.tls)
      const open = (undici: typeof Undici) =>
        makeLane(undici, url.origin, route, makeDial(undici, route, connection, http2, sockets), mayMultiplex)
      return Effect.tryMap(loadUndici, {
        try: (undici) => lanes.get(key) ?? keep(key, open(undici)),
        catch: (error) => error,
      })
    }
  })
