/** A RomM library on the download queue: choose ROMs, and fetch their files into a folder laid out as the server's. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import * as Context from "effect/Context"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import type * as Option from "effect/Option"
import type * as Stream from "effect/Stream"
import type { Subscribable } from "effect/Subscribable"
import type { Rom, RomFileCategory } from "#client/generated/Roms"
import { RommClient } from "#client/RommClient"
import { RommConfig } from "#client/RommConfig"
import type { RommError } from "#client/RommError"
import { perServer } from "#client/shared/ServerLayer"
import type { Result } from "#download/Download"
import type { DiskFailed } from "#download/DownloadError"
import type { Batch, Controls, Job, JobError, Totals } from "#download/DownloadJob"
import { type AddError, DownloadManager, type Request, type RestoreOptions } from "#download/DownloadManager"
import { makeLibrary } from "./internal/library.js"
import type { InvalidCursor, InvalidSelection, MissingOnServer, SelectionError, UnsafeName } from "./LibraryError.js"
import { changesOf } from "./shared/Changes.js"
import { romIdIn } from "./shared/RemoteFile.js"
import { selectRoms } from "./shared/Select.js"

/** The library service. */
export class Library extends Context.Tag("romm-effect/Library")<Library, Service>() {}

/** The operations of {@link Library}, each described at the function of its name. */
export interface Service {
  readonly plan: <E = never, R = never>(
    roms: Roms<E, R>,
    options: Layout,
  ) => Effect.Effect<ReadonlyArray<Planned>, E | InvalidSelection | PlanError, R>
  readonly download: <E = never, R = never>(
    roms: Roms<E, R>,
    options: Options,
  ) => Effect.Effect<Downloads, E | InvalidSelection | PlanError | AddError, R>
  readonly downloadFirmware: (
    options: FirmwareOptions,
  ) => Effect.Effect<Downloads, SelectionError | PlanError | AddError>
  readonly restore: (options?: Pick<RestoreOptions, "paused">) => Effect.Effect<Batch, AddError>
}

/** Which ROMs. Several fields narrow each other. At least one must name something, and an empty list does not. */
export interface Selection {
  /** ROM ids. */
  readonly roms?: ReadonlyArray<number> | undefined
  /** Folder names (`fs_slug`) or slugs. */
  readonly platforms?: ReadonlyArray<string> | undefined
  /** The name of a regular, smart or virtual collection. */
  readonly collection?: string | undefined
  /** Text in a ROM's name or file name. */
  readonly search?: string | undefined
  readonly all?: boolean | undefined
  /** Also the ROMs that the user has hidden in RomM. One that `roms` names is always selected. Default: false. */
  readonly hidden?: boolean | undefined
}

/** Options of `select`. */
export interface SelectOptions {
  /**
   * Told, after the last selected ROM, of each that is left out only because it is hidden. This costs a request, whose
   * failure is ignored.
   */
  readonly onHidden?: ((rom: Rom) => void) | undefined
}

/** Options of `changes`. */
export interface ChangesOptions {
  /** From the `Done` of an earlier call. Without one, every ROM is added. */
  readonly cursor?: string | undefined
  /** Compare every ROM if that was last done this long ago, to find what the server does not report. Default: never. */
  readonly fullAfter?: Duration.DurationInput | undefined
}

/** How a selection differs from the last time. A call names no ROM twice, and ends with `Done`. */
export type Change =
  | { readonly _tag: "Added"; readonly rom: Rom }
  /** With `isAnotherGame`, a new database has given the id to another game, so what you hold under it is not this one's. */
  | { readonly _tag: "Updated"; readonly rom: Rom; readonly isAnotherGame?: boolean | undefined }
  /** It was deleted, or has left the selection. */
  | { readonly _tag: "Removed"; readonly id: number }
  /** Store `cursor` together with the changes before it. `full` tells whether every ROM was listed. */
  | { readonly _tag: "Done"; readonly cursor: string; readonly full: boolean }

/** One ROM or many. One that was listed without its files is looked up. */
export type Roms<E = never, R = never> = Rom | Iterable<Rom> | Stream.Stream<Rom, E, R>

