/** Turns an endpoint and the client's settings into a request, once for all its attempts. */
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Limits from "#storage/shared/Limits"
import type * as Body from "../Body.js"
import type { Endpoint } from "../Endpoint.js"
import { InvalidRequest } from "../HttpError.js"
import type { RequestOptions } from "../RequestOptions.js"
import type * as Codecs from "../shared/Codecs.js"
import { addressOf } from "./address.js"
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
export interface RequestPlan {
  readonly endpoint: Endpoint<unknown, unknown>
  /** The first request, with the endpoint's own headers. */
  readonly hop: Hop
  /** The headers that credentials and the endpoint's own headers override. */
  readonly baseHeaders: HeaderMap
  /** Whether it goes to the origin that the client's credentials belong to. */
  readonly sameOrigin: boolean
  readonly timeout: Duration.Duration
  /** The body as its Schema encodes it, for `withUpload`. */
  readonly body: { readonly kind: Body.Any["kind"]; readonly value: unknown } | undefined
}

const counts = ["maxRedirects", "replayBuffer", "maxResponseSize"] as const

const describe = (
  endpoint: Endpoint<unknown, unknown>,
  client: ClientSettings,
  streaming: boolean,
): Either.Either<RequestPlan, InvalidRequest> => {
  const invalid = (problem: string) => Either.left(new InvalidRequest({ request: endpoint.name, problem }))
  const input = encodeInput(endpoint)
  if (Either.isLeft(input)) return invalid(input.left)
  const found = addressOf(endpoint, input.right, client)
  if (Either.isLeft(found)) return invalid(found.left)

  const { method, overrides } = endpoint
  const address = found.right
  const sameOrigin = (client.origin ?? address.origin) === address.origin
  const options = { ...(sameOrigin ? client.defaults : optionsForOtherOrigin(client.defaults)), ...overrides.options }
  const timeout = Duration.decodeUnknown(options.timeout ?? Limits.requestTimeout)
  if (Option.isNone(timeout) || Duration.isZero(timeout.value)) return invalid("its timeout is not a positive duration")
  const negative = counts.find((name) => !((options[name] ?? 0) >= 0))
  if (negative !== undefined) return invalid(`${negative} is not a number from 0 up`)

  const baseHeaders = {
    accept: endpoint.result.kind === "json" ? "application/json" : "*/*",
    "accept-encoding": options.decompress === false ? "identity" : `gzip, deflate${client.codecs.brotli ? ", br" : ""}`,
    ...(address.basic !== undefined && { authorization: address.basic }),
    ...(sameOrigin ? client.headers : forOtherOrigin(client.headers)),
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
    codecs: client.codecs,
    streaming,
    redirects: 0,
    leftOrigin: false,
  }
  const value = overrides.content ?? input.right.body
  const body = value === undefined ? undefined : { kind: (!overrides.content && endpoint.body?.kind) || "raw", value }
  if (body && (method === "GET" || method === "HEAD")) return invalid(`a ${method} request cannot have a body`)
  return Either.right({ endpoint, hop, baseHeaders, sameOrigin, timeout: timeout.value, body })
}

/** Works out all of a request that stays the same from one attempt to the next. */
export const planOf: typeof describe = (endpoint, client, streaming) => {
  try {
    return describe(endpoint, client, streaming)
  } catch (cause) {
    const problem =
      "a parameter has no text form (it is an invalid Date, is circular, or holds a bigint), or its Schema threw"
    return Either.left(new InvalidRequest({ request: endpoint.name, problem, cause }))
  }
}

/** Readies the plan's body for sending. A one-shot Stream runs within the Scope. */
export const withUpload = (
  plan: RequestPlan,
  body: NonNullable<RequestPlan["body"]>,
): Effect.Effect<RequestPlan, BodyError, Scope.Scope> => {
  const { request, options, codecs, headers } = plan.hop
  const encoding = { request, options, codecs, fail: (problem: string) => new InvalidRequest({ request, problem }) }
  return encodeBody(body.kind, body.value, { ...plan.baseHeaders, ...headers }, encoding).pipe(
    Effect.flatMap((typed) => makeUpload(typed, encoding)),
    Effect.map((upload) => ({
      ...plan,
      hop: { ...plan.hop, upload, headers: { ...headers, "content-type": upload.type } },
    })),
  )
}
