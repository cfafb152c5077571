/** Puts a file on the disk: under a hidden name until it is complete, then under its own in one step. */
import * as Fs from "node:fs"
import * as Path from "node:path"
import { isPlatformError, type PlatformError } from "@effect/platform/Error"
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { DiskFull } from "#download/DownloadError"
import type { Service as Manager } from "#download/DownloadManager"
import { AlreadyExists, BadReference, type MediaError, ProviderFailed } from "#media/MediaError"
import type { File, WriteOptions, Written } from "#media/MediaProvider"
import { sizeOf } from "#storage/shared/Bytes"
import { isOutOfSpace, orAfter } from "#storage/shared/FileErrors"
import { posix, tagged } from "#storage/shared/Names"
import * as Replace from "#storage/shared/Replace"
import * as NodeDownload from "../../NodeDownload.js"
import { pathOf, shownPath, uriOf } from "../../shared/FileUri.js"
import { call, makeFolder, unlink } from "../storage/calls.js"
import { disk, publisher } from "../storage/disk.js"
import { hasCode, lstat, toMediaError } from "./fileErrors.js"
import { copyPrefix, statsOf } from "./items.js"

type Staging = Effect.Effect<Written, MediaError | PlatformError, Scope.Scope>

/** Up to this size, a file is not worth a lock. */
const maxUnlockedSize = 4 * 1024 * 1024

const hidden = (path: string, salt: string): string =>
  Path.join(Path.dirname(path), copyPrefix + tagged(Path.basename(path), { ...posix, maxBytes: 100 }, salt))

/** The hidden name to write under, and a check that it is still ours. */
const stagingOf = (path: string, { download, name, size = Infinity }: File) => {
  const unlocked = (staging: string) => Effect.succeed({ staging, confirm: Effect.void })
  // By the extension, a download tells a wanted web page from a proxy's.
  if (download) return unlocked(hidden(path, download.source.id) + (/\.x?html?$/i.exec(name)?.[0] ?? ""))
  const unique = () => unlocked(hidden(path, crypto.randomUUID()))
  if (size <= maxUnlockedSize) return unique()
  // The same name each time, so that what a killed process left is replaced, and does not fill the disk unseen.
  const staging = hidden(path, "")
  return disk.lock(`${staging}.lock`).pipe(
    Effect.map(({ confirm }) => ({ staging, confirm })),
    Effect.catchTag("Locked", unique),
  )
}

const stream = (staging: string, file: File, { onProgress }: WriteOptions): Staging =>
  Effect.gen(function* () {
    const stats = file.realUri && statsOf.get(file.realUri)
    yield* Effect.addFinalizer(() => Effect.ignore(unlink(staging)))
    const target = yield* orAfter(disk.open(staging, "create"), "NotFound", makeFolder(Path.dirname(staging)))
    // A card's file system has no modes to set.
    if (stats)
      yield* Effect.ignore(call("chmod", staging, (done) => Fs.chmod(staging, Number(stats.mode) & 0o777, done)))
    let size = 0
    yield* Stream.runForEachChunk(file.read(0, file.size ?? Infinity), (chunk) => {
      const parts = Chunk.toReadonlyArray(chunk)
      const position = size
      size += sizeOf(parts)
      return size === position ? Effect.void : Effect.map(target.write(position, parts), () => onProgress(size))
    })
    if (stats)
      yield* Effect.ignore(call("utimes", staging, (done) => Fs.utimes(staging, stats.atime, stats.mtime, done)))
    yield* target.flush
    return { size }
  })

/** The job has no recipe, since one that was restored would stop at the hidden name. Copying again resumes it. */
const download = Effect.fnUntraced(function* (
  manager: Manager,
  staging: string,
  { checksum, renew, size, source }: NonNullable<File["download"]>,
  { onProgress }: WriteOptions,
) {
  yield* disk.lock(`${staging}.lock`)
  const job = yield* Effect.acquireRelease(
    manager.add({
      source,
      size,
      checksum,
      renew:
        renew &&
        ((error) =>
          Effect.map(
            renew(error),
            Option.map((renewal) => ({ ...renewal, recipe: undefined })),
          )),
      destination: staging,
      force: true,
    }),
    (job) => Effect.zipRight(job.pause, Effect.ignore(unlink(staging))),
  )
  // It may be the job of a copy that was interrupted.
  yield* job.resume
  const reporting = Stream.runForEach(job.progress.changes, ({ received }) => Effect.sync(() => onProgress(received)))
  yield* Effect.forkScoped(reporting)
  const { verification, ...result } = yield* job.await
  // The hash of an archive's content may cover only its largest member, which is too little to delete the source on.
  return { size: result.size, verified: verification._tag === "Verified" && verification.of === "bytes" }
})

/** Writes a file, through the manager if it is one to download. */
export const write = (
  manager: Manager,
  path: string,
  file: File,
  options: WriteOptions,
): Effect.Effect<Written, MediaError> => {
  const uri = shownPath(path)
  return Effect.gen(function* () {
    const existing = yield* lstat(path)
    if (existing?.isDirectory()) return yield* new BadReference({ uri, reason: "IsDirectory" })
    if (existing && !existing.isFile() && !existing.isSymbolicLink())
      return yield* new BadReference({ uri, reason: "NotAFile" })
    if (existing && !options.overwrite) return yield* new AlreadyExists({ uri })

    const { confirm, staging } = yield* stagingOf(path, file)
    const written = yield* file.download === undefined
      ? stream(staging, file, options)
      : Effect.mapError(
          download(manager, staging, file.download, options),
          (cause) => new ProviderFailed({ uri, cause }),
        )
    yield* Effect.mapError(confirm, (cause) => new ProviderFailed({ uri, cause }))
    if (options.overwrite && options.keepUnder !== undefined) {
      const keep = { directory: yield* pathOf(options.keepUnder) }
      const backup = yield* Effect.provide(Replace.replace(staging, path, keep), NodeDownload.layer)
      if (options.durable) yield* publisher.flushFoldersOf([path])
      return backup === undefined ? written : { ...written, backup: yield* uriOf(backup) }
    }
    yield* publisher
      .commit(staging, path, { overwrite: options.overwrite === true, flushFolder: options.durable === true })
      .pipe(Effect.catchIf(hasCode("EEXIST"), () => new AlreadyExists({ uri })))
    return written
  }).pipe(
    Effect.scoped,
    Effect.mapError((error) => {
      if (!isPlatformError(error)) return error
      if (!isOutOfSpace(error)) return toMediaError(path)(error)
      return new ProviderFailed({ uri, cause: new DiskFull({ directory: Path.dirname(path), needed: file.size ?? 1 }) })
    }),
  )
}
