/** Finds a server's root from the address of one of its pages, as people copy it from the browser. */
import type { HttpClient } from "@effect/platform/HttpClient"
import * as Effect from "effect/Effect"
import * as Endpoint from "#http/Endpoint"
import * as EndpointClient from "#http/EndpointClient"
import type { HttpError } from "#http/HttpError"
import { clientOptions, toAuthError } from "../internal/auth/routes.js"
import { versionEndpoint } from "../internal/serverVersion.js"
import type { AuthError } from "../RommAuth.js"
import { RommConfig } from "../RommConfig.js"
import { originOf } from "./ServerAddress.js"

/** RomM's deepest pages, such as `/console/collection/virtual/1`, lie four segments below its root. */
const maxSteps = 6

// After any other failure the address may be right, and one above it may be another server's.
const isNotRoot = (error: HttpError): boolean =>
  error._tag === "WebPageError" ||
  error._tag === "DecodeError" ||
  (error._tag === "StatusError" && error.status === 404)

/** The nearest address at or above the configured one where RomM answers. It sends no credentials of RomM's. */
export const findRoot: Effect.Effect<string, AuthError, RommConfig | HttpClient> = Effect.gen(function* () {
  const config = yield* RommConfig
  let { baseUrl } = config
  for (let steps = 0; ; steps++) {
    const http = yield* EndpointClient.make({ ...clientOptions(config), baseUrl })
    const answer = yield* Effect.either(http.call(Endpoint.retry(versionEndpoint(), false)))
    if (answer._tag === "Right") return baseUrl
    if (!isNotRoot(answer.left) || steps === maxSteps || baseUrl === originOf(baseUrl)) return yield* answer.left
    baseUrl = baseUrl.slice(0, baseUrl.lastIndexOf("/"))
  }
}).pipe(toAuthError)
