/**
 * Publishing a file: stage it under another name, flush it, rename it, and flush its folder.
 * A crash at any point leaves the old content or the new under the final name.
 */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { utf8 } from "./Bytes.js"
import { Disk, type File, type Service } from "./Disk.js"
import { hasReason, orAfter, whileHeldOpen } from "./FileErrors.js"

/** The steps of publishing. `write` is all of them; a caller that fills its own staged file starts at `commit`. */
export interface Publisher {
  /** Stages and flushes `data`, then commits it, making the folder if need be. A failure leaves no staged file. */
  readonly write: (
    destination: string,
    data: string | Uint8Array,
    options?: WriteOptions,
  ) => Effect.Effect<void, PlatformError>
  /** Writes and flushes a new file with these permissions, making its folder if need be. */
  readonly stage: (staged: string, data: string | Uint8Array, mode?: number) => Effect.Effect<void, PlatformError>
  /** Gives a flushed and closed file its final name. After a failure, the file is still at `staged`. */
  readonly commit: (staged: string, destination: string, options?: CommitOptions) => Effect.Effect<void, PlatformError>
  /** Makes the renames to these files survive a power cut, with one flush for each folder. */
  readonly flushFoldersOf: (files: Iterable<string>) => Effect.Effect<void>
}

export interface CommitOptions {
  /** If false, fails with `AlreadyExists` where the name is taken, and may leave `staged` behind. Default true. */
  readonly overwrite?: boolean | undefined
  /** Default true. Pass false where a lost rename is harmless, or to call `flushFoldersOf` once for many files. */
  readonly flushFolder?: boolean | undefined
}

export interface WriteOptions extends Omit<CommitOptions, "overwrite"> {
  /** Permissions, in force before the first byte is written. */
  readonly mode?: number | undefined
  /** The file to write first. Unique by default; under a lock, a fixed name leaves no litter after a kill. */
  readonly staged?: string | undefined
}

export interface SystemCalls {
  readonly path: Pick<Path, "dirname" | "join">
  /** Opens a new, empty file in place of any other. */
  readonly create: (path: string, mode: number | undefined) => Effect.Effect<File, PlatformError, Scope.Scope>
  /** Makes an empty file, or fails with `AlreadyExists`. */
  readonly createExclusive: (path: string) => Effect.Effect<unknown, PlatformError>
  readonly link: (from: string, to: string) => Effect.Effect<void, PlatformError>
  readonly rename: (from: string, to: string) => Effect.Effect<void, PlatformError>
  readonly remove: (path: string) => Effect.Effect<void, PlatformError>
  readonly makeFolder: (folder: string) => Effect.Effect<unknown, PlatformError>
  readonly flushFolder: (folder: string) => Effect.Effect<void, PlatformError>
}

/** A publisher for an implementation of `Disk`, which cannot ask for services. Others use {@link make}. */
export const fromSystemCalls = (system: SystemCalls): Publisher => {
  const { dirname, join } = system.path
  const discard = (path: string) => Effect.ignore(system.remove(path))

  // Windows and some file systems cannot flush a folder, and order their own metadata.
  const flushFoldersOf: Publisher["flushFoldersOf"] = (files) =>
    Effect.forEach(
      new Set(Array.from(files, (file) => dirname(file))),
      (folder) => Effect.ignore(system.flushFolder(folder)),
      { discard: true },
    )

  /** Unlike a rename, a link refuses a name that is taken. FAT has no links, so there an empty file claims the name. */
  const renameExclusive = (from: string, to: string) =>
    Effect.catchIf(
      system.link(from, to),
      (error) => !hasReason(error, "AlreadyExists") && !hasReason(error, "NotFound"),
      () =>
        Effect.zipRight(
          system.createExclusive(to),
          Effect.tapError(system.rename(from, to), () => discard(to)),
        ),
    )

  const commit: Publisher["commit"] = (staged, destination, options = {}) => {
    const { flushFolder = true, overwrite = true } = options
    const rename = (overwrite ? system.rename : renameExclusive)(staged, destination)
    return whileHeldOpen(rename).pipe(
      Effect.zipRight(flushFolder ? flushFoldersOf([destination]) : Effect.void),
      Effect.uninterruptible,
    )
  }

  const stage: Publisher["stage"] = (staged, data, mode) =>
    Effect.gen(function* () {
      const file = yield* orAfter(system.create(staged, mode), "NotFound", system.makeFolder(dirname(staged)))
      yield* file.write(0, [typeof data === "string" ? utf8(data) : data])
      yield* file.flush
    }).pipe(Effect.scoped)

  const write: Publisher["write"] = (destination, data, options) =>
    Effect.suspend(() => {
      const staged = options?.staged ?? join(dirname(destination), `.${crypto.randomUUID()}.tmp`)
      return stage(staged, data, options?.mode).pipe(
        Effect.zipRight(commit(staged, destination, options)),
        Effect.onError(() => discard(staged)),
        Effect.uninterruptible,
      )
    })

  return { write, stage, commit, flushFoldersOf }
}

const flush = (disk: Service, path: string, mode: "read" | "update") =>
  Effect.scoped(Effect.flatMap(disk.open(path, mode), (file) => file.flush))

/** Makes a folder and those above it, unless it is there. Windows refuses to make a drive's root even then. */
export const makeFolder = (fs: FileSystem, folder: string): Effect.Effect<void, PlatformError> =>
  Effect.catchAll(fs.makeDirectory(folder, { recursive: true }), (error) =>
    Effect.matchEffect(fs.stat(folder), {
      onFailure: () => Effect.fail(error),
      onSuccess: ({ type }) => (type === "Directory" ? Effect.void : Effect.fail(error)),
    }),
  )

/** A publisher that works through the services. */
export const make: Effect.Effect<Publisher, never, Disk | FileSystem | Path> = Effect.gen(function* () {
  const disk = yield* Disk
  const fs = yield* FileSystem
  return fromSystemCalls({
    path: yield* Path,
    // A card's file system has no permissions to set.
    create: (path, mode) =>
      Effect.tap(disk.open(path, "create"), mode === undefined ? Effect.void : Effect.ignore(fs.chmod(path, mode))),
    createExclusive: (path) => fs.writeFileString(path, "", { flag: "wx" }),
    link: (from, to) => fs.link(from, to),
    rename: (from, to) => fs.rename(from, to),
    remove: (path) => fs.remove(path),
    makeFolder: (folder) => makeFolder(fs, folder),
    flushFolder: (folder) => flush(disk, folder, "read"),
  })
})

/**
 * Keeps the content of `path` at `backup`. Where the disk has hard links the backup is one, which also holds what is
 * written into the file until it is replaced. Elsewhere it is a copy, made at `staged`.
 */
export const keep = (
  path: string,
  backup: string,
  staged: string,
): Effect.Effect<void, PlatformError, Disk | FileSystem | Path> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const publisher = yield* make
    const link = Effect.flatMap(fs.realPath(path), (real) => fs.link(real, backup))
    const copy = fs.copyFile(path, staged).pipe(
      Effect.zipRight(flush(yield* Disk, staged, "update")),
      Effect.zipRight(publisher.commit(staged, backup, { flushFolder: false })),
      Effect.onError(() => Effect.ignore(fs.remove(staged))),
    )
    yield* fs.makeDirectory((yield* Path).dirname(backup), { recursive: true })
    yield* Effect.orElse(link, () => copy)
    yield* publisher.flushFoldersOf([backup])
  })
