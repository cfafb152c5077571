/** Everything a Node program needs to use a RomM server, wired from options, the environment and the settings file. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { HttpClient } from "@effect/platform/HttpClient"
import type { Path } from "@effect/platform/Path"
import type { IllegalArgumentException } from "effect/Cause"
import * as Config from "effect/Config"
import type { ConfigError } from "effect/ConfigError"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Redacted from "effect/Redacted"
import type { RommAuth } from "#client/RommAuth"
import type { RommClient } from "#client/RommClient"
import type * as RommConfig from "#client/RommConfig"
import type { ScanSocket } from "#client/ScanSocket"
import type { NoServer, SettingsError } from "#client/SettingsError"
import type * as Download from "#download/Download"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import * as Library from "#library/Library"
import { layerProcessorTime } from "./internal/processorTime.js"
import { layerClient } from "./internal/settings/layers.js"
import * as NodeDownload from "./NodeDownload.js"
import * as NodeScanSocket from "./NodeScanSocket.js"
import { resolve, type Settings } from "./shared/Settings.js"

/** Each option overrides its variable and the settings file. docs/configuration.md has them side by side. */
export interface Options extends Omit<RommConfig.Options, "url"> {
  readonly url?: string | undefined
  readonly token?: string | Redacted.Redacted<string> | undefined
  readonly tokenFile?: string | undefined
  /** A key for a gateway, sent in the header `keyHeader`. */
  readonly key?: string | Redacted.Redacted<string> | undefined
  readonly keyHeader?: string | undefined
  readonly username?: string | undefined
  readonly password?: string | Redacted.Redacted<string> | undefined
  /** How the username and password sign in. Default `"grant"`. */
  readonly passwordMethod?: "grant" | "basic" | "session" | undefined
  /** The certificate of a private CA, in PEM or DER. */
  readonly caFile?: string | undefined
  /** Skips verifying the server's certificate. */
  readonly insecure?: boolean | undefined
  /** For each attempt of an API call. */
  readonly timeout?: Duration.DurationInput | undefined
  /** Another settings file, or `false` to read neither ours nor romm-cli's settings. */
  readonly settingsFile?: string | false | undefined
  readonly downloads?: DownloadManager.Options | undefined
  /** Keeps the download queue in this file, so that it outlives the process. */
  readonly queueFile?: string | undefined
}

/** What the layers provide. */
export type Services =
  | RommClient
  | RommConfig.RommConfig
  | RommAuth
  | ScanSocket
  | Library.Library
  | DownloadManager.DownloadManager
  | Download.Services
  | HttpClient
  | FileSystem
  | Path

/** Why building the layers can fail. It reads files but never the network, so a server that is down is no failure. */
export type LayerError = NoServer | SettingsError | IllegalArgumentException

const layerServer = (settings: Settings) =>
  Layer.provideMerge(NodeScanSocket.layer({ ca: settings.ca }), layerClient(settings))

/**
 * The usual services, from the options, then the environment, then the settings file.
 *
 * @example
 * import { Effect } from "effect"
 * import { Library } from "romm-effect"
 * import { NodeRomm } from "romm-effect/node"
 *
 * const RommLive = NodeRomm.layer({ url: "https://romm.example.com", downloads: { concurrency: 2 } })
 * await Library.run({ all: true }, { directory: "roms" }).pipe(Effect.provide(RommLive), Effect.runPromise)
 */
export const layer = (options: Options = {}): Layer.Layer<Services, LayerError> =>
  Library.layer.pipe(
    Layer.provideMerge(DownloadManager.layer(options.downloads)),
    Layer.provide(
      options.queueFile === undefined
        ? Layer.fresh(DownloadStore.layerMemory)
        : DownloadStore.layerFile(options.queueFile),
    ),
    Layer.provideMerge(Layer.unwrapEffect(Effect.map(resolve(options), layerServer))),
    Layer.provideMerge(NodeDownload.layer),
    Layer.provideMerge(layerProcessorTime),
  )

/** The usual services, from the environment and the settings file. */
export const layerConfig: Layer.Layer<Services, LayerError> = layer()

/**
 * `layer`, with options from an application's own `Config` values.
 *
 * @example
 * import { Config } from "effect"
 * import { NodeRomm } from "romm-effect/node"
 *
 * const Backup = NodeRomm.layerWithConfig({
 *   url: Config.string("BACKUP_URL"),
 *   token: Config.redacted("BACKUP_TOKEN"),
 * })
 */
export const layerWithConfig = (config: Config.Config.Wrap<Options>): Layer.Layer<Services, ConfigError | LayerError> =>
  Layer.unwrapEffect(Effect.map(Config.unwrap<Options>(config), layer))