/** A folder to download into. */
export interface Target {
  readonly directory: string
  /**
   * Which names the folder can hold. By default the folder is probed. `"portable"` suits files that will be copied
   * to Windows, macOS or an exFAT card; `"posix"` changes only names of over 255 bytes.
   */
  readonly names?: "auto" | "posix" | "portable" | undefined
}

/** Which of a ROM's files, and where. */
export interface Layout extends Target {
  /** Only files of these categories. A file without one counts as `"game"`. Default: all. */
  readonly categories?: ReadonlyArray<RomFileCategory> | undefined
  /** Fetch a ROM of several files as the server's zip, which has no hash to check. Default: false. */
  readonly zip?: boolean | undefined
}

/** How files are queued. */
export interface Queueing extends Pick<Request, "connections" | "force" | "paused" | "priority" | "verify"> {}

/** Options of `download`. */
export interface Options extends Layout, Queueing {}

/** Options of `downloadFirmware`. */
export interface FirmwareOptions extends Target, Queueing {
  /** Folder names (`fs_slug`) or slugs. Default: every platform. */
  readonly platforms?: ReadonlyArray<string> | undefined
}

/** A file on the server, and its place in the folder. */
export interface File {
  /** Its path as the server spells it, from the platform's folder or `bios` down: `gb/Pocket Quest.gb`. */
  readonly name: string
  /** The absolute local path. A file with an unsafe name has none. */
  readonly path: string | undefined
  /** Whether `path` spells some part of `name` differently, to fit the disk. */
  readonly renamed: boolean
  /** In bytes. A zip's is not known beforehand. */
  readonly size: number | undefined
  /** Absent for firmware. */
  readonly rom: Pick<Rom, "id" | "name" | "fs_name"> | undefined
}

/** A file with the request that fetches it, or the reason that there is none. */
export interface Planned {
  readonly file: File
  readonly request: Either.Either<Request, MissingOnServer | UnsafeName>
}

/** The files of one call, handled as one job. */
export interface Downloads extends Controls {
  /** Every file, with its job unless it is missing on the server or its name was refused. */
  readonly files: ReadonlyArray<File & { readonly job: Job | undefined }>
  /** The ROMs that have no files, each with its `reason`: physical games and empty folders. They are no failure. */
  readonly skipped?: ReadonlyArray<MissingOnServer> | undefined
  /** The saves among the ROMs that the folder holds already. They may be the player's, so they are not in `files`. */
  readonly kept?: ReadonlyArray<File> | undefined
  /** Over the files that have a job. `changes` gives a few values a second at most, and ends when they all have. */
  readonly progress: Subscribable<Totals>
  /** Each file once, as it ends. A late subscriber misses none. */
  readonly outcomes: Stream.Stream<Outcome>
  /** Waits for every file to end, then gives the results in order, or the error of a file without one. */
  readonly await: Effect.Effect<ReadonlyArray<Result>, FileError>
}

/** How a file ended. */
export interface Outcome {
  readonly file: File
  readonly result: Either.Either<Result, FileError>
}

/** Why one file did not arrive. */
export type FileError = JobError | MissingOnServer | UnsafeName

/** Why no plan could be made: the server could not be asked, or the folder cannot be written to. */
export type PlanError = RommError | DiskFailed

/**
 * Every failure of selecting, queueing and awaiting files, for the signatures of a program that does all three.
 *
 * @example
 * import { Effect } from "effect"
 * import { Library, type RommClient } from "romm-effect"
 *
 * const install = (id: number): Effect.Effect<void, Library.Error, Library.Library | RommClient.RommClient> =>
 *   Library.download(Library.select({ roms: [id] }), { directory: "roms" }).pipe(
 *     Effect.flatMap((downloads) => Effect.asVoid(downloads.await)),
 *   )
 */
export type Error = SelectionError | PlanError | AddError | FileError

/** The services that a library needs. */
export type Services = RommClient | RommConfig | DownloadManager | FileSystem | Path

