/** Where each of the server's files goes on the target disk. */
import * as FileSystem from "@effect/platform/FileSystem"
import * as Path from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { fold, localName, tagged } from "#storage/shared/Names"
import type { File, Target } from "../Library.js"
import type { Keep, PathOverrides } from "../shared/FilePlan.js"
import type { ServerFile } from "../shared/LibraryLayout.js"
import type { CollisionIndex } from "../shared/NameCollisions.js"

/** A file's local folders and name, from the server's names alone. Names that collide are all tagged. */
const localNames = ({ names, zipOf }: ServerFile, collisions: CollisionIndex): ReadonlyArray<string> => {
  const { rules } = collisions
  return names.map((name, depth) => {
    const folder = names.slice(0, depth)
    const isFile = depth === names.length - 1
    if (isFile && collisions.isReserved(names)) return tagged(name, rules, "/")
    if (isFile && zipOf !== undefined) {
      const clashes = collisions.count(folder, name) > 0 || collisions.count(folder, zipOf) > 1
      return clashes ? tagged(name, rules, "/") : localName(name, rules)
    }
    return collisions.count(folder, name) > 1 ? tagged(name, rules) : localName(name, rules)
  })
}

/**
 * Gives each file its path under `directory`, and reads each folder at most once. It empties `all` as it goes, so that no
 * file is held in both forms.
 */
export const withLocalPaths = <A>(
  all: Array<ServerFile>,
  options: Target & PathOverrides,
  collisions: CollisionIndex,
  keep: Keep<A>,
): Effect.Effect<ReadonlyArray<A>, never, FileSystem.FileSystem | Path.Path> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem.FileSystem
    const path = yield* Path.Path
    const directory = path.resolve(options.directory)
    const { rules } = collisions

    const entriesOf = yield* Effect.cachedFunction((folder: string) =>
      fs.readDirectory(folder).pipe(
        Effect.orElseSucceed(() => []),
        // HFS+ lists every name decomposed, however it was written.
        Effect.map((names) => ({
          exact: new Set(names.map((name) => name.normalize())),
          folded: new Set(names.map(fold)),
        })),
      ),
    )

    // A colliding name may be gone from the server, but the user's copy of that file must not be written over.
    const avoidingLocalCollisions = (serverFile: ServerFile, planned: ReadonlyArray<string>) =>
      Effect.gen(function* () {
        if (options.known?.(planned.join("/"))) return planned
        const platformDepth = serverFile.rom === undefined ? 2 : 1
        const names = planned.slice(0, platformDepth)
        for (const name of planned.slice(platformDepth)) {
          const { folded, exact } = yield* entriesOf(path.join(directory, ...names))
          const isInOtherCase = folded.has(fold(name)) && !exact.has(name.normalize())
          // Where the disk changes the case of names, a listed one says nothing of whose file it is.
          const isTaken = isInOtherCase && (!rules.changesCase || folded.has(fold(tagged(name, rules))))
          names.push(isTaken ? tagged(name, rules) : name)
        }
        return names
      })

    const fileOf = (serverFile: ServerFile): Effect.Effect<File> =>
      Effect.gen(function* () {
        const { listing, rom, size } = serverFile
        const name = serverFile.names.join("/")
        if (listing._tag === "Left" && listing.left._tag === "UnsafeName") {
          return { name, path: undefined, renamed: false, size, rom }
        }
        const planned = localNames(serverFile, collisions)
        const names = rules.foldsCase ? yield* avoidingLocalCollisions(serverFile, planned) : planned
        return { name, path: path.join(directory, ...names), renamed: names.join("/") !== name, size, rom }
      })

    const kept: Array<A> = []
    all.reverse()
    for (let next = all.pop(); next !== undefined; next = all.pop()) kept.push(keep(yield* fileOf(next), next.listing))
    return kept
  })
