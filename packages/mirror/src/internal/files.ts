/** The file operations that only a mirror needs. Paths are relative to its folder. */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type { Algorithm } from "#download/Checksum"
import type { DiskFailed } from "#download/DownloadError"
import { Disk } from "#storage/shared/Disk"
import { againIfFull, diskFailed, ifPresent, notAFile } from "#storage/shared/FileErrors"
import { hashFile } from "#storage/shared/FileHash"
import type { Hasher } from "#storage/shared/Hasher"
import { datedBack } from "#storage/shared/Ledger"
import { fold } from "#storage/shared/Names"
import type * as Replace from "#storage/shared/Replace"

/** What `stat` tells of a file. */
export interface Stamp extends Replace.Stamp {
  /** With `size` and `mtime`, recognises one file under two names. A `realName` stands in where the number cannot. */
  readonly inode: number | string
}

export interface Files {
  readonly directory: string
  readonly absolute: (path: string) => string
  readonly relative: (absolute: string) => string
  /** `undefined` if nothing is there. */
  readonly stamp: (path: string) => Effect.Effect<Stamp | undefined, DiskFailed>
  /** Whether anything is at a path. What cannot be looked at counts as there. */
  readonly isThere: (path: string) => Effect.Effect<boolean>
  /** `algorithm:hex`. */
  readonly digest: (path: string, algorithm: Algorithm) => Effect.Effect<string, DiskFailed>
  /** Whether the file, or a folder between it and the mirror's, is a link. */
  readonly isLinked: (path: string) => Effect.Effect<boolean>
  /** Dates a file back, and says what it is then. The time stays as it was on a disk that cannot set one. */
  readonly backdate: (path: string, stamp: Stamp) => Effect.Effect<Stamp | undefined, DiskFailed>
  /** One text for all the names that lead to a file through links or in another case. */
  readonly realName: (path: string) => Effect.Effect<string>
  /** Removes the folders above a path that are now empty, short of the platform's. */
  readonly removeEmptyFolders: (path: string) => Effect.Effect<void>
}

/** Equal for two names of one file. */
export const fileIdentityOf = ({ inode, mtime, size }: Stamp): string => `${inode} ${mtime} ${size}`

export const makeFiles = (directory: string): Effect.Effect<Files, never, Disk | FileSystem | Hasher | Path> =>
  Effect.gen(function* () {
    const disk = yield* Disk
    const fs = yield* FileSystem
    const { join, sep } = yield* Path
    const services = yield* Effect.context<Disk | FileSystem | Hasher | Path>()
    const prefix = join(directory, sep)
    const absolute = (path: string) => prefix + (sep === "/" ? path : path.replaceAll("/", sep))
    const failingAt = (path: string) => Effect.mapError((error: PlatformError) => diskFailed(absolute(path), error))

    const stamp: Files["stamp"] = (path) =>
      Effect.matchEffect(fs.stat(absolute(path)), {
        onFailure: (error) => ifPresent(Effect.fail(error)).pipe(failingAt(path)),
        onSuccess: ({ ino, mtime, size, type }) =>
          type === "File"
            ? Effect.succeed({
                size: Number(size),
                mtime: Option.getOrUndefined(mtime)?.getTime() ?? Number.NaN,
                inode: Option.getOrUndefined(ino) ?? 0,
              })
            : notAFile(absolute(path)),
      })

    const digest: Files["digest"] = (path, algorithm) =>
      hashFile(absolute(path), algorithm).pipe(
        Effect.map((hex) => `${algorithm}:${hex}`),
        Effect.provide(services),
        failingAt(path),
      )

    // Stops at the first folder that holds anything, even a save that was written a moment ago.
    const removeEmptyFolders = (path: string): Effect.Effect<void, PlatformError> =>
      Effect.gen(function* () {
        const names = path.split("/").slice(0, -1)
        if (names.length < 2 || disk.removeEmptyFolder === undefined) return
        yield* ifPresent(againIfFull(disk.removeEmptyFolder(absolute(names.join("/")))))
        yield* removeEmptyFolders(names.join("/"))
      })

    const backdate: Files["backdate"] = (path, { mtime }) => {
      const time = new Date(datedBack(mtime))
      return Effect.zipRight(Effect.ignore(fs.utimes(absolute(path), time, time)), stamp(path))
    }

    const isLinked: Files["isLinked"] = (path) =>
      Effect.gen(function* () {
        const expected = join(yield* fs.realPath(directory), path)
        const real = yield* fs.realPath(absolute(path))
        if (real.normalize() === expected.normalize()) return false
        if (fold(real) !== fold(expected)) return true
        // Either the disk spells the names in another case, or a link leads to such a name.
        const steps = path.split("/").map((_, index, names) => names.slice(0, index + 1).join("/"))
        return yield* Effect.exists(steps, (step) => Effect.isSuccess(fs.readLink(absolute(step))))
      }).pipe(Effect.orElseSucceed(() => true))

    return {
      directory,
      absolute,
      relative: (path) => path.slice(prefix.length).replaceAll(sep, "/"),
      stamp,
      isThere: (path) => Effect.match(stamp(path), { onSuccess: Boolean, onFailure: () => true }),
      digest,
      isLinked,
      backdate,
      realName: (path) => Effect.match(fs.realPath(absolute(path)), { onSuccess: fold, onFailure: () => fold(path) }),
      removeEmptyFolders: (path) => Effect.ignore(removeEmptyFolders(path)),
    }
  })
