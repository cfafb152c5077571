/** Which files of a batch need fetching, from one listing of each folder and not a look at each file. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { fold } from "#storage/shared/Names"
import type * as Download from "../../Download.js"
import { inspect } from "../file/existing.js"
import { sideFiles } from "../file/sideFiles.js"
import type { OnEnd, Target } from "./staging.js"

/**
 * Ends the files that are there already. One that a download has begun, or whose place cannot be read, ends without a
 * result: fetched alone, it resumes or says what is wrong.
 */
export const survey = <A>(
  files: ReadonlyArray<A>,
  targetOf: (file: A) => Target,
  onEnd: OnEnd<A>,
): Effect.Effect<void, never, Download.Services> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const path = yield* Path
    const listings = new Map<string, ReadonlySet<string>>()
    const present: Array<A> = []

    // A disk may list a name in another case than it was given. A false match costs only a look at the file.
    const foldedNames = (folder: string) => Effect.map(fs.readDirectory(folder), (names) => names.map(fold))

    for (const file of files) {
      const { destination, force } = targetOf(file)
      const folder = path.dirname(destination)
      const names = listings.get(folder) ?? new Set(yield* Effect.orElseSucceed(foldedNames(folder), () => []))
      listings.set(folder, names)

      if (names.size === 0) continue
      const isListed = (file: string) => names.has(fold(path.basename(file)))
      const { lock, partial } = sideFiles(path, destination)
      if (isListed(partial) || isListed(lock)) onEnd(file, undefined)
      else if (!force && isListed(destination)) present.push(file)
    }

    const check = (file: A) => {
      const target = targetOf(file)
      return Effect.match(inspect(target.destination, target), {
        onSuccess: (found) =>
          found && onEnd(file, { path: target.destination, skipped: true, transferred: 0, ...found }),
        onFailure: () => onEnd(file, undefined),
      })
    }
    yield* Effect.forEach(present, check, { concurrency: 4, discard: true })
  })
