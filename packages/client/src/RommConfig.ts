/** Where the server is and how to address it. Who we are to it is `RommAuth`'s business. */

import type { ConfigProvider } from "effect/ConfigProvider"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Equal from "effect/Equal"
import * as Layer from "effect/Layer"
import type * as Redacted from "effect/Redacted"
import { structuralRegion } from "effect/Utils"
import type { RequestOptions } from "#http/RequestOptions"
import { NoServer, type SettingsError } from "./SettingsError.js"
import { version } from "./shared/PackageVersion.js"
import { secretHeaders } from "./shared/SecretHeaders.js"
import { parseAddress } from "./shared/ServerAddress.js"
import { configVariables, from } from "./shared/Variables.js"

/** The checked settings of one RomM server. */
export class RommConfig extends Context.Tag("romm-effect/RommConfig")<RommConfig, Service>() {}

/** What `RommConfig` holds. */
export interface Service {
  /** The site as in the browser, such as `https://example.com/romm`: no trailing slash and no `/api`. */
  readonly baseUrl: string
  /** Where to look for the OpenAPI document, if not under `baseUrl`. */
  readonly openApiBaseUrl: string | undefined
  readonly userAgent: string
  /** Whether each request is logged to stderr. */
  readonly verbose: boolean
  /** Headers for an access proxy, by lower-case name. They go to the origin of `baseUrl` alone. */
  readonly headers: Readonly<Record<string, Redacted.Redacted<string>>>
  /** The options of every request that does not set its own. */
  readonly defaults: RequestOptions
  /** Where the user likes ROMs to go, for a program that is not told. */
  readonly downloadDirectory: string | undefined
}

/** Settings as a person gives them. */
export interface Options {
  /** The server's address. Without a scheme, a host on the local network gets `http` and any other `https`. */
  readonly url: string
  readonly openApiBaseUrl?: string | undefined
  readonly userAgent?: string | undefined
  readonly verbose?: boolean | undefined
  readonly headers?: Readonly<Record<string, string | Redacted.Redacted<string>>> | undefined
  readonly defaults?: RequestOptions | undefined
  readonly downloadDirectory?: string | undefined
}

/** Checks and completes the options. */
export const make = (options: Options): Effect.Effect<Service, SettingsError> =>
  Either.gen(function* () {
    const userAgent = options.userAgent?.trim() ?? `romm-effect/${version}`
    yield* from("the user agent", secretHeaders({ "user-agent": userAgent }))
    return {
      baseUrl: yield* from("the server's address", parseAddress(options.url)),
      openApiBaseUrl:
        options.openApiBaseUrl === undefined
          ? undefined
          : yield* from("the OpenAPI address", parseAddress(options.openApiBaseUrl)),
      userAgent,
      verbose: options.verbose ?? false,
      headers: yield* from("the extra headers", secretHeaders(options.headers ?? {})),
      defaults: options.defaults ?? {},
      downloadDirectory: options.downloadDirectory,
    }
  })

/** Settings from the options alone. */
export const layer = (options: Options): Layer.Layer<RommConfig, SettingsError> =>
  Layer.effect(RommConfig, make(options))

const lastRead = new WeakMap<ConfigProvider, Service>()

const fromVariables = Effect.gen(function* () {
  const { url, timeout, ...rest } = yield* configVariables
  if (url === undefined) return yield* new NoServer()
  const config = yield* make({ ...rest, url, defaults: timeout === undefined ? {} : { timeout } })
  // Equal settings stay one object, since the layers above share their services by it.
  const provider = yield* Effect.configProviderWith(Effect.succeed)
  const last = lastRead.get(provider)
  if (last !== undefined && structuralRegion(() => Equal.equals(last, config))) return last
  lastRead.set(provider, config)
  return config
})

/**
 * Settings from `ROMM_URL` and the other variables that docs/configuration.md lists. It reads no file, and each use
 * reads its own `ConfigProvider`.
 */
export const layerConfig: Layer.Layer<RommConfig, SettingsError | NoServer> = Layer.fresh(
  Layer.effect(RommConfig, fromVariables),
)
