/** Keeps a pool of connections for each origin and set of connection options. */
import type * as Net from "node:net"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type * as Undici from "undici"
import type { Connection } from "#http/RequestOptions"
import { type Dial, type Http2, makeDials } from "./dial.js"
import { makeHttp1Sender } from "./http1.js"
import { makeHttp2Sender } from "./http2.js"
import { type Proxies, type Route, routeOf } from "./route.js"
import type { Sender } from "./sender.js"
import { loadUndici } from "./undici.js"

/** The connections to one origin that were made with the same options. */
export interface OriginPool extends Sender {
  readonly route: Route
}

/** Finds or makes the pool for a request. It fails if the options are unusable. */
export type Pools = (url: URL, connection: Connection, http2: Http2) => Effect.Effect<OriginPool, unknown>

/** How many pools to keep. Past this, the oldest closes once its requests are done. */
const maxPools = 256

// Every socket option is in the key, so that a socket that is unverified, or has a client certificate, is never reused
// for a request without that option.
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

/** Pools of kept-alive connections, all of which close with the Scope. */
export const makePools = (proxies: Proxies): Effect.Effect<Pools, never, Scope.Scope> =>
  Effect.gen(function* () {
    const pools = new Map<string, OriginPool>()
    const sockets = new Set<Net.Socket>()
    let closed = false
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        closed = true
        for (const socket of sockets) socket.destroy(wasClosed())
      }),
    )

    const keep = (key: string, pool: OriginPool): OriginPool => {
      for (const [oldest, { close }] of pools) {
        if (pools.size < maxPools) break
        pools.delete(oldest)
        close()
      }
      pools.set(key, pool)
      return pool
    }

    return (url, connection, http2) => {
      const key = keyOf(url.origin, connection, http2)
      const pool = pools.get(key)
      if (pool !== undefined) return Effect.succeed(pool)
      const route = routeOf(url, connection, proxies)
      if (route instanceof Error) return Effect.fail(route)
      const open = (undici: typeof Undici): OriginPool => {
        const dials = makeDials(undici, route, connection, sockets)
        const dialWith = (http2: Http2): Dial => {
          const dial = dials(http2)
          return () => (closed ? Promise.reject(wasClosed()) : dial())
        }
        const http1 = (first?: Net.Socket) => makeHttp1Sender(undici, url.origin, dialWith("off"), first)
        if (http2 === "force") return { route, ...makeHttp2Sender(url.origin, dialWith(http2), undefined) }
        if (http2 === "off" || !route.peer.tls) return { route, ...http1() }
        return { route, ...makeHttp2Sender(url.origin, dialWith(http2), http1) }
      }
      return Effect.tryMap(Effect.promise(loadUndici), {
        try: (undici) => pools.get(key) ?? keep(key, open(undici)),
        catch: (error) => error,
      })
    }
  })
