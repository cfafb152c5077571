import { Effect, Layer, Schedule } from "effect"
import * as RommAuth from "#client/RommAuth"
import * as RommClient from "#client/RommClient"
import * as RommConfig from "#client/RommConfig"
import { ours, reply, serve } from "../../../http/test/support/servers.ts"

export const replyJson = (value, status = 200, headers = {}) =>
  reply(JSON.stringify(value), { "content-type": "application/json", ...headers }, status)

/** The client and its settings for a server. Retries do not wait. */
export const clientLayer = (url, { auth = RommAuth.layerToken("rmm_secret"), ...options } = {}) =>
  RommClient.layer.pipe(
    Layer.provideMerge(RommConfig.layer({ url, defaults: { retry: Schedule.recurs(2) }, ...options })),
    Layer.provide([auth, ours]),
  )

/** A server that gives its `version` on the heartbeat route and leaves the rest to `handle`, and a client for it. */
export const connect = (handle, { version = "5.2.0", ...options } = {}) =>
  Effect.gen(function* () {
    const server = yield* serve((response, request, count) =>
      version !== null && request.url === "/api/heartbeat"
        ? replyJson({ SYSTEM: { VERSION: version } })(response)
        : handle(response, request, count),
    )
    const context = yield* Layer.build(clientLayer(server.url, options))
    const romm = yield* Effect.provide(RommClient.RommClient, context)
    return { ...server, context, romm, urls: () => server.seen.map((request) => request.url) }
  })
