import { buffer } from "node:stream/consumers"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Version } from "../../StandIn.js"
import type { Identity } from "../accounts.js"
import type { ServerState } from "../serverState.js"
import { type Fields, strictStruct, struct, type Values } from "./fields.js"
import { type Incoming, type Reply, refuse } from "./message.js"

/** Everything about a request besides its parameters. */
export interface Call {
  readonly state: ServerState
  readonly request: Incoming
  /** Undefined without good credentials. */
  readonly identity: Identity | undefined
}

/** A route's parameters and required scopes. */
export interface Spec<P = Fields, Q = Fields, H = Fields, B = Fields> {
  /** Without scopes, the route is open to all. */
  readonly scopes?: ReadonlyArray<string>
  /** The one version that has the route. */
  readonly only?: Version
  /** The first version that has the route. */
  readonly since?: Version
  readonly path?: P
  readonly query?: Q
  readonly header?: H
  readonly body?: B
  /** Whether a key of the body that `body` lacks is refused. */
  readonly strict?: boolean
}

/** One operation of the API. */
export interface Route {
  readonly method: string
  /** The path as RomM's OpenAPI document writes it. */
  readonly template: string
  readonly pattern: RegExp
  readonly spec: Spec
  readonly run: (call: Call) => Effect.Effect<Reply, Reply>
}

type None = Record<never, never>

const readBody = ({ body, headers }: Incoming): Effect.Effect<unknown, Reply> =>
  Effect.tryPromise(async () => {
    const type = headers["content-type"] ?? ""
    const bytes = await buffer(body)
    if (type.includes("form")) return new Response(bytes, { headers: { "content-type": type } }).formData()
    return bytes.length === 0 ? {} : JSON.parse(bytes.toString())
  }).pipe(
    Effect.orElse(() => refuse(422, [{ type: "json_invalid", loc: ["body", 0], msg: "JSON decode error", input: {} }])),
  )

const authorize = ({ state, identity }: Call, scopes: ReadonlyArray<string>): Effect.Effect<void, Reply> => {
  if (scopes.every((scope) => identity?.scopes.includes(scope))) return Effect.void
  if (identity !== undefined || state.version === "4.9.2") return refuse(403, "Forbidden")
  return refuse(401, "Not authenticated", { "www-authenticate": "Bearer" })
}

/** What a handler gives: a reply, or an Effect or a generator of Effects, which fails with a reply to refuse. */
type Answer = Reply | Effect.Effect<Reply, Reply> | Effect.fn.Return<Reply, Reply>

/** Defines a route such as `"GET /api/roms/{id}"`. Like RomM, it validates parameters before it checks scopes. */
export const route = <
  P extends Fields = None,
  Q extends Fields = None,
  H extends Fields = None,
  B extends Fields = None,
>(
  operation: `${string} /${string}`,
  spec: Spec<P, Q, H, B>,
  handle: (input: Values<P & Q & H & B>, call: Call) => Answer,
): Route => {
  const [method = "", template = ""] = operation.split(" ")
  const source = template.replace(/\{(\w+)\}/g, (_, name) => `(?<${name}>${name === "path" ? ".+" : "[^/]+"})`)
  const pattern = new RegExp(`^${source}/?$`, "s")
  const parameters = struct({
    path: struct(spec.path ?? {}),
    query: struct(spec.query ?? {}),
    header: struct(spec.header ?? {}),
    body: (spec.strict ? strictStruct : struct)(spec.body ?? {}),
  })
  const run = Effect.fnUntraced(function* (call: Call) {
    const { path, query, headers } = call.request
    const body = spec.body ? yield* readBody(call.request) : {}
    const parsed = parameters.parse({ path: pattern.exec(path)?.groups ?? {}, query, header: headers, body }, [])
    if (Either.isLeft(parsed)) return yield* refuse(422, parsed.left)
    yield* authorize(call, spec.scopes ?? [])
    const reply = handle(Object.assign({}, ...Object.values(parsed.right)), call)
    return Symbol.iterator in reply ? yield* reply : reply
  })
  return { method, template, pattern, spec, run }
}

/** Runs the first route that matches, or refuses with 404 or 405. */
export const dispatch = (routes: ReadonlyArray<Route>, call: Call): Effect.Effect<Reply, Reply> => {
  const fitting = routes.filter(({ pattern }) => pattern.test(call.request.path))
  const chosen = fitting.find(({ method }) => method === call.request.method)
  if (chosen) return chosen.run(call)
  return fitting[0] ? refuse(405, "Method Not Allowed", { allow: fitting[0].method }) : refuse(404, "Not Found")
}
