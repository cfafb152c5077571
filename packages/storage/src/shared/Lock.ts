/** Taking the locks of `Disk`: at once for a folder that a run works in, or in turn for a file that many update. */
import type { PlatformError } from "@effect/platform/Error"
import * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"
import type * as Scope from "effect/Scope"
import { Disk, type Lock } from "./Disk.js"
import { diskFailed } from "./FileErrors.js"
import { type DiskFailed, Locked } from "./StorageError.js"

export interface FolderLock {
  /** Fails if another process has taken the lock over. */
  readonly confirm: Effect.Effect<void, Locked | DiskFailed>
}

/** Holds `lockFile` until the scope closes. Errors name the folder, which is what the user knows. */
export const folder = (
  directory: string,
  lockFile: string,
): Effect.Effect<FolderLock, Locked | DiskFailed, Disk | Scope.Scope> => {
  const namingFolder = Effect.mapError((error: Locked | PlatformError) =>
    error._tag === "Locked" ? new Locked({ path: directory, holder: error.holder }) : diskFailed(directory, error),
  )
  return Effect.flatMap(Disk, (disk) => disk.lock(lockFile)).pipe(
    Effect.map((lock) => ({ confirm: namingFolder(lock.confirm) })),
    namingFolder,
  )
}

const whileLocked = Schedule.spaced("10 millis").pipe(Schedule.jittered, Schedule.upTo("1 minute"))

/** Runs `use` while holding `lockFile`. It waits a minute for other holders, and starts again if it loses the lock. */
export const inTurn = <A, E extends { readonly _tag: string }>(
  lockFile: string,
  use: (lock: Lock) => Effect.Effect<A, E>,
): Effect.Effect<A, E | Locked | PlatformError, Disk> =>
  // An attempt that is interrupted halfway would leave the lock file behind.
  Effect.flatMap(Disk, (disk) => Effect.uninterruptible(disk.lock(lockFile))).pipe(
    Effect.flatMap(use),
    Effect.scoped,
    Effect.retry({ while: (error) => error._tag === "Locked", schedule: whileLocked }),
  )
