/** Keeps the saves in a folder in step with the server's, and loses none. */
import * as Chunk from "effect/Chunk"
import type * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Saves from "#client/generated/Saves"
import { RommClient } from "#client/RommClient"
import type { RommConfig } from "#client/RommConfig"
import type { RommError } from "#client/RommError"
import type * as Download from "#download/Download"
import type { DiskFailed, Locked } from "#download/DownloadError"
import type { InvalidSelection, UnknownPlatform, UnsafeName } from "#library/LibraryError"
import { serverSaveOf } from "./internal/server.js"
import { sync } from "./internal/sync.js"
import { listVersions } from "./internal/versions.js"
import type { AmbiguousSave, Garbled, KeepsChanging, NewerRecord, SaveTooLarge } from "./SaveError.js"
import type { SaveLayout } from "./SaveLayout.js"

/** The games' folder, with one folder a platform. It holds the record and, in the default layout, the saves. */
export interface Folder {
  readonly directory: string
  /** Other names for platforms' folders, by `fs_slug` or slug. */
  readonly folders?: Readonly<Record<string, string>> | undefined
}

/** What to sync, and how. */
export interface Options extends Folder {
  /** Where the saves lie. Default `SaveLayout.standard`. */
  readonly layout?: SaveLayout | undefined
  /** By ROM id, the file that is launched, where the device has it at a path of its own. Relative to `directory`. */
  readonly launched?: ReadonlyMap<number, string> | undefined
  /** Only the saves of the games at these paths, and of `roms`. A file that namesakes share counts as theirs. */
  readonly games?: ReadonlyArray<string> | undefined
  /** Downloads saves only for games that are on the device. Default false. */
  readonly presentOnly?: boolean | undefined
  /** Gives the outcomes that a sync would have, and changes nothing on either side. Default false. */
  readonly dryRun?: boolean | undefined
  /** Default: the slot that each game was last synced in, or else `autosave`, as in other clients. */
  readonly slot?: string | undefined
  /** Settles every conflict for this side. The other version is kept as a backup. */
  readonly prefer?: "local" | "server" | undefined
  /** Passes on a save that is blank, or holds less than half of what it replaces. By default that is a conflict. */
  readonly allowShrunk?: boolean | undefined
  /** Syncs although the saves' own folder is missing or empty, where five or more were. Default false. */
  readonly allowEmptyFolder?: boolean | undefined
  /** Only the saves of these ROM ids. An empty list counts as left out. */
  readonly roms?: ReadonlyArray<number> | undefined
  /** Extensions that mark a save, beside the usual ones. */
  readonly extensions?: ReadonlyArray<string> | undefined
  /** What RomM shows for this device, given when it is registered. Default `romm-effect`. */
  readonly deviceName?: string | undefined
  /** Whether `deviceName` replaces the name under which the device is registered already. By default it never does. */
  readonly replacesName?: ((registered: string) => boolean) | undefined
  /** What RomM shows beside the saves that are uploaded. */
  readonly emulator?: string | undefined
}

/** A local file and its slot on the server. */
export interface Save {
  readonly path: string
  readonly rom_id: number
  readonly slot: string
  /** What happened and what to do about it, in words. Every conflict and every skipped save has it. */
  readonly advice?: string | undefined
  /** For a skipped save, a more exact reason than `reason`. Later releases may add others. */
  readonly detail?: SkipDetail | undefined
  /** The id of the server's version that was skipped, or taken from another slot. `restore` takes it. */
  readonly save_id?: number | undefined
  /** The file's former path, if it followed its game to a new name. */
  readonly movedFrom?: string | undefined
}

/** Why a save is skipped, where no `SkipReason` says it exactly. */
export type SkipDetail =
  | "OtherSlot"
  | "UnknownSlot"
  | "NotOnDevice"
  | "HiddenRom"
  | "FolderSave"
  | "SharedCard"
  | "Misplaced"
  | "UnknownFolder"
  | "UnknownFile"

/** Why the sync does not choose a side by itself. */
export type ConflictReason = "BothChanged" | "NeverSynced" | "ServerWentBack" | "EmptyOnServer" | "Refused"

