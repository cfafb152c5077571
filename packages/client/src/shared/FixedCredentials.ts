/** Credentials that the user hands us ready to send. */
import * as FileSystem from "@effect/platform/FileSystem"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Encoding from "effect/Encoding"
import * as Equal from "effect/Equal"
import * as Option from "effect/Option"
import * as Redacted from "effect/Redacted"
import * as Schema from "effect/Schema"
import type { Credentials, Service } from "../RommAuth.js"
import type { SettingsError } from "../SettingsError.js"
import { SignInError } from "../SignInError.js"
import { reveal, type Secret, type SecretHeaders, secretHeaders } from "./SecretHeaders.js"
import { unquote } from "./ServerAddress.js"
import type { Login } from "./SignIn.js"
import { decodeText, readNamed } from "./SmallFile.js"
import { from } from "./Variables.js"

/** Headers that nothing can renew. */
export const fixed = (method: string, headers: SecretHeaders): Service => ({
  method,
  credentials: Effect.succeed({ headers, renew: () => Effect.succeed(false) }),
})

export const basic = ({ username, password }: Login): SecretHeaders => ({
  authorization: Redacted.make(`Basic ${Encoding.encodeBase64(`${username}:${reveal(password)}`)}`),
})

export const makeBasic = (login: Login): Service => ({ ...fixed("Basic", basic(login)), login })

/** A key in a header of the user's choice. */
export const makeKey = (header: string, key: Secret): Either.Either<Service, SettingsError> =>
  Either.map(from("the key", secretHeaders({ [header]: key })), (headers) => fixed("key header", headers))

export const bearer = (token: Secret): SecretHeaders => ({ authorization: Redacted.make(`Bearer ${reveal(token)}`) })

/** A token as people paste it: perhaps in quotes, perhaps after `Bearer`. */
export const parseToken = (pasted: Secret): Either.Either<Redacted.Redacted<string>, string> => {
  const token = unquote(reveal(pasted)).replace(/^bearer +/i, "")
  if (token === "") return Either.left("it is empty")
  return /^[\x21-\x7e]+$/.test(token)
    ? Either.right(Redacted.make(token))
    : Either.left("it must be the token alone, with no space, second line or non-ASCII text")
}

const decodeClaims = Schema.decodeUnknownOption(
  Schema.compose(Schema.StringFromBase64Url, Schema.parseJson(Schema.Struct({ exp: Schema.Number }))),
)

// RomM answers an expired access token with a bare 500, which would send its owner to the wrong logs.
const explainExpiry = (token: Secret): Effect.Effect<false, SignInError> =>
  Effect.flatMap(Clock.currentTimeMillis, (now) =>
    Option.exists(decodeClaims(reveal(token).split(".")[1]), ({ exp }) => exp * 1000 <= now)
      ? new SignInError({
          reason: "Expired",
          message:
            "The access token has expired. Replace it with a client token (rmm_...), which lasts, or unset it and run `romm login`.",
        })
      : Effect.succeed(false),
  )

export const makeToken = (token: Redacted.Redacted<string>): Service => ({
  method: "token",
  credentials: Effect.succeed({ headers: bearer(token), renew: () => explainExpiry(token) }),
})

export const readToken = (
  path: string,
): Effect.Effect<Redacted.Redacted<string>, SettingsError, FileSystem.FileSystem> =>
  Effect.flatMap(readNamed(path), (bytes) => from(path, Either.flatMap(decodeText(bytes), parseToken)))

/** A token in a file, which is read again when the server refuses it: secret stores rotate such files. */
export const makeTokenFile = (path: string): Effect.Effect<Service, SettingsError, FileSystem.FileSystem> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem.FileSystem
    let latest = yield* readToken(path)
    const reread = Effect.gen(function* () {
      // A pipe can be read only once.
      if ((yield* fs.stat(path)).type === "File") latest = yield* readToken(path)
    }).pipe(Effect.provideService(FileSystem.FileSystem, fs), Effect.ignore)

    const credentialsOf = (token: Redacted.Redacted<string>): Credentials => ({
      headers: bearer(token),
      renew: (status) =>
        Effect.gen(function* () {
          const expired = yield* Effect.either(explainExpiry(token))
          // Any other 500 is the route's own, and the request may have had its effect.
          if (status !== 500 || Either.isLeft(expired)) {
            yield* reread
            if (!Equal.equals(latest, token)) return true
          }
          return yield* expired
        }),
    })
    return { method: "token file", credentials: Effect.sync(() => credentialsOf(latest)) }
  })
