/** Clearing up after a run that was killed: the files that it had moved aside, had staged, or was probing with. */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as AsideNames from "./AsideNames.js"
import { Disk } from "./Disk.js"
import * as NamesProbe from "./NamesProbe.js"
import * as Replace from "./Replace.js"

/** As much of a stamp as is known, which may be nothing. */
export type OwnStamp = Parameters<typeof Replace.hasStamp>[1]

/** What a run knows of one folder. */
export interface Owner {
  /** The folder whose `.romm/replaced/` takes the files that have to be kept. */
  readonly directory: string
  /** The names of the run's files, each with the stamp of a version that may be dropped. */
  readonly files: ReadonlyMap<string, OwnStamp>
  /** Whether to settle the files of other names too. Otherwise they are left to the run that knows them. */
  readonly takesAll?: boolean | undefined
  /** Matches the temporary files that only the holder of the run's lock writes. */
  readonly temporary?: RegExp | undefined
}

/** The name under which a small file is written before it is published. */
export const stagedName = (tag: string): string => `.romm-${tag}.new`

const isStaged = (name: string): boolean => /^\.romm-[0-9a-f-]{8,36}\.new$/.test(name)

/** The names in a folder. One that cannot be read has none. */
export const namesIn = (folder: string): Effect.Effect<ReadonlyArray<string>, never, FileSystem> =>
  Effect.flatMap(FileSystem, (fs) => Effect.orElseSucceed(fs.readDirectory(folder), () => []))

/** Undoes a replacement if the name is still free, and otherwise finishes it. */
const settle = Effect.fnUntraced(function* (folder: string, name: string, { directory, files, takesAll }: Owner) {
  const original = AsideNames.originalOf(name, files.keys())
  if (files.has(name) || !(takesAll || files.has(original ?? name))) return
  const { join } = yield* Path
  const [aside, file] = [join(folder, name), join(folder, original ?? name)]
  const info = yield* (yield* Disk).stat(aside)
  if (info?.isFile === false) return
  const hasMoved = AsideNames.isMoving(name) && (info?.links ?? 1) > 1
  if (hasMoved) return yield* Replace.unlink(aside)
  if (original !== undefined && (yield* Replace.moveIfFree(aside, file))) return
  if (Replace.hasStamp(yield* Replace.stampOf(aside), files.get(original ?? name))) return yield* Replace.unlink(aside)
  // A file whose name is lost is kept under the one that it has, and must not pass for a copy of itself.
  const backup = yield* Replace.dropOrKeep(aside, original === undefined ? `${aside}~` : file, { directory })
  if (backup !== undefined)
    yield* Effect.logWarning(`A stopped run left a version of ${file}. It is kept as ${backup}.`)
})

/** Settles the files that were moved aside, among the `names` of a folder. */
export const settleAll = (
  folder: string,
  names: ReadonlyArray<string>,
  owner: Owner,
): Effect.Effect<void, PlatformError, Replace.Services> =>
  Effect.forEach(names.filter(AsideNames.isAside), (name) => Effect.uninterruptible(settle(folder, name, owner)), {
    discard: true,
  })

/** Settles what was moved aside from one file. This lists the file's folder. */
export const recover = (file: string, keep: Replace.Keep): Effect.Effect<void, PlatformError, Replace.Services> =>
  Effect.gen(function* () {
    const { basename, dirname } = yield* Path
    const files = new Map([[basename(file), keep.unless]])
    yield* settleAll(dirname(file), yield* namesIn(dirname(file)), { directory: keep.directory, files })
  })

/**
 * Where a file's content lies if a kill has left it moved aside, for a reader that must change nothing. Readers of the
 * first release have no `Path`, so the path is split by hand.
 */
export const asideOf = (file: string): Effect.Effect<string | undefined, never, FileSystem> => {
  const name = file.replace(/^.*[\\/]/s, "")
  const folder = file.slice(0, file.length - name.length)
  return Effect.map(namesIn(folder || "."), (names) => {
    const aside = names.filter(AsideNames.isAside).find((each) => AsideNames.originalOf(each, [name]) === name)
    return aside && folder + aside
  })
}

const isLitter = (name: string): boolean => name.startsWith(".romm-") && (isStaged(name) || NamesProbe.isScratch(name))

/** Whether `sweep` may do anything about a name. */
export const isLeftover = (name: string): boolean => isLitter(name) || AsideNames.isAside(name)

/**
 * Clears up a folder that holds these names. Another process may be using a staged file or a probe, and then starts
 * that step again. What cannot be cleared up waits for the next run.
 */
export const sweep = (
  folder: string,
  names: ReadonlyArray<string>,
  owner: Owner,
): Effect.Effect<void, never, Replace.Services> =>
  Effect.gen(function* () {
    const { join } = yield* Path
    yield* Effect.catchAll(settleAll(folder, names, owner), ({ message }) =>
      Effect.logWarning(`A file that a stopped run moved aside stays in ${folder}: ${message}`),
    )
    for (const name of names.filter((name) => isLitter(name) || owner.temporary?.test(name))) {
      const remove = NamesProbe.isScratch(name) ? NamesProbe.removeScratch : Replace.unlink
      if (!owner.files.has(name)) yield* Effect.ignore(remove(join(folder, name)))
    }
  })
