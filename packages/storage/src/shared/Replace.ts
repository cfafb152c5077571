/**
 * Replacing and removing files that the user may have changed, even a moment ago. Looking at a file and then acting on
 * its name leaves a gap, so the file is first moved aside, where nobody else writes, and judged there. A rename over
 * the old file would never leave the name free, but would destroy a file that an editor had just renamed there.
 * `Leftovers` finishes or undoes what a kill cuts short.
 */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as AsideNames from "./AsideNames.js"
import { Disk } from "./Disk.js"
import { againIfFull, hasReason, ifPresent, isOutOfSpace, whileHeldOpen } from "./FileErrors.js"
import { hashFile } from "./FileHash.js"
import type { Hasher } from "./Hasher.js"
import * as Publish from "./Publish.js"

/** A file's size, and its time of change in milliseconds. */
export interface Stamp {
  readonly size: number
  readonly mtime: number
}

/** Where a replaced file is kept. */
export interface Keep {
  /** The backup goes to `.romm/replaced/` in this folder, under the path that the file has from here. */
  readonly directory: string
  /** A file that still has this size and time is one that may be dropped. */
  readonly unless?: Stamp | undefined
}

export type Services = Disk | FileSystem | Hasher | Path

const randomName = (): string => crypto.randomUUID().slice(-12)

export const stampOf = (file: string): Effect.Effect<Stamp | undefined, PlatformError, FileSystem> =>
  Effect.map(
    ifPresent(Effect.flatMap(FileSystem, (fs) => fs.stat(file))),
    (info) => info && { size: Number(info.size), mtime: Option.getOrUndefined(info.mtime)?.getTime() ?? Number.NaN },
  )

/** Whether a file is there, and has this size and time. */
export const hasStamp = (
  file: Stamp | undefined,
  expected: { readonly size?: number | undefined; readonly mtime?: number | undefined } | undefined,
): boolean => file !== undefined && file.size === expected?.size && file.mtime === expected.mtime

export const unlink = (file: string) =>
  Effect.flatMap(Disk, (disk) =>
    whileHeldOpen(againIfFull(disk.unlink?.(file) ?? Effect.flatMap(FileSystem, (fs) => fs.remove(file)))),
  )

/**
 * Renames a file that nobody else writes, unless the new name is taken, and says whether it did. A link refuses a taken
 * name in one step. FAT has no links, so there a look comes just before the rename.
 */
export const moveIfFree = (from: string, to: string): Effect.Effect<boolean, PlatformError, Disk | FileSystem> =>
  Effect.flatMap(FileSystem, (fs) =>
    Effect.matchEffect(fs.link(from, to), {
      onSuccess: () => Effect.as(Effect.ignore(unlink(from)), true),
      onFailure: (error) =>
        hasReason(error, "AlreadyExists")
          ? Effect.succeed(false)
          : Effect.flatMap(Disk, (disk) => disk.stat(to)).pipe(
              Effect.flatMap((taken) => (taken ? Effect.succeed(false) : Effect.as(fs.rename(from, to), true))),
              whileHeldOpen,
            ),
    }),
  )

/** Gives a file a new name in its folder, which a user who finds it after a crash can make sense of. */
const moveAside = (
  file: string,
  purpose: AsideNames.Purpose,
): Effect.Effect<string | undefined, PlatformError, FileSystem | Path> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const path = yield* Path
    const asides = AsideNames.namesFor(path.basename(file), purpose).map((name) => path.join(path.dirname(file), name))
    const attempts = asides.map((aside) => Effect.as(whileHeldOpen(fs.rename(file, aside)), aside))
    return yield* ifPresent(Effect.firstSuccessOf(attempts))
  })