/** Why a file or a slot is not synced. */
export type SkipReason = "NoPlatform" | "NoRom" | "NameTaken" | "Empty" | "Untracked"

/** One side of a conflict. */
export interface Side {
  readonly size: number
  /** When it was written, by that side's own clock. */
  readonly updated_at: DateTime.Utc
  /** The name of the device that uploaded the server's version, if RomM knows it. */
  readonly device?: string | undefined
}

/** How one save ended. `backup` holds the file that was replaced, and `serverCopy` the other side of a conflict. */
export type Outcome =
  | (Save & { readonly _tag: "Unchanged" | "Uploaded" })
  | (Save & { readonly _tag: "Downloaded"; readonly backup: string | undefined })
  | (Save & {
      readonly _tag: "Conflict"
      readonly reason: ConflictReason
      readonly serverCopy: string | undefined
      readonly local?: Side | undefined
      readonly server?: Side | undefined
      /** Whether `allowShrunk` would settle it. */
      readonly hasShrunk?: boolean | undefined
    })
  | (Partial<Save> & { readonly _tag: "Skipped"; readonly reason: SkipReason })
  | (Partial<Save> & { readonly _tag: "Failed"; readonly error: Failure })

/** Why one save was not synced. */
export type Failure = AmbiguousSave | Garbled | KeepsChanging | SaveTooLarge | UnsafeName | DiskFailed | RommError

/** Why a sync could not start, or go on. */
export type SyncError = InvalidSelection | UnknownPlatform | Locked | NewerRecord | DiskFailed | RommError

/** What a sync needs. `NodeRomm.layer` provides it all. */
export type Services = RommClient | RommConfig | Download.Services

/** Syncs as the Stream is run, one outcome a save. A conflict or a failure of one save stops no other. */
export const events = (options: Options): Stream.Stream<Outcome, SyncError, Services> => sync(options)

/**
 * Syncs, and gives every outcome.
 *
 * @example
 * import { Effect } from "effect"
 * import { SaveSync } from "romm-effect"
 *
 * const conflicts = SaveSync.run({ directory: "saves" }).pipe(
 *   Effect.map((outcomes) => outcomes.filter((outcome) => outcome._tag === "Conflict")),
 * )
 */
export const run = (options: Options): Effect.Effect<ReadonlyArray<Outcome>, SyncError, Services> =>
  Effect.map(Stream.runCollect(sync(options)), Chunk.toReadonlyArray)

/** A version of a save on the server. */
export interface Version {
  readonly id: number
  readonly rom_id: number
  /** The ROM's platform and path there, such as `gb/Quest.gb`. Undefined if the user can no longer see the ROM. */
  readonly game: string | undefined
  /** Undefined for a save without a slot, as RomM's web player makes. */
  readonly slot: string | undefined
  readonly file_name: string
  readonly size: number
  readonly updated_at: DateTime.Utc
  /** The name of the device that uploaded it. */
  readonly device: string | undefined
  readonly emulator: string | undefined
  /** Whether it is the latest in its slot. */
  readonly isLatest: boolean
}

/** Every version of the user's saves, or of these ROMs' saves. They come by game and slot, the latest first. */
export const list = (
  options: Pick<Options, "roms"> = {},
): Effect.Effect<ReadonlyArray<Version>, RommError, RommClient> => listVersions(options.roms ?? [])

/**
 * Puts a version from any slot where its game's emulator looks, after a backup of the file there. Then it syncs the
 * game, which makes that version the latest for every device.
 */
export const restore = (
  id: number,
  options: Omit<Options, "roms" | "games" | "prefer" | "presentOnly">,
): Effect.Effect<ReadonlyArray<Outcome>, SyncError, Services> =>
  Effect.gen(function* () {
    const restore = serverSaveOf(yield* (yield* RommClient).call(Saves.get({ id })))
    const events = sync({ ...options, restore, roms: [restore.rom_id], games: [], presentOnly: false, prefer: "local" })
    return Chunk.toReadonlyArray(yield* Stream.runCollect(events))
  })
