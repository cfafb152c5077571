/** Resolves the settings from their sources, in order: options, variables, the settings file, romm-cli's settings. */
import type * as FileSystem from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as Record from "effect/Record"
import type * as RommConfig from "#client/RommConfig"
import { NoServer, type SettingsError } from "#client/SettingsError"
import { parseToken } from "#client/shared/FixedCredentials"
import { type SecretHeaders, secretHeaders } from "#client/shared/SecretHeaders"
import { originOf, parseAddress } from "#client/shared/ServerAddress"
import { fromVariables, type Given } from "#client/shared/SignIn"
import { configVariables, from, parsedVariable, parseSwitch, variable } from "#client/shared/Variables"
import { type File, readFile, type Server, serverIn } from "../internal/settings/file.js"
import { unlessBlank } from "../internal/settings/json.js"
import { type RommCli, readRommCli } from "../internal/settings/rommCli.js"
import type { Options } from "../NodeRomm.js"
import { readCertificates } from "./Certificates.js"
import { expandHome, pathIn, settingsPaths } from "./SettingsPaths.js"

/** The resolved settings, and where they came from. */
export interface Settings {
  readonly config: RommConfig.Options & { readonly headers: SecretHeaders }
  readonly urlSource: string
  /** An error is deferred until credentials are needed, so that `romm login` can run and replace them. */
  readonly credentials: Either.Either<Given, SettingsError>
  readonly credentialsSource: string | undefined
  /** Certificates to trust, as PEM. */
  readonly ca: string | undefined
  /** Our settings file, and what it keeps for this server. */
  readonly path: string
  readonly stored: Server
  /** Set if the address is romm-cli's. */
  readonly rommCli: RommCli | undefined
}

/** The `credentialsSource` of credentials in our own variables. */
export const inEnvironment: string = "the environment"

const hasCredentials = ({ token, tokenFile, key, username, password }: Given): boolean =>
  [token, tokenFile, key, username, password].some(Predicate.isNotUndefined)

// The first source that holds anything decides the way of signing in. Variables may complete a username or password.
const mergeCredentials = (options: Given, variables: Given): Given => ({
  ...(hasCredentials(options) ? options : variables),
  username: options.username ?? variables.username,
  password: options.password ?? variables.password,
  passwordMethod: options.passwordMethod ?? variables.passwordMethod,
  keyHeader: options.keyHeader ?? variables.keyHeader,
})

const pickCredentials = (
  options: Given,
  variables: Given,
  { path, stored, rommCli }: Pick<Settings, "path" | "stored" | "rommCli">,
): Pick<Settings, "credentials" | "credentialsSource"> => {
  const given = mergeCredentials(options, variables)
  if (hasCredentials(given)) {
    return {
      credentials: Either.right(given),
      credentialsSource: hasCredentials(options) ? "the options" : inEnvironment,
    }
  }
  if (stored.token !== undefined) {
    const token = from(`the token in ${path}`, parseToken(stored.token))
    return { credentials: Either.all({ token }), credentialsSource: path }
  }
  const fromRommCli = rommCli?.credentials ?? Either.right({})
  return {
    credentials: Either.map(fromRommCli, (found) => ({ ...given, ...found })),
    credentialsSource: rommCli?.source,
  }
}

const ownVariables = Effect.all({
  config: configVariables,
  credentials: fromVariables,
  caFile: variable("ROMM_CA_FILE"),
  insecure: parsedVariable("ROMM_INSECURE", parseSwitch),
})

const ownAddress = (options: Options, inVariable: string | undefined, file: File, path: string) => {
  const typed = [
    { source: "the url option", text: options.url },
    { source: "ROMM_URL", text: inVariable },
    { source: path, text: unlessBlank(file.url) },
  ].find(({ text }) => text !== undefined)
  if (typed?.text === undefined) return Either.right(undefined)
  const named = typed.source === path ? `url in ${path}` : "the server's address"
  return Either.map(from(named, parseAddress(typed.text)), (url) => ({ url, source: typed.source }))
}

/** Reads every source. It touches no network. */
export const resolve = (options: Options): Effect.Effect<Settings, SettingsError | NoServer, FileSystem.FileSystem> =>
  Effect.gen(function* () {
    const paths = yield* settingsPaths
    const path = options.settingsFile || paths.ours
    const useFiles = options.settingsFile !== false
    const file = useFiles ? yield* readFile(path) : {}
    const variables = yield* ownVariables

    const own = yield* ownAddress(options, variables.config.url, file, path)
    const rommCli = own === undefined && useFiles ? yield* readRommCli(paths.rommCli) : undefined
    const server = own ?? rommCli
    if (server === undefined) return yield* new NoServer()
    const stored = serverIn(file, server.url)

    // Variables set beside ROMM_URL are for that server, not for another that an option names.
    const isEnvironmentServer =
      variables.config.url === undefined || originOf(variables.config.url) === originOf(server.url)
    const forServer: Partial<typeof variables> = isEnvironmentServer ? variables : {}
    const { credentials, credentialsSource } = pickCredentials(options, forServer.credentials ?? {}, {
      path,
      stored,
      rommCli,
    })
    if (credentialsSource === undefined && hasCredentials(variables.credentials)) {
      yield* Effect.logWarning(
        `The credentials in the environment are for ${variables.config.url}, not for ${server.url}.`,
      )
    }

    const caFile = options.caFile ?? variables.caFile ?? (yield* pathIn(path, unlessBlank(stored.caFile)))
    const chosen = {
      insecure: options.insecure ?? forServer.insecure ?? stored.insecure,
      timeout: options.timeout ?? variables.config.timeout,
    }
    return {
      config: {
        url: server.url,
        openApiBaseUrl: options.openApiBaseUrl ?? forServer.config?.openApiBaseUrl,
        userAgent: options.userAgent ?? variables.config.userAgent,
        verbose: options.verbose ?? variables.config.verbose,
        defaults: {
          ...Record.filter(chosen, Predicate.isNotUndefined),
          ...options.defaults,
        },
        headers: {
          ...(yield* from(`headers in ${path}`, secretHeaders(stored.headers ?? {}))),
          ...forServer.config?.headers,
          ...(yield* from("the extra headers", secretHeaders(options.headers ?? {}))),
        },
        downloadDirectory:
          options.downloadDirectory ??
          (variables.config.downloadDirectory && (yield* expandHome(variables.config.downloadDirectory))) ??
          (yield* pathIn(path, unlessBlank(file.downloadDirectory))) ??
          rommCli?.downloadDirectory,
      },
      urlSource: server.source,
      credentials,
      credentialsSource,
      ca: caFile === undefined ? undefined : yield* readCertificates(caFile),
      path,
      stored,
      rommCli,
    }
  })
