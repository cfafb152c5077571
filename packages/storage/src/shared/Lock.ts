/** Taking the locks of `Disk`: at once for a folder that a run works in, or in turn for a file that many update. */
import type { PlatformError } from "@effect/platform/Error"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import * as Schedule from "effect/Schedule"
import * as Scope from "effect/Scope"
import { Disk, type Lock } from "./Disk.js"
import { diskFailed, ifRoom } from "./FileErrors.js"
import { type DiskFailed, Locked } from "./StorageError.js"

export interface FolderLock {
  /** False while the disk has had no room for the lock file. */
  readonly isHeld: () => boolean
  /** Fails if another process has the lock. Takes the lock if there was no room for it before, and there is now. */
  readonly confirm: Effect.Effect<void, Locked | DiskFailed>
}

/**
 * Holds `lockFile` until the scope closes. A full disk is no failure, since removals and uploads need no room, and no
 * other process can write there either. Errors name the folder, which is what the user knows.
 */
export const folder: (
  directory: string,
  lockFile: string,
) => Effect.Effect<FolderLock, Locked | DiskFailed, Disk | Scope.Scope> = Effect.fnUntraced(
  function* (directory, lockFile) {
    const disk = yield* Disk
    const turn = yield* Effect.makeSemaphore(1)
    // A lock that is taken late must still outlast whatever is opened from now on.
    const scope = yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.sequential)
    let held: Lock | undefined
    const take = Effect.gen(function* () {
      const attempt = yield* Scope.fork(scope, ExecutionStrategy.sequential)
      held = Option.getOrUndefined(yield* ifRoom(Scope.extend(disk.lock(lockFile), attempt)))
      if (held === undefined) yield* Scope.close(attempt, Exit.void)
    })
    const confirm = Effect.suspend(() => held?.confirm ?? take).pipe(
      Effect.mapError((error) =>
        error._tag === "Locked" ? new Locked({ path: directory, holder: error.holder }) : diskFailed(directory, error),
      ),
      turn.withPermits(1),
    )
    return yield* Effect.as(confirm, { isHeld: () => held !== undefined, confirm })
  },
)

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
