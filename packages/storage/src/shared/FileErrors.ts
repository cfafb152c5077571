/** Telling the file system's errors apart. */
import { isPlatformError, type PlatformError, type SystemErrorReason } from "@effect/platform/Error"
import * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import * as Schedule from "effect/Schedule"
import { DiskFailed } from "./StorageError.js"

const codeOf = ({ cause }: PlatformError): unknown => (Predicate.hasProperty(cause, "code") ? cause.code : undefined)

/** Whether a write failed for lack of free space, or of quota. */
export const isOutOfSpace = (error: PlatformError): boolean => codeOf(error) === "ENOSPC" || codeOf(error) === "EDQUOT"

/** Whether an error, or its cause, is the system's word for a full disk. */
export const isFullDisk = (error: unknown): boolean =>
  isPlatformError(error) ? isOutOfSpace(error) : Predicate.hasProperty(error, "cause") && isFullDisk(error.cause)

/** Succeeds with none where the disk is full. */
export const ifRoom = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<Option.Option<A>, E, R> =>
  Effect.catchIf(Effect.asSome(effect), isFullDisk, () => Effect.succeedNone)

/** Repeats a removal once. A full disk that copies on write may refuse one until it has freed earlier ones. */
export const againIfFull = <A, R>(removal: Effect.Effect<A, PlatformError, R>): Effect.Effect<A, PlatformError, R> =>
  Effect.catchIf(removal, isOutOfSpace, () => removal)

/** Whether a write failed because the disk holds no file that large. */
export const isTooLarge = (error: PlatformError): boolean => codeOf(error) === "EFBIG"

/** Whether the file is held open elsewhere, as virus scanners on Windows do for a moment with each new file. */
const isHeldOpen = (error: unknown): boolean =>
  isPlatformError(error) && (codeOf(error) === "EBUSY" || codeOf(error) === "EPERM")

/** About 30 seconds in all: a scanner reads a large file to its end. */
const whileScanned = Schedule.exponential("25 millis").pipe(
  Schedule.union(Schedule.spaced("1 second")),
  Schedule.intersect(Schedule.recurs(35)),
)

/** Repeats a rename or a removal for as long as a virus scanner may hold the file open. */
export const whileHeldOpen = <A, E, R>(attempt: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  // Starting a schedule costs more than a rename, so the first attempt has none.
  Effect.catchIf(attempt, isHeldOpen, () => Effect.retry(attempt, { while: isHeldOpen, schedule: whileScanned }))

/** Whether a system call failed for this reason. */
export const hasReason = (error: PlatformError, reason: SystemErrorReason): boolean =>
  error._tag === "SystemError" && error.reason === reason

/** Runs `effect` once more after `remedy`, if it fails for `reason`. The usual case then costs one call. */
export const orAfter = <A, R>(
  effect: Effect.Effect<A, PlatformError, R>,
  reason: SystemErrorReason,
  remedy: Effect.Effect<unknown, PlatformError>,
): Effect.Effect<A, PlatformError, R> =>
  Effect.catchIf(
    effect,
    (error) => hasReason(error, reason),
    () => Effect.zipRight(remedy, effect),
  )

/** The error of a file that the disk cannot hold, however much is free. */
export const tooLarge = (path: string, cause?: PlatformError): DiskFailed =>
  new DiskFailed({ path, detail: "the disk holds no file this large", reason: "TooLarge", cause })

/** The error of a path at which a file is expected, and something else lies. */
export const notAFile = (path: string): DiskFailed =>
  new DiskFailed({ path, detail: "it names a folder or a device, not a file" })

export const diskFailed = (path: string, cause: PlatformError): DiskFailed =>
  isTooLarge(cause)
    ? tooLarge(path, cause)
    : new DiskFailed({ path, detail: cause.description ?? cause.message, cause })

/** Succeeds with `undefined` where there is no such file. */
export const ifPresent = <A, R>(
  effect: Effect.Effect<A, PlatformError, R>,
): Effect.Effect<A | undefined, PlatformError, R> =>
  Effect.catchIf(
    effect,
    (error) => hasReason(error, "NotFound"),
    () => Effect.succeed(undefined),
  )
