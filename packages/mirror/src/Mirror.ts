/** Makes a folder match a selection of the library. It destroys only files that it wrote and that are unchanged. */
import type * as Effect from "effect/Effect"
import type * as Stream from "effect/Stream"
import type { Rom } from "#client/generated/Roms"
import type { RommClient } from "#client/RommClient"
import type { RommConfig } from "#client/RommConfig"
import type { RommError } from "#client/RommError"
import type * as Download from "#download/Download"
import type { DiskFailed, DiskFull, Locked } from "#download/DownloadError"
import type { JobError, Totals } from "#download/DownloadJob"
import type { DownloadManager } from "#download/DownloadManager"
import type { StoreError } from "#download/DownloadStore"
import type { Selection, Target } from "#library/Library"
import type { MissingOnServer, SelectionError, UnsafeName } from "#library/LibraryError"
import * as syncing from "./internal/sync.js"
import type { MirrorError } from "./MirrorError.js"

/** What the folder should hold. */
export interface Options extends Target {
  readonly selection: Selection
  /** Also the firmware of the selected ROMs' platforms. Default: false. */
  readonly firmware?: boolean | undefined
  /** Folder names for a frontend, by platform: `{ psx: "PS" }`. */
  readonly folders?: Readonly<Record<string, string>> | undefined
  /** Of a game's siblings, only those of the first of these regions that it has. */
  readonly regions?: ReadonlyArray<string> | undefined
  /** For `regions`, a ROM without a metadata match is a sibling of those of its name. Default: false. */
  readonly matchNames?: boolean | undefined
  /** Name a game's folder like its playlist, `Tale.m3u/Tale.m3u`, which ES-DE shows as one game. Default: false. */
  readonly playlistFolders?: boolean | undefined
  /** Remove what the mirror wrote earlier and the selection no longer holds. Default: false. */
  readonly prune?: boolean | undefined
  /** Prune even if many of the files have vanished from the server, which otherwise fails the run. Default: false. */
  readonly allowMassRemoval?: boolean | undefined
  /** Fill the folder even if all its games have vanished, as on a card that is not mounted. Default: false. */
  readonly allowEmptyFolder?: boolean | undefined
  /** Keep a file that differs from the server's, and move it with its game. A save is never replaced. Default: false. */
  readonly keepChanged?: boolean | undefined
  /** Settle every conflict of `keepChanged` for the local file, until the server's changes again. Default: false. */
  readonly keepLocal?: boolean | undefined
  /** With `false`, sizes and times decide, and no ROM is hashed. Default: true. */
  readonly verify?: boolean | undefined
  /** End after the plan, having written nothing at all, or fail if it does not fit on the disk. Default: false. */
  readonly dryRun?: boolean | undefined
  /** Keep the listing in the folder, and ask the server only for what has changed. Default: false. */
  readonly quick?: boolean | undefined
  /**
   * Told of each selected ROM before the plan is made, changed or not. The steps with its id as their `rom` are its
   * local files, and one that `regions` leaves out has none. With `quick`, providers' records such as `igdb_metadata` are null.
   */
  readonly onRom?: ((rom: Rom) => void) | undefined
  /**
   * How many files are given to the manager at a time. Default: 2,000.
   *
   * @deprecated A mirror always queues its files as the manager takes them, so there is no need to set this.
   */
  readonly queueWindow?: number | undefined
}

/** What a folder of firmware should hold. */
export interface FirmwareOptions
  extends Target,
    Pick<
      Options,
      "prune" | "verify" | "dryRun" | "allowMassRemoval" | "allowEmptyFolder" | "keepChanged" | "keepLocal"
    > {
  /** The platforms, each with the folder of its firmware. `""` is `directory` itself: `{ psx: "", dc: "dc" }`. */
  readonly platforms: Readonly<Record<string, string>>
}

