/** Which files of a zip need fetching, from one listing of each folder and not a look at each file. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { fold } from "#storage/shared/Names"
import type * as Download from "../../Download.js"
import { inspect } from "../file/existing.js"
import { sideFiles } from "../file/sideFiles.js"
import type { Staging, WantedFile } from "./staging.js"

const endIfCorrect = ({ end, options }: WantedFile) =>
  Effect.match(inspect(options.destination, options), {
    onSuccess: (found) => found && end({ path: options.destination, skipped: true, transferred: 0, ...found }),
    onFailure: () => end(undefined),
  })

/**
 * Sweeps each folder, and ends the files that are there already. One that a download has begun, or whose place cannot
 * be read, ends without a result: fetched alone, it resumes or says what is wrong.
 */
export const survey = (files: Iterable<WantedFile>, staging: Staging): Effect.Effect<void, never, Download.Services> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const path = yield* Path
    const listings = new Map<string, ReadonlySet<string>>()
    const present: Array<WantedFile> = []

    // A disk may list a name in another case than it was given. A false match costs only a look at the file.
    const foldedNames = (folder: string) => Effect.map(fs.readDirectory(folder), (names) => names.map(fold))

    for (const file of files) {
      const { destination, force } = file.options
      const folder = path.dirname(destination)
      if (!listings.has(folder)) yield* staging.sweep(file.options)
      const names = listings.get(folder) ?? new Set(yield* Effect.orElseSucceed(foldedNames(folder), () => []))
      listings.set(folder, names)

      if (names.size === 0) continue
      const isListed = (file: string) => names.has(fold(path.basename(file)))
      const { lock, partial } = sideFiles(path, destination)
      if (isListed(partial) || isListed(lock)) file.end(undefined)
      else if (!force && isListed(destination)) present.push(file)
    }
    yield* Effect.forEach(present, endIfCorrect, { concurrency: 4, discard: true })
  })
