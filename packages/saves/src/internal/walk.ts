/** Listing a folder to any depth, however its links are tangled. */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { joined } from "#library/shared/Paths"
import { Disk, type Listed } from "#storage/shared/Disk"
import { hasReason } from "#storage/shared/FileErrors"
import type { Services } from "#storage/shared/Replace"

/** Looks at a folder's names before they are listed, and says whether it may have changed them. */
export type Tidy = (folder: string, names: ReadonlyArray<string>) => Effect.Effect<boolean, never, Services>

const read = Effect.fnUntraced(function* (folder: string) {
  const [fs, disk] = [yield* FileSystem, yield* Disk]
  const asLinks = (names: ReadonlyArray<string>) => names.map((name): Listed => ({ name, type: "link" }))
  return yield* Effect.catchIf(
    disk.list?.(folder) ?? Effect.map(fs.readDirectory(folder), asLinks),
    (error) => hasReason(error, "NotFound") || hasReason(error, "BadResource"),
    () => Effect.succeed([]),
  )
})

/**
 * The paths below `start`, written with `/`, but for hidden names. Each real folder is read once. A link to one that
 * was read shows the same names, and a link to a folder above itself is not followed. Only `start` has to be readable.
 */
export const walk = (
  start: string,
  recursive: boolean,
  tidy?: Tidy,
): Effect.Effect<ReadonlyArray<string>, PlatformError, Services> =>
  Effect.gen(function* () {
    const [fs, { join, sep }] = [yield* FileSystem, yield* Path]
    const realPath = (path: string) => Effect.orElseSucceed(fs.realPath(path), () => path)
    const found: Array<string> = []
    /** By its real path, each folder that was read, and the range of `found` that it holds. */
    const visited = new Map<string, { readonly folder: string; readonly from: number; to: number }>()
    const links: Array<{ readonly path: string; readonly parent: string }> = []

    const enter: (folder: string, real: string) => Effect.Effect<void, PlatformError, Services> = Effect.fnUntraced(
      function* (folder, real) {
        const earlier = visited.get(real)
        if (earlier !== undefined) {
          for (const path of found.slice(earlier.from, earlier.to))
            found.push(folder + path.slice(earlier.folder.length))
          return
        }
        const range = { folder, from: found.length, to: found.length }
        visited.set(real, range)
        const at = join(start, folder)
        const first = yield* read(at)
        const isChanged =
          tidy !== undefined &&
          (yield* tidy(
            at,
            first.map(({ name }) => name),
          ))
        for (const { name, type } of isChanged ? yield* read(at) : first) {
          if (name.startsWith(".")) continue
          const path = joined(folder, name)
          found.push(path)
          if (recursive && type === "link") links.push({ path, parent: real })
          if (recursive && type === "folder") yield* Effect.ignore(enter(path, join(real, name)))
        }
        range.to = found.length
      },
    )

    const top = recursive ? yield* realPath(start) : start
    yield* enter("", top)
    // The links come last, and entering one may add more.
    for (const { parent, path } of links) {
      const real = yield* realPath(join(start, path))
      const leadsUp = [top, parent].some((folder) => join(folder, sep).startsWith(join(real, sep)))
      if (!leadsUp) yield* Effect.ignore(enter(path, real))
    }
    return found
  })
