/** Carries out a planned copy. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import { memberOf } from "#download/shared/Batching"
import * as Uri from "#uri/Uri"
import type { Copied, CopyOptions } from "../Media.js"
import type { MediaError } from "../MediaError.js"
import type { File, WriteOptions } from "../MediaProvider.js"
import { isFile, type Target, unsupported } from "../shared/Lookup.js"
import { shown, toUri } from "../shared/MediaAddress.js"
import { readRange } from "../shared/MediaBytes.js"
import type { Step } from "./copyPlan.js"

/** One failed file does not stop the rest, but this many in a row suggests that the disk or the server is down. */
const maxFailuresInARow = 5

/** How many small files are handed to the queue at once, which has its own limit on requests. Each holds a lock open. */
const queuedAtOnce = 200

/** The steps that copy files. */
export const filesOf = (steps: ReadonlyArray<Step>): ReadonlyArray<Step<File>> =>
  steps.filter((step): step is Step<File> => isFile(step.from))

/** Copies every file that can be copied, and gives the results in the order of `filesOf`, or the first error. */
export const runCopy = (
  steps: ReadonlyArray<Step>,
  target: Target,
  options: CopyOptions & Pick<WriteOptions, "durable">,
): Effect.Effect<ReadonlyArray<Copied>, MediaError> =>
  Effect.gen(function* () {
    const { makeDirectory, queuesDownloads = false, write } = target.provider
    if (write === undefined) return yield* unsupported(target, "write")
    const { durable, skipExisting = false } = options
    const overwrite = options.overwrite === true && !skipExisting
    const files = filesOf(steps)
    const { base } = target.address
    const directory = files[0]?.to === target.address ? Option.getOrUndefined(Uri.parent(base)) : base
    const keepUnder = options.keepReplaced ? directory : undefined
    const isSkipped = (step: Step) => skipExisting && step.existing !== undefined
    const sizes = files.map((step) => (isSkipped(step) ? 0 : step.from.item.size))
    const total = sizes.reduce((sum, size) => (sum === undefined || size === undefined ? undefined : sum + size), 0)
    let copied = 0

    const copyFile = Effect.fnUntraced(function* (step: Step<File>) {
      const { address, item } = step.from
      const result = { from: toUri(address), to: step.to.base, renamed: step.renamed }
      const skipped: Copied = { ...result, size: item.size ?? 0, skipped: true, verified: false }
      if (isSkipped(step)) return skipped
      let counted = 0
      const onProgress = (bytes: number) => {
        copied += bytes - counted
        counted = bytes
        options.onProgress?.(copied, total)
      }
      const file: File = { ...item, read: (start, end) => readRange(shown(address), item, start, end) }
      return yield* write(step.to.base, file, { overwrite, keepUnder, durable, onProgress }).pipe(
        Effect.map(({ backup, size, verified = false }): Copied => {
          onProgress(size)
          return { ...result, size, skipped: false, verified, ...(backup && { backup }) }
        }),
        Effect.catchTag("AlreadyExists", (error) => (skipExisting ? Effect.succeed(skipped) : error)),
      )
    })

    for (const { existing, from, to } of steps) {
      if (!isFile(from) && existing === undefined) yield* makeDirectory?.(to.base) ?? Effect.void
    }

    let failures = 0
    const results = new Map<Step<File>, Either.Either<Copied, MediaError>>()
    const copyAll = (some: ReadonlyArray<Step<File>>, concurrency: number) =>
      Effect.forEach(
        some,
        (step) =>
          Effect.gen(function* () {
            const result = yield* Effect.either(copyFile(step))
            yield* options.onFile?.(result) ?? Effect.void
            // A file that was listed as unusable says nothing of the disk or the server.
            if (step.from.item.metadata?.unusable === undefined) failures = Either.isLeft(result) ? failures + 1 : 0
            if (Either.isLeft(result) && failures >= maxFailuresInARow) return yield* result.left
            results.set(step, result)
          }),
        { concurrency, discard: true },
      )
    const [single, batched] = Arr.partition(
      files,
      ({ from: { item } }) => queuesDownloads && item.download !== undefined && memberOf(item.download) !== undefined,
    )
    yield* copyAll(batched, queuedAtOnce)
    yield* copyAll(single, Math.max(options.concurrency ?? 4, 1))
    return yield* Either.all(files.flatMap((step) => results.get(step) ?? []))
  })
