/** Finds the server's OpenAPI document, and compares it with the endpoints of this SDK. */
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import * as Endpoint from "#http/Endpoint"
import { findDrift } from "./internal/openApi/drift.js"
import { RommClient } from "./RommClient.js"
import { RommConfig } from "./RommConfig.js"

/** An OpenAPI 3 document, and where it was found. */
export interface Document {
  readonly url: string
  /** The version of the server, as the document gives it. */
  readonly version: string
  /** The whole document. */
  readonly json: Readonly<Record<string, unknown>>
}

/** No candidate was an OpenAPI document. */
export class DiscoveryError extends Data.TaggedError("DiscoveryError")<{
  readonly attempts: ReadonlyArray<{ readonly url: string; readonly problem: string }>
}> {
  override get message(): string {
    const attempts = this.attempts.map(({ problem }) => `\n- ${problem}`).join("")
    return `Found no OpenAPI document. If it is served elsewhere, set ROMM_OPENAPI_BASE_URL.${attempts}`
  }
}

/** Where the document may be, in the order tried: under `openApiBaseUrl` or else `baseUrl`, then on the other scheme. */
export const candidates = (config: {
  readonly baseUrl: string
  readonly openApiBaseUrl?: string | undefined
}): ReadonlyArray<string> => {
  const base = config.openApiBaseUrl ?? config.baseUrl
  const other = base.replace(/^https?:/, (scheme) => (scheme === "http:" ? "https:" : "http:"))
  return [base, other].flatMap((site) => [`${site}/openapi.json`, `${site}/api/openapi.json`])
}

const isDocument = Schema.is(
  Schema.Struct({
    openapi: Schema.String.pipe(Schema.startsWith("3.")),
    info: Schema.Struct({ version: Schema.String }),
    paths: Schema.Object,
  }),
)

/** The first candidate that is an OpenAPI document. Only the server's own origin is sent credentials or extra headers. */
export const discover: Effect.Effect<Document, DiscoveryError, RommClient | RommConfig> = Effect.gen(function* () {
  const client = yield* RommClient
  const attempts = []
  for (const url of candidates(yield* RommConfig)) {
    const request = Endpoint.request("GET", url, Endpoint.json(Schema.Unknown)).pipe(Endpoint.retry(false))
    const answer = yield* Effect.either(client.call(request))
    if (Either.isLeft(answer)) attempts.push({ url, problem: answer.left.message })
    else if (isDocument(answer.right)) return { url, version: answer.right.info.version, json: answer.right }
    else attempts.push({ url, problem: `${url} is not an OpenAPI 3 document.` })
  }
  return yield* new DiscoveryError({ attempts })
}).pipe(Effect.withSpan("OpenApi.discover"))

/** One difference between a document and the endpoints. */
export interface Finding {
  /**
   * - `Breaking`: a call may fail or lose a field, or the server would ignore one of its inputs.
   * - `TooOld`: the server predates an endpoint or an input, so `RommClient` refuses to send it.
   * - `Added`: the server has a route, an input or a field that the endpoints do not. Nothing fails.
   */
  readonly kind: "Breaking" | "TooOld" | "Added"
  /** Such as `GET /api/roms/{id}`. */
  readonly route: string
  /** The endpoint's name, unless the route has none. */
  readonly endpoint: string | undefined
  readonly message: string
  /** For an input that the server no longer knows, its name. Only the calls that give it are affected. */
  readonly lostInput?: string | undefined
  /** For a field that will be empty and named in `unreadable_fields`, its path in its model. The call succeeds. */
  readonly toleratedField?: string | undefined
}

/** Compares routes, inputs, and the fields and types of JSON results. Give it your own definitions to check those. */
export const compare = (document: Document, endpoints: Iterable<Endpoint.Description>): ReadonlyArray<Finding> =>
  findDrift(document, [...endpoints])

/** How the live server differs from this SDK. */
export interface Report {
  readonly document: Document
  readonly findings: ReadonlyArray<Finding>
}

const isDefinition = (value: unknown): value is Endpoint.Description => Predicate.hasProperty(value, "method")

/** Discovers the document and compares it with every endpoint of this SDK. */
export const drift: Effect.Effect<Report, DiscoveryError, RommClient | RommConfig> = Effect.gen(function* () {
  const document = yield* discover
  const resources = yield* Effect.promise(() => import("./generated/index.js"))
  const members = Object.values(resources).flatMap((resource): ReadonlyArray<unknown> => Object.values(resource))
  return { document, findings: compare(document, members.filter(isDefinition)) }
})
