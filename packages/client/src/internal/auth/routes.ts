/** The sign-in routes, described only as far as signing in reads them, and a client that sends them no credentials. */
import type * as HttpClient from "@effect/platform/HttpClient"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Redacted from "effect/Redacted"
import * as Schema from "effect/Schema"
import * as Endpoint from "#http/Endpoint"
import * as EndpointClient from "#http/EndpointClient"
import type { HttpError } from "#http/HttpError"
import type { AuthError } from "../../RommAuth.js"
import { type Service as Config, RommConfig } from "../../RommConfig.js"
import { SignInError } from "../../SignInError.js"
import type { SecretHeaders } from "../../shared/SecretHeaders.js"
import { toRefusal } from "../refusals.js"
import type { Standing } from "./sharedCredentials.js"

/** What signing in needs. Never `RommClient`, which needs the outcome. */
export type Services = HttpClient.HttpClient | RommConfig

/** Runs an endpoint with the given credentials, or with none. */
export type Send = <A>(endpoint: Endpoint.Endpoint<A>, as?: SecretHeaders) => Effect.Effect<A, HttpError>

/** What the settings add to every request, whether it signs in or not. */
export const clientOptions = (config: Config): EndpointClient.Options => ({
  baseUrl: config.baseUrl,
  headers: { "user-agent": config.userAgent, ...config.headers },
  defaults: config.defaults,
  verbose: config.verbose,
})

export const makeSend: Effect.Effect<Send, never, Services> = Effect.gen(function* () {
  const client = yield* EndpointClient.make(clientOptions(yield* RommConfig))
  return (endpoint, as = {}) => client.call(Endpoint.setHeaders(endpoint, as))
})

/** The signed-in user. */
export interface Identity {
  readonly id: number
  readonly username: string
  readonly oauth_scopes: ReadonlyArray<string>
}

/** Who the credentials belong to. Every user has its scope, `me.read`. */
export const me: Endpoint.Endpoint<Identity> = Endpoint.make({
  name: "SignIn.me",
  method: "GET",
  path: "/api/users/me",
  result: Endpoint.json(
    Schema.Struct({ id: Schema.Number, username: Schema.String, oauth_scopes: Schema.Array(Schema.String) }),
  ),
})()

/** The status that an error carries, if it is an answer of the server. */
export const statusOf = (error: HttpError): number | undefined =>
  error._tag === "StatusError" && error.redirectedTo === undefined ? error.status : undefined

const decodeDetail = Schema.decodeUnknownOption(Schema.parseJson(Schema.Struct({ detail: Schema.String })))

/** The `detail` of RomM's answer; `undefined` if a proxy answered. To compare, not to show: servers echo secrets. */
export const detailOf = (error: HttpError): string | undefined =>
  error._tag === "StatusError" ? Option.getOrUndefined(decodeDetail(Redacted.value(error.body)))?.detail : undefined

// RomM's middleware crashes on credentials that it cannot read, hence the 500.
const isRefusal = (error: HttpError): boolean => [401, 403, 500].includes(statusOf(error) ?? 0)

/**
 * Asks whether credentials still work, and whether their user has more than `allScopes`, if they were meant to have all.
 * In kiosk mode, dead ones are taken for a guest, whose id is -1.
 */
export const probe = (send: Send, headers: SecretHeaders, allScopes?: ReadonlyArray<string>): Effect.Effect<Standing> =>
  Effect.match(send(Endpoint.retry(me, false), headers), {
    onSuccess: ({ id, oauth_scopes }) => {
      if (id < 0) return "refused"
      return allScopes !== undefined && oauth_scopes.some((scope) => !allScopes.includes(scope)) ? "outgrown" : "valid"
    },
    onFailure: (error) => (isRefusal(error) ? "refused" : "valid"),
  })

/** A step of signing in, whose statuses have not been put into words yet. */
export type Step<A, R = never> = Effect.Effect<A, SignInError | HttpError, R>

/** Ends a sign-in: a status that no step explained fails as it would for any call. */
export const toAuthError = <A, R>(steps: Step<A, R>): Effect.Effect<A, AuthError, R> =>
  Effect.mapError(steps, (error) =>
    error._tag === "StatusError" ? toRefusal(error, { scopes: [], hadCredentials: true }) : error,
  )

/** Puts a refusal of a username and password into words. Any other error stays as it is. */
export const explainRefusal =
  (username: string) =>
  (error: HttpError): SignInError | HttpError => {
    const status = statusOf(error)
    if (status !== 401 && status !== 403) return error
    const detail = detailOf(error)
    const user = JSON.stringify(username)
    if (detail !== undefined && /scope/i.test(detail)) {
      const message = `The user ${user} may not have all the scopes asked for. Ask for fewer, or leave them out.`
      return new SignInError({ reason: "Forbidden", message })
    }
    const message =
      detail === undefined
        ? `Signing in was refused with status ${status}, and not by RomM. If an access proxy guards it, set its headers (ROMM_HEADERS).`
        : /disabled/i.test(detail)
          ? `The account ${user} is disabled. Ask an administrator of the server to enable it.`
          : `The server rejected the password of ${user}. Check the username and password.`
    return new SignInError({ reason: "Rejected", message })
  }
