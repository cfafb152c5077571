/** A handheld, a card or a PC that is kept ready to play: its games, firmware, covers, game lists and saves. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import type * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import type * as Stream from "effect/Stream"
import type { RommError } from "#client/RommError"
import type { SettingsError } from "#client/SettingsError"
import type * as Download from "#download/Download"
import type { DiskFailed, Locked } from "#download/DownloadError"
import type * as Mirror from "#mirror/Mirror"
import type { CoreOptions } from "#saves/SaveLayout"
import type * as SaveSync from "#saves/SaveSync"
import type { Frontend, Place } from "./Frontend.js"
import * as opening from "./internal/open.js"
import { saveOptionsOf } from "./internal/saves.js"
import * as syncing from "./internal/sync.js"
import type { Profile } from "./Profile.js"

/** A profile, and what it stands for on this machine. Paths are absolute. */
export interface Device {
  readonly directory: string
  readonly profilePath: string
  readonly profile: Profile
  readonly frontend: Frontend
  readonly paths: Readonly<Record<Place, string>>
  /** The `retroarch.cfg` that says where saves go, in place of `paths.saves`. */
  readonly retroarch: string | undefined
}

/** Options of opening a device. */
export interface Options {
  /** The frontends that a profile may name. Default: `Frontend.all`. */
  readonly frontends?: ReadonlyArray<Frontend> | undefined
}

/** Options of `sync`. */
export interface SyncOptions
  extends Pick<Mirror.Options, "verify" | "queueWindow" | "keepLocal" | "allowMassRemoval" | "allowEmptyFolder">,
    Pick<SaveSync.Options, "prefer" | "roms" | "games" | "allowShrunk" | "deviceName" | "replacesName"> {
  /** Report what would change, and write nothing. Default: false. */
  readonly dryRun?: boolean | undefined
  /** Default: true. */
  readonly saves?: boolean | undefined
  /** The core that runs a platform, where RetroArch sorts saves by core and no folder tells which. */
  readonly cores?: CoreOptions["cores"]
}

/** What became of a cover, a list or a playlist of discs. `backup` holds a version that was written by another program meanwhile. */
export type Outcome =
  | { readonly status: "written" | "removed"; readonly backup?: string | undefined }
  | { readonly status: "failed"; readonly problem: string }

/** A part of a sync. */
export type Part = "games" | "firmware" | "lists" | "saves"

/** Why a part could not start, or go on. */
export type PartError = Mirror.RunError | SaveSync.SyncError | SettingsError

/** What a sync reports. A cover or a list that stays as it is has no event. */
export type Event =
  | { readonly _tag: "Games" | "Firmware"; readonly event: Mirror.Event }
  /** The frontend has no folder for this platform, so its games are in one named as on the server. */
  | { readonly _tag: "UnknownPlatform"; readonly slug: string; readonly folder: string }
  | ({ readonly _tag: "Cover" | "List"; readonly path: string } & Outcome)
  | { readonly _tag: "Save"; readonly outcome: SaveSync.Outcome }
  /** The other parts go on, except that firmware, covers and lists wait for the games, and saves for a folder that has vanished. */
  | { readonly _tag: "Failed"; readonly part: Part; readonly error: PartError }

/** Why a sync could not start. */
export type SyncError = SettingsError | Locked | DiskFailed | RommError

/** What a sync needs. `NodeRomm.layer` provides it all. */
export type Services = Mirror.Services

/** Writes a profile, with the folders that the frontend has there now, and nothing else. It replaces no profile. */
export const init = (
  directory: string,
  profile: Profile,
  options?: Options,
): Effect.Effect<Device, SettingsError | DiskFailed, Download.Services> => opening.init(directory, profile, options)

/** Reads the profile of a device's folder. */
export const open = (directory: string, options?: Options): Effect.Effect<Device, SettingsError, FileSystem | Path> =>
  opening.open(directory, options)

/** The nearest device above a game's path whose games' folder holds it. */
export const find = (
  game: string,
  options?: Options,
): Effect.Effect<Option.Option<Device>, SettingsError, FileSystem | Path> => opening.find(game, options)

/** What `Play` and `SaveSync` need to know of a device. It asks nothing of the server. */
export const saveOptions = (
  device: Device,
  options?: Pick<CoreOptions, "cores">,
): Effect.Effect<
  Pick<SaveSync.Options, "directory" | "layout" | "folders" | "launched" | "deviceName">,
  SettingsError | DiskFailed,
  FileSystem | Path
> => saveOptionsOf(device, options)

/**
 * Brings a device up to date as the Stream is run. Interrupting it leaves the downloads resumable.
 *
 * @example
 * import { Effect, Stream } from "effect"
 * import { Device } from "romm-effect/device"
 *
 * const program = Effect.gen(function* () {
 *   const device = yield* Device.init("/media/SHARE", { frontend: "batocera", selection: { collection: "Handheld" } })
 *   yield* Stream.runForEach(Device.sync(device), (event) => Effect.log(event._tag))
 * })
 */
export const sync = (device: Device, options: SyncOptions = {}): Stream.Stream<Event, SyncError, Services> =>
  syncing.sync(device, options)
