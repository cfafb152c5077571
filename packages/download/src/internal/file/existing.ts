/** What is at a destination before a download: the file itself, or what an earlier run left. */
import { isPlatformError, type PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { Disk } from "#storage/shared/Disk"
import { diskFailed, ifPresent, notAFile } from "#storage/shared/FileErrors"
import { hashRange } from "#storage/shared/FileHash"
import { Hasher } from "#storage/shared/Hasher"
import type { Verification } from "../../Checksum.js"
import type { Expectation, Services } from "../../Download.js"
import type { DiskFailed, Locked } from "../../DownloadError.js"
import { checksumOf, verify } from "../../shared/Verify.js"
import { count } from "../ranges.js"
import * as PartialRecord from "./record.js"
import { sideFiles } from "./sideFiles.js"

const asDiskFailed = <A, E, R>(path: string, effect: Effect.Effect<A, E | PlatformError, R>) =>
  Effect.catchIf(effect, isPlatformError, (error) => diskFailed(path, error))

const find = Effect.fnUntraced(function* (path: string, expectation: Expectation) {
  const disk = yield* Disk
  const info = yield* disk.stat(path)
  if (info === undefined && !/(^|\/)\.{0,2}$/.test(path)) return undefined
  if (!info?.isFile) return yield* notAFile(path)
  const { size } = info
  if (size !== (expectation.size ?? size)) return undefined

  const checksum = checksumOf(expectation)
  const hash = checksum && (yield* Hasher).start(checksum.algorithm)
  if (hash !== undefined) {
    yield* Effect.scoped(Effect.flatMap(disk.open(path, "read"), (file) => hashRange(file, [0, size], hash)))
  }
  const verification = yield* verify(path, expectation, hash?.digest())
  if (verification._tag === "Mismatch") return undefined
  return verification._tag === "Verified" || expectation.size !== undefined ? { size, verification } : undefined
})

/** The file at `path`, if there is one and something shows it to be the one expected. */
export const inspect = (
  path: string,
  expectation: Expectation,
): Effect.Effect<{ readonly size: number; readonly verification: Verification } | undefined, DiskFailed, Services> =>
  asDiskFailed(path, find(path, expectation))

/** The bytes that the next download to `destination` may resume from. */
export const held = (destination: string): Effect.Effect<number, DiskFailed, Disk | FileSystem | Path> =>
  asDiskFailed(
    destination,
    Effect.flatMap(Path, (path) => PartialRecord.load(sideFiles(path, destination))),
  ).pipe(Effect.map((record) => (typeof record === "object" ? count(record.ranges) : 0)))

const removeSideFiles = Effect.fnUntraced(function* (destination: string, keepsResumable = false) {
  const disk = yield* Disk
  const fs = yield* FileSystem
  const files = sideFiles(yield* Path, destination)
  const { record, nextRecord, partial, lock } = files
  if (!(yield* Effect.exists([partial, record, lock], (path) => Effect.map(disk.stat(path), Boolean)))) return
  yield* disk.lock(lock)
  const stays = keepsResumable && typeof (yield* PartialRecord.load(files)) === "object"
  for (const path of stays ? [nextRecord] : [record, nextRecord, partial]) yield* ifPresent(fs.remove(path))
}, Effect.scoped)

/** Removes all that downloads to `destination` left beside it. Where there is nothing, nothing is written. */
export const discard = (destination: string): Effect.Effect<void, DiskFailed | Locked, Disk | FileSystem | Path> =>
  asDiskFailed(destination, removeSideFiles(destination))

/** Removes what downloads to `destination` left beside it, unless one is running or could resume from it. */
export const discardUseless = (destination: string): Effect.Effect<void, never, Disk | FileSystem | Path> =>
  Effect.ignore(removeSideFiles(destination, true))
