/** A download to disk from start to end: skip or lock, transfer, verify, publish. */
import { isPlatformError, type PlatformError } from "@effect/platform/Error"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Ref from "effect/Ref"
import { Disk } from "#storage/shared/Disk"
import { diskFailed, isOutOfSpace, isTooLarge, tooLarge } from "#storage/shared/FileErrors"
import * as FreeSpace from "#storage/shared/FreeSpace"
import type { Options, Progress, Result, Services } from "../../Download.js"
import { ChecksumMismatch, DiskFull, type DownloadError, Locked } from "../../DownloadError.js"
import { checksumOf, verify } from "../../shared/Verify.js"
import { advise } from "../advise.js"
import * as Ranges from "../ranges.js"
import { startOver } from "../transfer/events.js"
import { discard, inspect } from "./existing.js"
import * as PartialFile from "./partialFile.js"
import { fetchMissing, type Report } from "./pipeline.js"
import { type SideFiles, sideFiles } from "./sideFiles.js"

/** Only FAT has a limit that a file may pass, so smaller files do not ask. */
const largestOnEveryDisk = 2 ** 32 - 1

const fetchAndPublish = Effect.fnUntraced(function* <R>(options: Options<R>, files: SideFiles, report: Report) {
  const { destination, size } = options
  const source = options.source.id
  const algorithm = checksumOf(options)?.algorithm
  const lock = yield* (yield* Disk).lock(files.lock)
  const partial = yield* PartialFile.open(files, lock, { source, size, algorithm })
  const transferred = yield* Ref.make(0)

  const fetch = (mayGuess: boolean) =>
    Effect.gen(function* () {
      yield* fetchMissing({ options, directory: files.directory, partial, mayGuess, report, transferred })
      yield* options.onTransferred ?? Effect.void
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
  const written = { size: Ranges.count(partial.held().ranges), transferred: yield* Ref.get(transferred) }
  return { path: destination, skipped: false, verification, ...written, ...(backup && { backup }) }
}, Effect.scoped)

const skipOrFetch = Effect.fnUntraced(function* <R>(options: Options<R>, progress: Ref.Ref<Progress>) {
  const { destination } = options
  const files = sideFiles(yield* Path, destination)
  let last: Progress | undefined
  const report: Report = (received, total) => {
    if (received === last?.received && total === last.total) return Effect.void
    last = { received, total }
    options.onProgress?.(received, total)
    return Ref.set(progress, last)
  }
  const explain = (error: PlatformError) =>
    Effect.flatMap(Ref.get(progress), ({ received, total = 0 }) =>
      Effect.fail(
        isOutOfSpace(error)
          ? new DiskFull({ directory: files.directory, needed: Math.max(1, total - received) })
          : diskFailed(destination, error),
      ),
    )

  const existing = yield* inspect(destination, options.force ? {} : options)
  if (existing !== undefined) {
    yield* Effect.ignore(discard(destination))
    yield* report(existing.size, existing.size)
    return {
      path: destination,
      skipped: true,
      transferred: 0,
      size: existing.size,
      verification: existing.verification,
    }
  }
  const { size = 0 } = options
  const dropPartial = Effect.ignore(discard(destination))
  if (size > largestOnEveryDisk && size > (yield* FreeSpace.limits(files.directory)).largestFile) {
    return yield* Effect.zipRight(dropPartial, tooLarge(destination))
  }
  return yield* fetchAndPublish(options, files, report).pipe(
    Effect.tapError((error) => (isPlatformError(error) && isTooLarge(error) ? dropPartial : Effect.void)),
    Effect.catchIf(isPlatformError, explain),
    Effect.catchTag("Locked", ({ holder }) => new Locked({ path: destination, holder })),
  )
})

/** Downloads one file, and keeps `progress` up to date. */
export const run = <R>(
  options: Options<R>,
  progress: Ref.Ref<Progress>,
): Effect.Effect<Result, DownloadError, R | Services> =>
  skipOrFetch(options, progress).pipe(
    Effect.withSpan("Download.run", { attributes: { source: options.source.id }, captureStackTrace: false }),
  )
