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
  readonly pool: Undici.Pool
}

/** Finds or makes a lane. It fails if the options are unusable. */
export type Pools = (url: URL, connection: Connection, http2: Http2) => Effect.Effect<Lane, unknown>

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

/** Pools of kept-alive connections, all of which close with the Scope. */
export const makePools = (proxies: Proxies): Effect.Effect<Pools, never, Scope.Scope> =>
  Effect.gen(function* () {
    const lanes = new Map<string, Lane>()
    const sockets = new Set<Net.Socket>()
    yield* Effect.addFinalizer(() =>
      Effect.promise(() => {
        const destroyed = [...lanes.values()].map(({ pool }) => pool.destroy())
        // A pool does not know of sockets that are still connecting.
        for (const socket of sockets) socket.destroy(new Error("the transport was closed"))
        return Promise.allSettled(destroyed)
      }),
    )

    const open = (
      undici: typeof Undici,
      key: string,
      url: URL,
      route: Route,
      connection: Connection,
      http2: Http2,
    ): Lane => {
      const dial = makeDial(undici, route, connection, http2, sockets)
      // Timeouts are the caller's, on Effect's Clock.
      const pool = new undici.Pool(url.origin, {
        connect: connectorOf(dial),
        allowH2: true,
        headersTimeout: 0,
        bodyTimeout: 0,
      })
      for (const [oldest, lane] of lanes) {
        if (lanes.size < maxLanes) break
        lanes.delete(oldest)
        void lane.pool.close()
      }
      const lane = { route, dial, pool }
      lanes.set(key, lane)
      return lane
    }

    return (url, connection, http2) => {
      const key = keyOf(url.origin, connection, http2)
      const lane = lanes.get(key)
      if (lane !== undefined) return Effect.succeed(lane)
      const route = routeOf(url, connection, proxies)
      if (route instanceof Error) return Effect.fail(route)
      // Loaded on first use, so that a program that sends nothing does not wait for it.
      return Effect.tryMap(
        Effect.promise(() => import("undici")),
        {
          try: (undici) => lanes.get(key) ?? open(undici, key, url, route, connection, http2),
          catch: (error) => error,
        },
      )
    }
  })
