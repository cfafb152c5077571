import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import { Clock, Duration, Effect, Layer } from "effect"
import * as RommClient from "#client/RommClient"
import * as RommConfig from "#client/RommConfig"
import * as NodeTransport from "#node/NodeTransport"
import { errorBodyTimeout } from "#storage/shared/Limits"

/** Builds a client that signs in by `auth`, and gives its services. It lasts as long as the scope. */
export const servicesOf = (server, auth, config = {}) =>
  Layer.build(
    RommClient.layer.pipe(
      Layer.provideMerge(auth),
      Layer.provideMerge(
        Layer.mergeAll(RommConfig.layer({ url: server.url, ...config }), NodeTransport.layer(), NodeFileSystem.layer),
      ),
    ),
  )

export const clientOf = (server, auth, config) =>
  Effect.flatMap(servicesOf(server, auth, config), (services) => Effect.provide(RommClient.RommClient, services))

/** A JSON request as the stand-in's administrator would make it in the web app. */
export const asAdmin = (server, method, path, body) =>
  Effect.promise(async () => {
    const headers = { authorization: `Bearer ${server.token}`, "content-type": "application/json" }
    const response = await fetch(server.url + path, { method, headers, body: JSON.stringify(body) })
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status}`)
    return response.json()
  })

export const newToken = (server, scopes) => asAdmin(server, "POST", "/api/client-tokens", { name: "test", scopes })

export const pairingCode = (server, scopes = ["me.read", "platforms.read"]) =>
  newToken(server, scopes).pipe(
    Effect.flatMap(({ id }) => asAdmin(server, "POST", `/api/client-tokens/${id}/pair`)),
    Effect.map(({ code }) => code),
  )

export const approve = (server, user_code, approved_scopes = ["me.read", "me.write", "platforms.read"]) =>
  asAdmin(server, "POST", "/api/auth/device/approve", { user_code, approved_scopes })

/** A clock on which waits of under a minute, such as those between polls, pass at once. Timeouts never come. */
export const instantClock = () => {
  let now = Date.now()
  const waits = []
  return Object.assign(Clock.make(), {
    waits,
    unsafeCurrentTimeMillis: () => now,
    currentTimeMillis: Effect.sync(() => now),
    sleep: (duration) =>
      Duration.lessThan(duration, "1 minute") && !Duration.equals(duration, errorBodyTimeout)
        ? Effect.sync(() => {
            waits.push(Duration.toSeconds(duration))
            now += Duration.toMillis(duration)
          })
        : Effect.never,
  })
}
