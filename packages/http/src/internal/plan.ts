import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import type { Endpoint } from "../Endpoint.js"
import { InvalidRequest } from "../HttpError.js"
import type { RequestOptions } from "../RequestOptions.js"
import { addressOf } from "./address.js"
import type * as Codecs from "./codecs.js"
import { forOtherOrigin, type HeaderMap, mergeHeaders } from "./headers.js"
import { encodeInput, type Values } from "./input.js"
import { type BodyError, encodeBody } from "./payload.js"
import { type Hop, optionsForOtherOrigin } from "./redirect.js"
import { makeUpload } from "./upload.js"

/** What a client brings to each of its requests. */
export interface ClientSettings {
  readonly baseUrl: string | undefined
  readonly origin: string | undefined
  readonly query: Values
  readonly headers: HeaderMap
  readonly defaults: RequestOptions
  readonly codecs: Codecs.Service
}

/** A request that lacks only its credentials. */
export interface Plan {
  /** The first request, with the endpoint's own headers. */
  readonly hop: Hop
  /** The headers that credentials and the endpoint's own are laid over. */
  readonly baseHeaders: HeaderMap
  /** Whether it goes to the origin that the client's credentials belong to. */
  readonly atHome: boolean
  readonly timeout: Duration.Duration
}

const defaultTimeout = Duration.seconds(60)
const counts = ["maxRedirects", "replayBuffer", "maxResponseSize"] as const

const planWithoutBody = (endpoint: Endpoint<unknown, unknown>, client: ClientSettings) => {
  const invalid = (problem: string) => new InvalidRequest({ request: endpoint.name, problem })
  const input = encodeInput(endpoint)
  if (Either.isLeft(input)) return invalid(input.left)
  const found = addressOf(endpoint, input.right, client)
  if (Either.isLeft(found)) return invalid(found.left)

  const { method, overrides } = endpoint
  const address = found.right
  const atHome = (client.origin ?? address.origin) === address.origin
  const options = { ...(atHome ? client.defaults : optionsForOtherOrigin(client.defaults)), ...overrides.options }
  const timeout = Duration.decodeUnknown(options.timeout ?? defaultTimeout)
  if (Option.isNone(timeout) || Duration.isZero(timeout.value)) return invalid("its timeout is not a positive duration")
  const negative = counts.find((name) => !((options[name] ?? 0) >= 0))
  if (negative !== undefined) return invalid(`${negative} is not a number from 0 up`)

  const baseHeaders = {
    accept: endpoint.result.kind === "json" ? "application/json" : "*/*",
    "accept-encoding": options.decompress === false ? "identity" : `gzip, deflate${client.codecs.brotli ? ", br" : ""}`,
    ...(address.basic !== undefined && { authorization: address.basic }),
    ...(atHome ? client.headers : forOtherOrigin(client.headers)),
  }
  const { expect, ...headers } = mergeHeaders([input.right.headers, ...overrides.headers])
  if (expect !== undefined && expect.toLowerCase() !== "100-continue") return invalid("Expect can only be 100-continue")
  const hop: Hop = {
    request: `${method} ${address.shown}`,
    method,
    address,
    headers,
    upload: undefined,
    secretBody: input.right.secretBody,
    options: expect === undefined ? options : { ...options, expectContinue: true },
    redirects: 0,
    abroad: false,
  }
  return { hop, baseHeaders, atHome, timeout: timeout.value, body: overrides.content ?? input.right.body }
}

/** Works out all of a request that stays the same from one attempt to the next. */
export const planOf = (
  endpoint: Endpoint<unknown, unknown>,
  client: ClientSettings,
): Effect.Effect<Plan, BodyError, Scope.Scope> => {
  const plan = planWithoutBody(endpoint, client)
  if (plan instanceof InvalidRequest) return Effect.fail(plan)
  if (plan.body === undefined) return Effect.succeed(plan)

  const { request, method, options, headers } = plan.hop
  const fail = (problem: string) => new InvalidRequest({ request, problem })
  if (method === "GET" || method === "HEAD") return Effect.fail(fail(`a ${method} request cannot have a body`))
  const kind = (endpoint.overrides.content === undefined && endpoint.body?.kind) || "raw"
  const encoding = { request, options, codecs: client.codecs, fail }
  return encodeBody(kind, plan.body, { ...plan.baseHeaders, ...headers }, encoding).pipe(
    Effect.flatMap((typed) => makeUpload(typed, encoding)),
    Effect.map((upload) => ({
      ...plan,
      hop: { ...plan.hop, upload, headers: { ...headers, "content-type": upload.type } },
    })),
  )
}
