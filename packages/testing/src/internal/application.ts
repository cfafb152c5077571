/** The layers that a request passes on its way to a route: nginx, then authentication, CSRF and CORS. */
import { basename } from "node:path"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { identify, randomSecret } from "./accounts.js"
import { makeWorker } from "./costs.js"
import { nginxFile } from "./http/files.js"
import {
  acceptsGzip,
  cookie,
  crashed,
  gzipped,
  type Handler,
  type Incoming,
  page,
  type Reply,
  text,
  withHeaders,
} from "./http/message.js"
import { type Call, dispatch } from "./http/route.js"
import { resources, serveArtwork } from "./library/artwork.js"
import { inside } from "./library/folder.js"
import { routesOf } from "./routes/all.js"
import type { Scans } from "./scans.js"
import type { ServerState } from "./serverState.js"

type Next = Effect.Effect<Reply>

const webApp = withHeaders(page(200, "RomM", '<div id="app"></div>'), {
  "cache-control": "no-cache",
  "access-control-allow-origin": "*",
  "access-control-allow-methods": "*",
  "access-control-allow-headers": "*",
})

const isRead = ({ method }: Incoming): boolean => ["GET", "HEAD", "OPTIONS"].includes(method)

const csrfExempt = (state: ServerState, path: string): boolean =>
  /^\/api\/(token|client-tokens\/exchange)/.test(path) ||
  (state.version !== "4.9.2" && /^\/api\/auth\/device\/(init|token)\/?$/.test(path))

// A CSRF token is bound to the user it was issued for, so one from before signing in is no good afterwards.
const csrf = ({ state, request, identity }: Call, next: Next): Next => {
  if (/^(bearer|basic)\b/i.test(request.headers.authorization ?? "")) return next
  const token = cookie(request.headers.cookie, "romm_csrftoken")
  const owner = identity ? "user." : "guest."
  const sent = token !== undefined && token === request.headers["x-csrftoken"] && (!identity || token.startsWith(owner))
  if (!sent && !isRead(request) && !csrfExempt(state, request.path)) {
    return Effect.succeed(text(403, "CSRF token verification failed"))
  }
  if (token?.startsWith(owner)) return next
  const fresh = { "set-cookie": `romm_csrftoken=${owner}${randomSecret()}; Path=/; SameSite=lax` }
  return Effect.map(next, (reply) => ({ ...reply, headers: { ...fresh, ...reply.headers } }))
}

const cors = ({ state, request: { method, headers } }: Call, next: Next): Next => {
  const isAllowed = state.allowedOrigins.some((origin) => origin === "*" || origin === headers.origin)
  const allowed = {
    vary: "Origin",
    ...(headers.origin &&
      isAllowed && {
        "access-control-allow-origin": headers.origin,
        "access-control-allow-credentials": "true",
      }),
  }
  if (method !== "OPTIONS" || !headers.origin || !headers["access-control-request-method"]) {
    return Effect.map(next, (reply) => (reply.fromNginx || reply === crashed ? reply : withHeaders(reply, allowed)))
  }
  return Effect.succeed(
    withHeaders(isAllowed ? text(200, "OK") : text(400, "Disallowed CORS origin"), {
      ...allowed,
      "access-control-allow-methods": "DELETE, GET, HEAD, OPTIONS, PATCH, POST, PUT",
      "access-control-allow-headers": headers["access-control-request-headers"] ?? "",
      "access-control-max-age": "600",
    }),
  )
}

const compress = (request: Incoming, reply: Reply): Reply =>
  reply.status === 200 &&
  reply.headers["content-type"] === "application/json" &&
  Number(reply.headers["content-length"]) >= 1024 &&
  acceptsGzip(request)
    ? gzipped(reply)
    : reply

/** The handler of every HTTP request: nginx's part, then the backend's. */
export const application = (state: ServerState, scans: Scans, isTimed: boolean): Handler => {
  const worker = isTimed ? makeWorker() : (work: Next) => work
  const routes = routesOf(state.version, scans)

  const backend = (request: Incoming): Next =>
    Effect.gen(function* () {
      const identity = identify(state, request.headers)
      if (Either.isLeft(identity)) return identity.left
      const call = { state, request, identity: identity.right }
      const routed = Effect.merge(Effect.suspend(() => dispatch(routes, call)))
      return compress(request, yield* csrf(call, cors(call, routed)))
    }).pipe(
      Effect.ensuring(Effect.sync(() => isRead(request) || state.changed())),
      Effect.catchAllDefect((defect) => Effect.as(Effect.logError("The stand-in crashed", defect), crashed)),
    )

  return (request) => {
    if (/^\/(api|openapi\.json)/.test(request.path)) return worker(backend(request))
    if (request.path.startsWith(resources) && isRead(request)) return Effect.sync(() => serveArtwork(state, request))
    // Not RomM's: the library as a plain static site, for testing downloads without the API.
    const file = request.path.startsWith("/files/") && inside(state.library, request.path.slice("/files/".length))
    if (file) return nginxFile(request, file, basename(file))
    return Effect.succeed(isRead(request) ? webApp : page(405, "405 Not Allowed"))
  }
}