/** Drops the file that was moved aside from `file` if nothing is lost with it. Otherwise says where it is kept. */
export const dropOrKeep = (
  aside: string,
  file: string,
  keep: Keep,
): Effect.Effect<string | undefined, never, Services> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const path = yield* Path
    const drop = Effect.as(Effect.ignore(unlink(aside)), undefined)
    const stamp = yield* stampOf(aside)
    if (stamp === undefined || stamp.size === 0 || hasStamp(stamp, keep.unless)) return yield* drop

    const digest = yield* hashFile(aside, "sha1")
    const isCopy = (other: string) =>
      Effect.gen(function* () {
        return (yield* stampOf(other))?.size === stamp.size && (yield* hashFile(other, "sha1")) === digest
      }).pipe(Effect.orElseSucceed(() => false))
    if (yield* isCopy(file)) return yield* drop

    const inside = path.relative(keep.directory, file)
    const name = path.isAbsolute(inside) || inside.startsWith(`..${path.sep}`) ? path.basename(file) : inside
    const backupIn = (folder: string) => path.resolve(keep.directory, ".romm", "replaced", folder, name)
    const byContent = backupIn(digest.slice(-12))
    if (yield* isCopy(byContent)) return yield* Effect.as(drop, byContent)

    // The user may have gone on to edit an earlier backup.
    const backup = (yield* fs.exists(byContent)) ? backupIn(randomName()) : byContent
    const copy = Effect.zipRight(Publish.keep(aside, backup, path.join(path.dirname(backup), randomName())), drop)
    yield* fs.makeDirectory(path.dirname(backup), { recursive: true })
    // A symbolic link would lead elsewhere from another folder, and no rename leads to another disk.
    if (yield* Effect.isSuccess(fs.readLink(aside))) yield* copy
    else yield* Effect.orElse((yield* Publish.make).commit(aside, backup), () => copy)
    return backup
  }).pipe(Effect.orElseSucceed(() => aside))

/**
 * Gives a flushed and closed file its final name, and says where the file that had the name is kept, if it had to be.
 * After a failure both files are where they were. A crash loses neither.
 */
export const replace = (
  staged: string,
  destination: string,
  keep: Keep,
): Effect.Effect<string | undefined, PlatformError, Services> =>
  Effect.flatMap(moveIfFree(staged, destination), (isMoved) =>
    isMoved ? Effect.succeed(undefined) : replaceTaken(staged, destination, keep),
  ).pipe(Effect.uninterruptible)

const replaceTaken: typeof replace = (staged, destination, keep) =>
  Effect.gen(function* () {
    // A folder is never moved. The rename fails on it, and says why.
    if ((yield* (yield* Disk).stat(destination))?.isFile === false) {
      return yield* Effect.as((yield* FileSystem).rename(staged, destination), undefined)
    }
    const aside = yield* moveAside(destination, "replaced")
    if (aside === undefined) return yield* replace(staged, destination, keep)
    const ofNewcomer = yield* Effect.onError(replace(staged, destination, keep), () =>
      Effect.ignore(moveIfFree(aside, destination)),
    )
    const backup = yield* dropOrKeep(aside, destination, keep)
    return ofNewcomer ?? backup
  })

/** What became of a file that was to be removed or moved. */
export interface Outcome {
  readonly isDone: boolean
  /** Where the file is kept, if it was to stay but another took its name while it was looked at. */
  readonly backup?: string | undefined
}

/** Has `dispose` take a file that has the size and time of `keep.unless`. Any other stays, as does one that it declines. */
const disposeIfSame = (
  file: string,
  keep: Keep,
  purpose: AsideNames.Purpose,
  dispose: (aside: string) => Effect.Effect<boolean, PlatformError, Services>,
): Effect.Effect<Outcome, PlatformError, Services> =>
  Effect.gen(function* () {
    // On a full disk a folder may have no room for the longer name.
    const aside = yield* Effect.catchIf(moveAside(file, purpose), isOutOfSpace, () => Effect.succeed(file))
    if (aside === undefined) return { isDone: false }
    const putBack = aside === file ? Effect.succeed(true) : moveIfFree(aside, file)
    const attempt = Effect.flatMap(stampOf(aside), (stamp) =>
      hasStamp(stamp, keep.unless) ? dispose(aside) : Effect.succeed(false),
    )
    if (yield* Effect.onError(attempt, () => Effect.ignore(putBack))) return { isDone: true }
    return { isDone: false, backup: (yield* putBack) ? undefined : yield* dropOrKeep(aside, file, keep) }
  }).pipe(Effect.uninterruptible)

/** Removes a file if it has the size and time of `keep.unless`. */
export const remove = (file: string, keep: Keep): Effect.Effect<Outcome, PlatformError, Services> =>
  disposeIfSame(file, keep, "replaced", (aside) => Effect.as(unlink(aside), true))

/** Renames a file if it has the size and time of `keep.unless`, and the new name is free. */
export const move = (from: string, to: string, keep: Keep): Effect.Effect<Outcome, PlatformError, Services> =>
  Effect.flatMap(Disk, (disk) => disk.stat(from)).pipe(
    Effect.flatMap((info) =>
      disposeIfSame(from, keep, info?.links === 1 ? "moving" : "replaced", (aside) => moveIfFree(aside, to)),
    ),
  )
