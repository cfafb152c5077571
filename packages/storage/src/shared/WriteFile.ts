/** The one routine that writes a small file in place of one that the user, or another program, may have changed. */
import { isPlatformError, type PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { diskFailed, hasReason, ifPresent } from "./FileErrors.js"
import { fingerprint32 } from "./Fingerprint.js"
import * as Leftovers from "./Leftovers.js"
import * as Publish from "./Publish.js"
import * as Replace from "./Replace.js"
import type { DiskFailed } from "./StorageError.js"

export interface Options<E> extends Replace.Keep {
  /** Whether a lock keeps other writers out. The staged file then has a fixed name, so that kills pile up no litter. */
  readonly isLocked?: boolean | undefined
  /** The file's time of change in milliseconds, if the disk can set one. */
  readonly mtime?: number | undefined
  /** The last step before the staged file, which has this stamp, gets its name. A failure leaves the old file alone. */
  readonly beforePublish?: ((stamp: Replace.Stamp | undefined) => Effect.Effect<unknown, E>) | undefined
}

/** The file that a path leads to, which need not exist. A link into a missing folder fails, as to an unmounted card. */
export const followLinks = (file: string): Effect.Effect<string, PlatformError, FileSystem | Path> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const { basename, dirname, join, resolve } = yield* Path
    const link = yield* Effect.option(fs.readLink(file))
    if (Option.isNone(link)) return file
    const real = yield* ifPresent(fs.realPath(file))
    if (real !== undefined) return real
    const next = resolve(yield* fs.realPath(dirname(file)), link.value)
    return yield* followLinks(join(yield* fs.realPath(dirname(next)), basename(next)))
  })

/**
 * Stages `data` beside the file, and puts it in the file's place. A link stays a link, and the permissions stay too.
 * The result is the path at which the old file is kept, if it had to be.
 */
export const writeFile = <E = never>(
  file: string,
  data: string | Uint8Array,
  { beforePublish, isLocked, mtime, ...keep }: Options<E>,
): Effect.Effect<string | undefined, E | DiskFailed, Replace.Services> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const { basename, dirname, join } = yield* Path
    const publisher = yield* Publish.make
    const destination = yield* followLinks(file)
    const tag = isLocked ? fingerprint32(basename(destination)) : crypto.randomUUID()
    const staged = join(dirname(destination), Leftovers.stagedName(tag))
    // No sync looks for leftovers where a link leads, and a file that was read may have been read from its aside.
    const mayBeAside = destination !== file || (keep.unless && !(yield* Replace.stampOf(destination)))
    if (mayBeAside) yield* Leftovers.recover(destination, keep)
    return yield* Effect.gen(function* () {
      yield* publisher.stage(staged, data, (yield* ifPresent(fs.stat(destination)))?.mode)
      if (mtime !== undefined) yield* Effect.ignore(fs.utimes(staged, new Date(mtime), new Date(mtime)))
      if (beforePublish !== undefined) yield* beforePublish(yield* Replace.stampOf(staged))
      return yield* Effect.zipLeft(Replace.replace(staged, destination, keep), publisher.flushFoldersOf([destination]))
    }).pipe(
      // A sync that starts meanwhile takes the staged file for a leftover.
      Effect.retry({ times: 1, while: (error) => isPlatformError(error) && hasReason(error, "NotFound") }),
      Effect.onError(() => Effect.ignore(fs.remove(staged))),
    )
  }).pipe(
    Effect.mapError((error) => (isPlatformError(error) ? diskFailed(file, error) : error)),
    Effect.uninterruptible,
  )
