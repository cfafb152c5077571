/** A download to disk from start to end: skip or lock, transfer, verify, publish. */
import { isPlatformError, type PlatformError } from "@effect/platform/Error"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { Disk } from "#storage/shared/Disk"
import { diskFailed, isOutOfSpace, isTooLarge, tooLarge } from "#storage/shared/FileErrors"
import * as FreeSpace from "#storage/shared/FreeSpace"
import { recover } from "#storage/shared/Leftovers"
import type { Options, Progress, Result, Services } from "../../Download.js"
import { ChecksumMismatch, DiskFull, type DownloadError, Locked } from "../../DownloadError.js"
import { checksumOf, verify } from "../../shared/Verify.js"
import { advise } from "../advise.js"
import * as Ranges from "../ranges.js"
import { startOver } from "../transfer/events.js"
import { discard, inspect } from "./existing.js"
import * as PartialFile from "./partialFile.js"
import { fetchMissing } from "./pipeline.js"
import { type SideFiles, sideFiles } from "./sideFiles.js"

/** Receives a download's progress. In the phase `Finishing`, all bytes have come and are being checked and flushed. */
export type Report = (phase: "Running" | "Finishing", bytes: Progress) => Effect.Effect<void>

/** Only FAT has a limit that a file may pass, so smaller files do not ask. */
const largestOnEveryDisk = 2 ** 32 - 1

const fetchAndPublish = Effect.fnUntraced(function* <R>(options: Options<R>, files: SideFiles, report: Report) {
  const { destination, size } = options
  const source = options.source.id
  const algorithm = checksumOf(options)?.algorithm
  const lock = yield* (yield* Disk).lock(files.lock)
  const partial = yield* PartialFile.open(files, lock, { source, size, algorithm })
  let transferred = 0

  const progress = (): Progress => {
    const { ranges, validators } = partial.held()
    return { received: Ranges.count(ranges), total: validators.total ?? size }
  }
  const onWritten = Effect.suspend(() => report("Running", progress()))

  const fetch = Effect.fnUntraced(function* (mayGuess: boolean) {
    transferred += yield* fetchMissing(options, partial, { directory: files.directory, mayGuess, onWritten })
    yield* report("Finishing", progress())
    return yield* verify(files.partial, options, yield* partial.digest)
  })
  const refetch = (mayGuess: boolean) => Effect.zipRight(partial.apply(startOver), fetch(mayGuess))

  let verification = yield* fetch(algorithm !== undefined)
  if (verification._tag === "Mismatch") verification = yield* refetch(true)
  // Parts were joined on the promise of a checksum, which then could not be checked.
  if (verification._tag === "SizeOnly" && partial.held().guessed) verification = yield* refetch(false)
  if (verification._tag === "Mismatch") {
    const { checksum, actual } = verification
    const hashes = { algorithm: checksum.algorithm, expected: checksum.value, actual }
    return yield* advise(options.source, new ChecksumMismatch({ source, partial: files.partial, ...hashes }))
  }

  const backup = yield* partial.publish(options)
  const written = { size: progress().received, transferred }
  return { path: destination, skipped: false, verification, ...written, ...(backup && { backup }) }
}, Effect.scoped)

const skipOrFetch = Effect.fnUntraced(function* <R>(options: Options<R>, onReport: Report) {
  const { destination, size = 0 } = options
  const files = sideFiles(yield* Path, destination)
  let last: Progress | undefined
  const report: Report = (phase, bytes) => {
    if (phase === "Finishing") return onReport(phase, bytes)
    if (bytes.received === last?.received && bytes.total === last.total) return Effect.void
    last = bytes
    options.onProgress?.(bytes.received, bytes.total)
    return onReport(phase, bytes)
  }
  const explain = (error: PlatformError): Effect.Effect<never, DownloadError> => {
    const needed = Math.max(1, (last?.total ?? size) - (last?.received ?? 0))
    return isOutOfSpace(error) ? new DiskFull({ directory: files.directory, needed }) : diskFailed(destination, error)
  }
  const dropPartial = Effect.ignore(discard(destination))

  // A run that was killed while it replaced the file has left its lock.
  if (options.keepReplaced && (yield* Effect.orElseSucceed((yield* Disk).stat(files.lock), () => undefined))) {
    yield* Effect.catchAll(recover(destination, options.keepReplaced), explain)
  }
  const existing = yield* inspect(destination, options.force ? {} : options)
  if (existing !== undefined) {
    yield* dropPartial
    yield* report("Running", { received: existing.size, total: existing.size })
    return { path: destination, skipped: true, transferred: 0, ...existing }
  }
  if (size > largestOnEveryDisk && size > (yield* FreeSpace.limits(files.directory)).largestFile) {
    return yield* Effect.zipRight(dropPartial, tooLarge(destination))
  }
  return yield* fetchAndPublish(options, files, report).pipe(
    Effect.tapError((error) => (isPlatformError(error) && isTooLarge(error) ? dropPartial : Effect.void)),
    Effect.catchIf(isPlatformError, explain),
    Effect.catchTag("Locked", ({ holder }) => new Locked({ path: destination, holder })),
  )
})

/** Downloads one file. A file that fails its check is fetched again, so `Running` can follow `Finishing`. */
export const run = <R>(options: Options<R>, report: Report): Effect.Effect<Result, DownloadError, R | Services> =>
  skipOrFetch(options, report).pipe(
    Effect.withSpan("Download.run", { attributes: { source: options.source.id }, captureStackTrace: false }),
  )
