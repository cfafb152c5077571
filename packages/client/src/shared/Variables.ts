/** Reading settings from environment variables. */
import * as Config from "effect/Config"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import { SettingsError } from "../SettingsError.js"
import { parseHeaderLines, type SecretHeaders } from "./SecretHeaders.js"
import { parseAddress } from "./ServerAddress.js"

/**
 * A variable from Effect's `ConfigProvider`, less the line ending that an env file or a mounted secret leaves on it.
 * A blank one counts as unset, as compose files leave them.
 */
export const variable = (name: string): Effect.Effect<string | undefined, SettingsError> =>
  Config.option(Config.string(name)).pipe(
    Config.map(Option.getOrUndefined),
    Config.map((text) => (text?.trim() ? text.replace(/\r?\n?$/, "") : undefined)),
    Effect.mapError(() => new SettingsError({ source: name, problem: "the ConfigProvider could not supply it" })),
  )

/** Names the source of a value that a pure check refused. */
export const from = <A>(source: string, checked: Either.Either<A, string>): Either.Either<A, SettingsError> =>
  Either.mapLeft(checked, (problem) => new SettingsError({ source, problem }))

/** A variable that must pass `parse` if it is set. */
export const parsedVariable = <A>(
  name: string,
  parse: (text: string) => Either.Either<A, string>,
): Effect.Effect<A | undefined, SettingsError> =>
  Effect.flatMap(variable(name), (text) => (text === undefined ? Effect.succeed(undefined) : from(name, parse(text))))

/** Reads the usual spellings of yes and no, in any case. */
export const parseSwitch = (text: string): Either.Either<boolean, string> => {
  if (/^(1|true|yes|on)$/i.test(text.trim())) return Either.right(true)
  return /^(0|false|no|off)$/i.test(text.trim()) ? Either.right(false) : Either.left("it must be true or false")
}

const parseSeconds = (text: string): Either.Either<Duration.Duration, string> =>
  /^\d+(\.\d+)?$/.test(text.trim()) && Number(text) > 0
    ? Either.right(Duration.seconds(Number(text)))
    : Either.left("it must be a number of seconds above zero")

/** The variables behind `RommConfig`. */
export interface ConfigVariables {
  readonly url: string | undefined
  readonly openApiBaseUrl: string | undefined
  readonly userAgent: string | undefined
  readonly verbose: boolean | undefined
  readonly headers: SecretHeaders | undefined
  readonly timeout: Duration.Duration | undefined
  readonly downloadDirectory: string | undefined
}

export const configVariables: Effect.Effect<ConfigVariables, SettingsError> = Effect.all({
  url: parsedVariable("ROMM_URL", parseAddress),
  openApiBaseUrl: parsedVariable("ROMM_OPENAPI_BASE_URL", parseAddress),
  userAgent: variable("ROMM_USER_AGENT"),
  verbose: parsedVariable("ROMM_VERBOSE", parseSwitch),
  headers: parsedVariable("ROMM_HEADERS", parseHeaderLines),
  timeout: parsedVariable("ROMM_TIMEOUT", parseSeconds),
  downloadDirectory: Effect.zipWith(variable("ROMM_ROMS_DIR"), variable("ROMM_DOWNLOAD_DIR"), (a, b) => a ?? b),
})
