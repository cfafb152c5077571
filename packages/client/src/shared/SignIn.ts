/** Choosing a way of signing in from the credentials that are given. */
import type { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import { makeGrant } from "../internal/auth/grant.js"
import type { Services } from "../internal/auth/routes.js"
import { makeSession } from "../internal/auth/session.js"
import type { Service } from "../RommAuth.js"
import { RommConfig } from "../RommConfig.js"
import { SettingsError } from "../SettingsError.js"
import { fixed, makeBasic, makeKey, makeToken, makeTokenFile, parseToken } from "./FixedCredentials.js"
import { conceal, type Secret, type SecretHeaders } from "./SecretHeaders.js"
import { from, parsedVariable, variable } from "./Variables.js"

/** The credentials that one source of settings holds, in any combination. */
export interface Given {
  readonly token?: Secret | undefined
  readonly tokenFile?: string | undefined
  readonly key?: Secret | undefined
  readonly keyHeader?: string | undefined
  readonly username?: string | undefined
  readonly password?: Secret | undefined
  readonly passwordMethod?: PasswordMethod | undefined
}

/** What to do with a username and password. */
export type PasswordMethod = "grant" | "basic" | "session"

export interface Login {
  readonly username: string
  readonly password: Redacted.Redacted<string>
}

const incomplete = (source: string, what: string) =>
  new SettingsError({ source, problem: `it needs ${what} beside it` })

const makeLogin = (login: Login, method: PasswordMethod | undefined) => {
  if (method === "basic") return Effect.succeed(makeBasic(login))
  return method === "session" ? makeSession(login) : makeGrant(login, undefined)
}

const choose = (given: Given, login: Login | undefined): ReturnType<typeof makeFrom> => {
  if (given.token !== undefined) return Either.map(from("the token", parseToken(given.token)), makeToken)
  if (given.tokenFile !== undefined) return makeTokenFile(given.tokenFile.trim())
  if (given.key !== undefined) {
    if (given.keyHeader === undefined) return incomplete("the key", "the name of its header (ROMM_KEY_HEADER)")
    return makeKey(given.keyHeader, given.key)
  }
  if (login !== undefined) return makeLogin(login, given.passwordMethod)
  if (given.username !== undefined) return incomplete("the username", "a password (ROMM_PASSWORD)")
  if (given.password !== undefined) return incomplete("the password", "a username (ROMM_USERNAME)")
  return Effect.succeed(fixed("none", {}))
}

/** Fails if an extra header takes the place that RomM's own credentials need. */
export const requireAuthorizationHeader = (headers: SecretHeaders): Effect.Effect<void, SettingsError> =>
  headers.authorization === undefined
    ? Effect.void
    : new SettingsError({
        source: "the extra headers",
        problem:
          "RomM's credentials need Authorization; have the proxy read another header, such as Proxy-Authorization",
      })

/** Signs in with the first that is given of a token, a token file, a key and a password. Half a credential is an error. */
export const makeFrom = (given: Given): Effect.Effect<Service, SettingsError, Services | FileSystem | Scope.Scope> => {
  const { username, password } = given
  const login =
    username === undefined || password === undefined
      ? undefined
      : { username: username.trim(), password: conceal(password) }
  return Effect.gen(function* () {
    const service = yield* choose(given, login)
    const { headers } = yield* RommConfig
    if (service.method !== "none" && service.method !== "key header") yield* requireAuthorizationHeader(headers)
    return { ...service, login }
  })
}

export const secretVariable = (name: string): Effect.Effect<Secret | undefined, SettingsError> =>
  Effect.map(variable(name), (text) => (text === undefined ? undefined : Redacted.make(text)))

const parseMethod = (text: string): Either.Either<PasswordMethod, string> =>
  Either.fromNullable(
    (["grant", "basic", "session"] as const).find((method) => method === text.trim().toLowerCase()),
    () => "it must be grant, basic or session",
  )

/** The credentials in our own variables. */
export const fromVariables: Effect.Effect<Given, SettingsError> = Effect.all({
  token: secretVariable("ROMM_TOKEN"),
  tokenFile: variable("ROMM_TOKEN_FILE"),
  key: secretVariable("ROMM_KEY"),
  keyHeader: variable("ROMM_KEY_HEADER"),
  username: variable("ROMM_USERNAME"),
  password: secretVariable("ROMM_PASSWORD"),
  passwordMethod: parsedVariable("ROMM_PASSWORD_METHOD", parseMethod),
})
