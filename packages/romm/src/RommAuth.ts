/** Who the client is to the server. Each way of signing in is a layer. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Encoding from "effect/Encoding"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import { reveal, secretHeaders } from "./internal/headers.js"
import { from } from "./internal/variables.js"
import type { SettingsError } from "./SettingsError.js"
import type { SignInError } from "./SignInError.js"

/** The credentials of the client's requests. */
export class RommAuth extends Context.Tag("romm-effect/RommAuth")<RommAuth, Service>() {}

/** What `RommAuth` does. */
export interface Service {
  /** The way of signing in, in a word or two, for messages. */
  readonly method: string
  /** Run before every request. Signs in or refreshes if need be. */
  readonly credentials: Effect.Effect<Credentials, AuthError>
}

/** What one request carries. */
export interface Credentials {
  /** By lower-case name. They go to the server's origin alone. */
  readonly headers: Readonly<Record<string, Redacted.Redacted<string>>>
  /**
   * Run when these headers met a 401, a 403 or a 500, which is what RomM answers to an expired token.
   * True if they were stale and have been replaced: the server did nothing, so any request may be sent once more.
   */
  readonly renew: (status: number) => Effect.Effect<boolean, AuthError>
}

/** What signing in can fail with. */
export type AuthError = SignInError

const fixed = (method: string, headers: Credentials["headers"]): Service => ({
  method,
  credentials: Effect.succeed({ headers, renew: () => Effect.succeed(false) }),
})

/** No credentials, for public routes and servers in kiosk mode. */
export const layerNone: Layer.Layer<RommAuth> = Layer.succeed(RommAuth, fixed("none", {}))

/** A bearer token, such as a client token (`rmm_...`). */
export const layerToken = (token: string | Redacted.Redacted<string>): Layer.Layer<RommAuth, SettingsError> =>
  Layer.effect(
    RommAuth,
    from("the token", secretHeaders({ authorization: `Bearer ${reveal(token).trim()}` })).pipe(
      Either.map((headers) => fixed("token", headers)),
    ),
  )

/** HTTP Basic. The server hashes the password on every request, which is slow. */
export const layerBasic = (account: {
  readonly username: string
  readonly password: string | Redacted.Redacted<string>
}): Layer.Layer<RommAuth> =>
  Layer.succeed(
    RommAuth,
    fixed("Basic", {
      authorization: Redacted.make(`Basic ${Encoding.encodeBase64(`${account.username}:${reveal(account.password)}`)}`),
    }),
  )