/** What becomes of one file. `path` is relative to the folder, with `/` between its parts. */
export type Step = {
  readonly path: string
  readonly size: number
  /** The id of the selected ROM that the file belongs to. Absent for firmware, and for what is no longer selected. */
  readonly rom?: number | undefined
  /** Set when `Leave` or `Move` keeps the player's file. In a `"conflict"`, the server's file has changed too. */
  readonly changed?: "kept" | "conflict" | undefined
} & (
  | { readonly _tag: "Keep" }
  /** `"updated"` replaces the mirror's own, outdated copy. `"differs"` replaces any other file, and sets it aside. */
  | { readonly _tag: "Download"; readonly reason: "new" | "updated" | "differs" }
  /** A file that would be pruned has the same content, and is renamed. */
  | { readonly _tag: "Move"; readonly from: string }
  | { readonly _tag: "Playlist"; readonly discs: ReadonlyArray<string> }
  | { readonly _tag: "Remove" }
  | { readonly _tag: "Leave"; readonly reason: LeaveReason }
  /** There is nothing to fetch or write, which is not the mirror's failure. A `MissingOnServer` may have a `reason`. */
  | { readonly _tag: "Skip"; readonly error: MissingOnServer | MirrorError }
  | { readonly _tag: "Refuse"; readonly error: UnsafeName | MirrorError | DiskFailed }
)

/**
 * Why a file is left as it is, although the selection does not hold it or wants other content.
 * - `no-prune`: pruning was not asked for.
 * - `changed`: it is not as the mirror wrote it, or is a playlist that the mirror did not write.
 * - `linked`: a link leads to it, or it is a selected file under another name.
 * - `empty-selection`: the server listed no ROM at all.
 * - `failures`: some download failed, which may have been the file that replaces this one, or a ROM came without
 *   its id or platform, so that this may be its file.
 */
export type LeaveReason = "no-prune" | "changed" | "linked" | "empty-selection" | "failures"

/** What a run would do. */
export interface Plan {
  /** How many ROMs the folder is to hold. */
  readonly roms: number
  readonly steps: ReadonlyArray<Step>
  /** How many more ROMs `regions` would leave out with `matchNames`, if any. */
  readonly unmatched?: number | undefined
}

/** What a run reports. After `Planned`, each step but `Keep` ends in one `Done` or `Failed`. */
export type Event =
  | { readonly _tag: "Listing"; readonly roms: number }
  /** Files on disk are being hashed. Both figures are bytes. */
  | { readonly _tag: "Checking"; readonly checked: number; readonly total: number }
  | { readonly _tag: "Planned"; readonly plan: Plan }
  | { readonly _tag: "Progress"; readonly totals: Totals }
  /** The step as it was taken, which is `Leave` if it proved unsafe. `backup` is where a replaced file is kept. */
  | {
      readonly _tag: "Done"
      readonly step: Step
      readonly download?: Download.Result | undefined
      readonly backup?: string | undefined
    }
  | { readonly _tag: "Failed"; readonly step: Step; readonly error: JobError | UnsafeName | MirrorError }

/** Why a run as a whole failed. One file's failure is an event. */
export type RunError = SelectionError | RommError | MirrorError | Locked | DiskFailed | DiskFull | StoreError

/** The services that a mirror needs. `NodeRomm.layer` provides them all. */
export type Services = RommClient | RommConfig | DownloadManager | Download.Services

/** Plans a run and carries it out. Interrupting it leaves the downloads resumable. */
export const run = (options: Options): Stream.Stream<Event, RunError, Services> => syncing.sync(options)

/** The same for a folder that holds only firmware, laid out as an emulator needs it. */
export const runFirmware = (options: FirmwareOptions): Stream.Stream<Event, RunError, Services> => syncing.sync(options)

/**
 * What `run` would do now. This reads the folder, and writes nothing.
 *
 * @example
 * import { Effect } from "effect"
 * import { Mirror } from "romm-effect"
 *
 * const missing = Mirror.plan({ directory: "roms", selection: { platforms: ["gb"] } }).pipe(
 *   Effect.map(({ steps }) => steps.filter((step) => step._tag === "Download")),
 * )
 */
export const plan = (options: Options): Effect.Effect<Plan, RunError, Services> => syncing.plan(options)