/** Makes a library. This does no I/O. */
export const make: Effect.Effect<Service, never, Services> = makeLibrary

/** The library of the configured server. */
export const layer: Layer.Layer<Library, never, Services> = perServer(Layer.effect(Library, make), [
  RommConfig,
  RommClient,
  DownloadManager,
])

/**
 * The selected ROMs, with their files. A slug, name or id that the server does not know is an error. A ROM that lacks a
 * needed field comes too, with that field in `unreadable_fields`, so that `download` reports it among the others.
 */
export const select = (
  selection: Selection,
  options?: SelectOptions,
): Stream.Stream<Rom, SelectionError | RommError, RommClient> => selectRoms(selection, options)

/**
 * What was added to a selection, updated in it and removed from it since a cursor, and then the next cursor. ROMs come
 * with their files. If nothing has changed this takes a few small requests, however large the library.
 *
 * @example
 * import { Effect, Stream } from "effect"
 * import { Library } from "romm-effect"
 *
 * const refresh = (cursor?: string) =>
 *   Stream.runForEach(Library.changes({ all: true }, { cursor, fullAfter: "7 days" }), (change) => Effect.log(change._tag))
 */
export const changes = (
  selection: Selection,
  options?: ChangesOptions,
): Stream.Stream<Change, InvalidCursor | SelectionError | RommError, RommClient> => changesOf(selection, options)

/** What `download` would queue. With `names: "auto"` the folder is made, and probed for the names it can hold. */
export const plan = <E = never, R = never>(
  roms: Roms<E, R>,
  options: Layout,
): Effect.Effect<ReadonlyArray<Planned>, E | InvalidSelection | PlanError, R | Library> =>
  Effect.flatMap(Library, (library) => library.plan(roms, options))

/**
 * Queues the ROMs' files for `directory/<platform_fs_slug>/<path inside the platform>`, or none of them if they do
 * not fit together. A stream is read to its end first.
 *
 * @example
 * import { Console, Effect, Stream } from "effect"
 * import { Library } from "romm-effect"
 *
 * const program = Effect.gen(function* () {
 *   const downloads = yield* Library.download(Library.select({ platforms: ["gb"] }), { directory: "roms" })
 *   yield* Stream.runForEach(downloads.outcomes, ({ file, result }) => Console.log(file.name, result._tag))
 * })
 */
export const download = <E = never, R = never>(
  roms: Roms<E, R>,
  options: Options,
): Effect.Effect<Downloads, E | InvalidSelection | PlanError | AddError, R | Library> =>
  Effect.flatMap(Library, (library) => library.download(roms, options))

/**
 * Selects ROMs, queues their files and waits for them all. Interrupting it leaves the jobs in the queue.
 *
 * @example
 * import { Library } from "romm-effect"
 *
 * export const install = (id: number) => Library.run({ roms: [id] }, { directory: "roms" })
 */
export const run = (
  selection: Selection,
  options: Options,
): Effect.Effect<ReadonlyArray<Result>, Error, Library | RommClient> =>
  Effect.flatMap(download(select(selection), options), (downloads) => downloads.await)

/** Queues firmware for `directory/bios/<platform_fs_slug>/`. */
export const downloadFirmware = (
  options: FirmwareOptions,
): Effect.Effect<Downloads, SelectionError | PlanError | AddError, Library> =>
  Effect.flatMap(Library, (library) => library.downloadFirmware(options))

/** Queues the stored jobs of this server again. Those of any other stay in the store. */
export const restore = (options?: Pick<RestoreOptions, "paused">): Effect.Effect<Batch, AddError, Library> =>
  Effect.flatMap(Library, (library) => library.restore(options))

/**
 * The id of the ROM that a job fetches a file of, also after `restore`. None for firmware, and for a job that no
 * library queued.
 *
 * @example
 * import { Stream } from "effect"
 * import { DownloadManager, Library } from "romm-effect"
 *
 * const states = Stream.map(DownloadManager.events, ({ job, state }) => [Library.romIdOf(job), state._tag])
 */
export const romIdOf = (job: Job): Option.Option<number> => romIdIn(job.recipe)
