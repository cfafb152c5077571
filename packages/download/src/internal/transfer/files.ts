import type { PlatformError } from "@effect/platform/Error"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import type * as Disk from "../../Disk.js"
import { DiskFailed } from "../../DownloadError.js"
import type { Hash } from "../../Hasher.js"
import type { Range } from "./ranges.js"

const codeOf = ({ cause }: PlatformError): unknown => (Predicate.hasProperty(cause, "code") ? cause.code : undefined)

/** Whether a write failed for lack of room, or of quota. */
export const isOutOfRoom = (error: PlatformError): boolean => codeOf(error) === "ENOSPC" || codeOf(error) === "EDQUOT"

/** Whether the file is held open elsewhere, as virus scanners on Windows do for a moment with each new file. */
export const isHeldOpen = (error: PlatformError): boolean => codeOf(error) === "EBUSY" || codeOf(error) === "EPERM"

/** A platform's error as a download's. */
export const diskFailed = (path: string, cause: PlatformError): DiskFailed =>
  new DiskFailed({ path, detail: cause.description ?? cause.message, cause })

/** Succeeds with `undefined` where there is no such file. */
export const ifPresent = <A, R>(
  effect: Effect.Effect<A, PlatformError, R>,
): Effect.Effect<A | undefined, PlatformError, R> =>
  Effect.catchIf(
    effect,
    (error) => error._tag === "SystemError" && error.reason === "NotFound",
    () => Effect.succeed(undefined),
  )

/** Feeds a range of a file to a hash, and gives the position reached, which is short if the file is. */
export const hashRange = (file: Disk.File, [start, end]: Range, hash: Hash): Effect.Effect<number, PlatformError> =>
  Effect.gen(function* () {
    const buffer = new Uint8Array(Math.min(end - start, 2 * 1024 * 1024))
    let position = start
    while (position < end) {
      const bytes = yield* file.read(position, buffer.subarray(0, end - position))
      if (bytes.length === 0) break
      hash.update(bytes)
      position += bytes.length
    }
    return position
  })
