/** The settings of romm-cli, another RomM client, so that its users need no set-up. They are only ever read. */
import type * as FileSystem from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Schema from "effect/Schema"
import type { SettingsError } from "#client/SettingsError"
import { conceal, reveal, type Secret } from "#client/shared/SecretHeaders"
import { originOf, parseAddress } from "#client/shared/ServerAddress"
import { type Given, secretVariable } from "#client/shared/SignIn"
import { from, parsedVariable, parseSwitch, variable } from "#client/shared/Variables"
import { pathIn } from "../../shared/SettingsPaths.js"
import { decodeJson, optionalKey, readJsonObject, unlessBlank } from "./json.js"

const File = Schema.Struct({
  base_url: optionalKey(Schema.String),
  download_dir: optionalKey(Schema.String),
  use_https: optionalKey(Schema.Boolean),
  auth: optionalKey(
    Schema.Struct({
      Bearer: optionalKey(Schema.Struct({ token: Schema.String })),
      Basic: optionalKey(Schema.Struct({ username: Schema.String, password: Schema.String })),
      ApiKey: optionalKey(Schema.Struct({ header: Schema.String, key: Schema.String })),
    }),
  ),
})

/** The server that romm-cli talks to. */
export interface RommCli {
  readonly url: string
  /** The variable or file that names it. */
  readonly source: string
  readonly downloadDirectory: string | undefined
  /** Fails if the secret is in romm-cli's keyring. `romm login` needs the address all the same. */
  readonly credentials: Either.Either<Given, SettingsError>
}

// To romm-cli, `use_https` upgrades `http://`. Ignoring it would send in the clear what its user has asked to encrypt.
const address = (typed: string, https: boolean | undefined): Either.Either<string, string> => {
  const text = typed.trim()
  if (https === undefined) return parseAddress(text)
  if (text.includes("://")) return parseAddress(https ? text.replace(/^http:/i, "https:") : text)
  return parseAddress(`${https ? "https" : "http"}://${text}`)
}

const isReadable = (secret: Secret | undefined): boolean =>
  secret !== undefined && reveal(secret) !== "<stored-in-keyring>"

// In romm-cli's order: a password, a key, then a token.
const pick = (source: string, given: Given): Either.Either<Given, SettingsError> => {
  const { username, password, key, keyHeader, token, tokenFile } = given
  if (username !== undefined && isReadable(password)) return Either.right({ username, password })
  if (keyHeader !== undefined && isReadable(key)) return Either.right({ key, keyHeader })
  if (isReadable(token)) return Either.right({ token })
  if (tokenFile !== undefined) return Either.right({ tokenFile })
  if ((username ?? keyHeader ?? token) === undefined) return Either.right({})
  return from(source, Either.left("romm-cli keeps its secret in the system keyring; run `romm login` once"))
}

const variables = Effect.all({
  username: variable("API_USERNAME"),
  password: secretVariable("API_PASSWORD"),
  token: secretVariable("API_TOKEN"),
  tokenFile: variable("API_TOKEN_FILE"),
  key: secretVariable("API_KEY"),
  keyHeader: variable("API_KEY_HEADER"),
})

const secret = (text: string | undefined) => (text?.trim() ? conceal(text) : undefined)

/** Reads romm-cli's variables over its file; `undefined` if neither names a server. */
export const readRommCli = (path: string): Effect.Effect<RommCli | undefined, SettingsError, FileSystem.FileSystem> =>
  Effect.gen(function* () {
    const file = yield* from(path, decodeJson(File, yield* readJsonObject(path)))
    const inVariable = yield* variable("API_BASE_URL")
    const inFile = unlessBlank(file.base_url)
    const typed = inVariable ?? inFile
    if (typed === undefined) return undefined
    const source = inVariable === undefined ? path : "API_BASE_URL"

    // What the file says is about the file's server, which the variable may have replaced.
    const origin = (text: string) => Either.getOrUndefined(Either.map(address(text, file.use_https), originOf))
    const { auth, use_https } = inFile !== undefined && origin(inFile) === origin(typed) ? file : File.make({})
    const https = (yield* parsedVariable("API_USE_HTTPS", parseSwitch)) ?? use_https
    const set = yield* variables
    return {
      url: yield* from(source === path ? `base_url in ${path}` : source, address(typed, https)),
      source,
      downloadDirectory: yield* pathIn(path, unlessBlank(file.download_dir)),
      credentials: pick(source, {
        username: set.username ?? auth?.Basic?.username,
        password: set.password ?? secret(auth?.Basic?.password),
        token: set.token ?? (set.tokenFile === undefined ? secret(auth?.Bearer?.token) : undefined),
        tokenFile: set.tokenFile,
        key: set.key ?? secret(auth?.ApiKey?.key),
        keyHeader: set.keyHeader ?? auth?.ApiKey?.header,
      }),
    }
  })
