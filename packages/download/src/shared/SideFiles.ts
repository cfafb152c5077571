/** Clearing up the side files of killed downloads, for a caller that may never download into their folder again. */
import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type { Disk } from "#storage/shared/Disk"
import { isBatchFile, removeStaged } from "../internal/batch/staging.js"
import { discardUseless } from "../internal/file/existing.js"
import { sideFiles } from "../internal/file/sideFiles.js"

const pattern = /^((.+)\.[0-9a-f]{8}\.part)(\.json|\.next|\.lock)?$/s

export const isSideFile = (name: string): boolean => isBatchFile(name) || (name.includes(".part") && pattern.test(name))

/** The names of the files that have side files among `names`. A long name is found only if it is `known`. */
export const destinationsOf = (
  path: Path,
  names: ReadonlyArray<string>,
  known: ReadonlyArray<string>,
): ReadonlyArray<string> => {
  const stems = new Map(names.map((name) => pattern.exec(name) ?? []).map(([, partial, stem]) => [partial, stem]))
  return [...stems].flatMap(([partial, stem]) => {
    const isOf = (name: string) => path.basename(sideFiles(path, name).partial) === partial
    return (stem && [stem, ...known].find((name) => name.startsWith(stem) && isOf(name))) ?? []
  })
}

/** Removes the side files among a folder's `names`, apart from those that a download is using or can resume from. */
export const sweep = (
  folder: string,
  names: ReadonlyArray<string>,
  destinations: ReadonlyArray<string>,
): Effect.Effect<void, never, Disk | FileSystem | Path> =>
  Effect.gen(function* () {
    const { join } = yield* Path
    const removals = destinations.map((name) => discardUseless(join(folder, name)))
    // A lock from another machine is watched for ten seconds, so all are watched at once.
    yield* Effect.all(names.some(isBatchFile) ? [removeStaged(folder), ...removals] : removals, { concurrency: 64 })
  })
