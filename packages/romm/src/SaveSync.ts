/** Keeps the saves in a folder in step with the server's, and loses none. */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type * as Download from "#download/Download"
import type { DiskFailed, Locked } from "#download/DownloadError"
import { sync } from "./internal/saves/sync.js"
import type { InvalidSelection, UnknownPlatform, UnsafeName } from "./LibraryError.js"
import type { RommClient } from "./RommClient.js"
import type { RommConfig } from "./RommConfig.js"
import type { RommError } from "./RommError.js"
import type { AmbiguousSave, Garbled, KeepsChanging, NewerRecord, SaveTooLarge } from "./SaveError.js"

/** A folder of saves, each at `<directory>/<platform_fs_slug>/<ROM's fs_name_no_ext>.<extension>`. */
export interface Folder {
  readonly directory: string
  /** Other names for platforms' folders, by `fs_slug` or slug. */
  readonly folders?: Readonly<Record<string, string>> | undefined
}

/** What to sync, and how. */
export interface Options extends Folder {
  /** Default `autosave`, as in other clients. */
  readonly slot?: string | undefined
  /** Settles every conflict for this side. The other version is kept, in the server's history or as a backup. */
  readonly prefer?: "local" | "server" | undefined
  /** Only the saves of these ROM ids. An empty list counts as left out. */
  readonly roms?: ReadonlyArray<number> | undefined
  /** Extensions that mark a save, beside the usual ones. */
  readonly extensions?: ReadonlyArray<string> | undefined
  /** What RomM shows for this device, given when it is registered. Default `romm-effect`. */
  readonly deviceName?: string | undefined
  /** What RomM shows beside the saves that are uploaded. */
  readonly emulator?: string | undefined
}

/** A local file and its slot on the server. */
export interface Save {
  readonly path: string
  readonly rom_id: number
  readonly slot: string
}

/** Why the sync does not choose a side by itself. */
export type ConflictReason = "BothChanged" | "NeverSynced" | "ServerWentBack" | "EmptyOnServer" | "Refused"

/** Why a file or a slot is not synced. */
export type SkipReason = "NoPlatform" | "NoRom" | "NameTaken" | "Empty" | "Untracked"

/** How one save ended. `backup` holds the file that was replaced, and `serverCopy` the other side of a conflict. */
export type Outcome =
  | (Save & { readonly _tag: "Unchanged" | "Uploaded" })
  | (Save & { readonly _tag: "Downloaded"; readonly backup: string | undefined })
  | (Save & { readonly _tag: "Conflict"; readonly reason: ConflictReason; readonly serverCopy: string | undefined })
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

/** Syncs, and gives every outcome. */
export const run = (options: Options): Effect.Effect<ReadonlyArray<Outcome>, SyncError, Services> =>
  Effect.map(Stream.runCollect(sync(options)), Chunk.toReadonlyArray)
