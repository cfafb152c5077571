/** Who the client is to the server. Each way of signing in is a layer; docs/signing-in.md compares them. */
import type { FileSystem } from "@effect/platform/FileSystem"
import { HttpClient } from "@effect/platform/HttpClient"
import * as Context from "effect/Context"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import type * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type { RequestError } from "#http/HttpError"
import { makeGrant } from "./internal/auth/grant.js"
import { makeSession } from "./internal/auth/session.js"
import { RommConfig } from "./RommConfig.js"
import type { Refusal } from "./RommError.js"
import type { SettingsError } from "./SettingsError.js"
import { SignInError } from "./SignInError.js"
import { fixed, makeBasic, makeKey, makeToken, makeTokenFile, parseToken } from "./shared/FixedCredentials.js"
import { conceal } from "./shared/SecretHeaders.js"
import { perServer } from "./shared/ServerLayer.js"
import { fromVariables, makeFrom } from "./shared/SignIn.js"
import { authorizeDevice, exchangeCode } from "./shared/TokenExchange.js"
import { from } from "./shared/Variables.js"

/** The credentials of the client's requests. */
export class RommAuth extends Context.Tag("romm-effect/RommAuth")<RommAuth, Service>() {}

/** What `RommAuth` does. */
export interface Service {
  /** The way of signing in, in a word or two, for messages. */
  readonly method: string
  /** Run before every request. Signs in or refreshes if need be. */
  readonly credentials: Effect.Effect<Credentials, AuthError>
  /** The configured username and password, if any. `session` needs them. */
  readonly login?: { readonly username: string; readonly password: Redacted.Redacted<string> } | undefined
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
export type AuthError = SignInError | Refusal | RequestError

/** A user of the server. */
export interface Account {
  readonly username: string
  readonly password: string | Redacted.Redacted<string>
}

/** A client token that the server has just issued. It shows it only this once. */
export interface IssuedToken {
  readonly token: Redacted.Redacted<string>
  readonly scopes: ReadonlyArray<string>
  /** The token's id, which the device flow does not tell. */
  readonly id?: number | undefined
  /** The device that the device flow registered. */
  readonly deviceId?: string | undefined
}

/** How to be told of a new token, so as to keep it for `layerToken`. */
export interface OnToken<E, R> {
  readonly onToken?: ((issued: IssuedToken) => Effect.Effect<void, E, R>) | undefined
}

/** What the device flow asks for. */
export interface DeviceOptions {
  /** Shown on the approval page and in the user's list of devices. */
  readonly name: string
  /** Stable for one installation, so that signing in again adds no second device. Defaults to `name`. */
  readonly identifier?: string | undefined
  /** Defaults to reading and writing the library, saves, devices, collections and playlists, and running tasks. */
  readonly scopes?: ReadonlyArray<string> | undefined
  /** Shows the user where to approve. */
  readonly onCode: (prompt: {
    readonly url: string
    readonly code: string
    readonly expiresIn: Duration.Duration
  }) => Effect.Effect<void>
}

const loginOf = ({ username, password }: Account) => ({ username, password: conceal(password) })

// What one server issued must not be sent to another.
const layerSignedIn = <E, R>(make: Effect.Effect<Service, E, R>) =>
  perServer<RommAuth, E, Exclude<R, Scope.Scope> | RommConfig | HttpClient>(Layer.scoped(RommAuth, make), [
    RommConfig,
    HttpClient,
  ])

/** No credentials, for public routes and servers in kiosk mode. */
export const layerNone: Layer.Layer<RommAuth> = Layer.succeed(RommAuth, fixed("none", {}))

/** A bearer token, such as a client token (`rmm_...`). */
export const layerToken = (token: string | Redacted.Redacted<string>): Layer.Layer<RommAuth, SettingsError> =>
  Layer.effect(RommAuth, Either.map(from("the token", parseToken(token)), makeToken))

/** A bearer token in a file. The file is read again when the server refuses the token. */
export const layerTokenFile = (path: string): Layer.Layer<RommAuth, SettingsError, FileSystem> =>
  Layer.effect(RommAuth, makeTokenFile(path))

/** HTTP Basic. The server hashes the password on every request, so prefer `layerPassword`. */
export const layerBasic = (account: Account): Layer.Layer<RommAuth> =>
  Layer.succeed(RommAuth, makeBasic(loginOf(account)))

/** A key in a header of your choice, for a gateway that signs in to RomM on the client's behalf. */
export const layerKey = (options: {
  readonly header: string
  readonly key: string | Redacted.Redacted<string>
}): Layer.Layer<RommAuth, SettingsError> => Layer.effect(RommAuth, makeKey(options.header, options.key))

/** The password grant: signs in on first use, and shares one refresh among all fibers. By default with all the user's scopes. */
export const layerPassword = (
  options: Account & { readonly scopes?: ReadonlyArray<string> | undefined },
): Layer.Layer<RommAuth, never, HttpClient | RommConfig> => layerSignedIn(makeGrant(loginOf(options), options.scopes))

/** A session cookie with its CSRF token, as the web app uses. Signs in on first use, and out when the layer closes. */
export const layerSession = (account: Account): Layer.Layer<RommAuth, never, HttpClient | RommConfig> =>
  layerSignedIn(makeSession(loginOf(account)))

const layerIssued = <E, R>(
  method: string,
  issue: Effect.Effect<IssuedToken, AuthError, HttpClient | RommConfig>,
  { onToken }: OnToken<E, R>,
) =>
  Layer.effect(
    RommAuth,
    issue.pipe(
      Effect.tap((issued) => onToken?.(issued) ?? Effect.void),
      Effect.map(({ token }) => ({ ...makeToken(token), method })),
    ),
  )

/** A pairing code from the web app. It lasts a minute and works once, so building the layer exchanges it. */
export const layerPairingCode = <E = never, R = never>(
  options: OnToken<E, R> & { readonly code: string | Redacted.Redacted<string> },
): Layer.Layer<RommAuth, AuthError | E, HttpClient | RommConfig | R> =>
  layerIssued("pairing code", exchangeCode(options.code), options)

/** The device flow of RomM 5.0 and later. Building the layer waits until the user approves it in a browser. */
export const layerDevice = <E = never, R = never>(
  options: DeviceOptions & OnToken<E, R>,
): Layer.Layer<RommAuth, AuthError | E, HttpClient | RommConfig | R> =>
  layerIssued("device flow", authorizeDevice(options), options)

/** Whichever is set of `ROMM_TOKEN`, `ROMM_TOKEN_FILE`, `ROMM_KEY`, and `ROMM_USERNAME` with `ROMM_PASSWORD`; else none. */
export const layerConfig: Layer.Layer<RommAuth, SettingsError, HttpClient | RommConfig | FileSystem> = layerSignedIn(
  Effect.flatMap(fromVariables, makeFrom),
)

/**
 * The headers of a new session of the configured user, for what accepts nothing else: RomM's Socket.IO.
 * The client's own requests stay out of it, since a cookie would outrank their token. Closing the scope signs out.
 */
export const session: Effect.Effect<
  Credentials["headers"],
  AuthError,
  RommAuth | HttpClient | RommConfig | Scope.Scope
> = Effect.gen(function* () {
  const { login } = yield* RommAuth
  if (login === undefined) {
    const message = "This takes a session, which RomM opens only for a password. Set ROMM_USERNAME and ROMM_PASSWORD."
    return yield* new SignInError({ reason: "Unsupported", message })
  }
  const { credentials } = yield* makeSession(login)
  return (yield* credentials).headers
})
