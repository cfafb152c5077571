/** Looks at the folder: at every file's size and time, and at the content of those that the state cannot vouch for. */
import * as Arr from "effect/Array"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { Algorithm } from "#download/Checksum"
import type * as Download from "#download/Download"
import type { DiskFailed } from "#download/DownloadError"
import { diskFailed } from "#download/internal/transfer/files"
import { verify as verifyFile } from "#download/internal/transfer/verify"
import { fileOf, isUntouched, passesBySize, type Seen, type Sight, type Slot, type Stray, vouches } from "./decide.js"
import { coarsestTick, type Files, type Stamp } from "./files.js"
import type { Entry, Recorder } from "./state.js"
import { isAvailable, type Want } from "./wanted.js"

/** What to look at, and how closely. */
export interface Survey {
  readonly files: Files
  readonly entries: ReadonlyMap<string, Entry>
  readonly wants: ReadonlyArray<Want>
  readonly strays: ReadonlyArray<Entry>
  readonly verify: boolean
  readonly prune: boolean
  /** Takes each file that is recognised, so that an interrupted survey need not start over. */
  readonly record: Recorder
  readonly onChecked: (checked: number, total: number) => void
}

/** The state admits no other algorithm. */
const algorithmOf = (digest: string) => digest.slice(0, digest.indexOf(":")) as Algorithm

/** A few fibers that each take many paths cost far less than a fiber a path. */
const stampAll = (files: Files, paths: ReadonlyArray<string | undefined>) => {
  const stamp = (path: string | undefined) =>
    path === undefined ? Effect.succeed(path) : Effect.merge(files.stamp(path))
  const batches = Arr.chunksOf(paths, 256)
  return Effect.map(
    Effect.forEach(batches, (batch) => Effect.forEach(batch, stamp), { concurrency: 32 }),
    Arr.flatten,
  )
}

const glance = (stamp: Stamp | DiskFailed | undefined, entry: Entry | undefined, vouched: boolean): Sight => {
  if (stamp === undefined || "_tag" in stamp) return stamp
  const intact = isUntouched(entry, stamp)
  return { size: stamp.size, mtime: stamp.mtime, inode: stamp.inode, intact, matches: intact && vouched }
}

/** Surveys the folder. It changes no file. */
export const survey = (
  options: Survey,
): Effect.Effect<
  { readonly slots: ReadonlyArray<Slot>; readonly strays: ReadonlyArray<Stray> },
  DiskFailed,
  Download.Services
> =>
  Effect.gen(function* () {
    const { entries, files, record, verify, wants } = options

    const isIntact = (entry: Entry | undefined, file: Seen, digest: Files["digest"]) =>
      entry?.digest === undefined || entry.size !== file.size || !verify
        ? Effect.succeed(file.intact)
        : Effect.map(digest(entry.path, algorithmOf(entry.digest)), (now) => now === entry.digest)

    const examine = ({ entry, want }: Slot, file: Seen) =>
      Effect.gen(function* () {
        const { checksum, edition, path, rom, size } = want
        const hashed = yield* Effect.cachedFunction((algorithm: Algorithm) => files.digest(path, algorithm))
        const intact = yield* isIntact(entry, file, (_, algorithm) => hashed(algorithm))
        if (file.size !== size) return { ...file, intact }

        const mayHash = verify || want.origin._tag === "Playlist"
        const digest = mayHash ? yield* hashed(checksum?.algorithm ?? "sha1") : undefined
        const verdict =
          intact && vouches(entry, want, verify)
            ? undefined
            : yield* verifyFile(files.absolute(path), { checksum }, digest?.slice(digest.indexOf(":") + 1)).pipe(
                Effect.catchTag("SystemError", "BadArgument", (error) => diskFailed(files.absolute(path), error)),
              )
        const matches = verdict?._tag === "SizeOnly" ? passesBySize(entry, want, intact) : verdict?._tag !== "Mismatch"
        if (!matches) return { ...file, intact }

        const isRacy = file.mtime % 1000 === 0 && Math.abs((yield* Clock.currentTimeMillis) - file.mtime) < coarsestTick
        const written = entry?.written === true && intact
        yield* record([{ path, size, mtime: isRacy ? undefined : file.mtime, edition, digest, rom, written }])
        return { ...file, intact, matches }
      })

    const examineStray = ({ entry }: Stray, file: Seen) =>
      Effect.zipWith(isIntact(entry, file, files.digest), files.isLinked(entry.path), (intact, linked) => ({
        ...file,
        intact,
        linked,
      }))

    const stamps = yield* stampAll(files, [
      ...wants.map((want) => (isAvailable(want) ? want.path : undefined)),
      ...options.strays.map(({ path }) => path),
    ])
    const slots = wants.map((want, index) => {
      const entry = entries.get(want.path)
      return { want, entry, sight: glance(stamps[index], entry, vouches(entry, want, verify)) }
    })
    const strays = options.strays.map((entry, index) => ({
      entry,
      sight: glance(stamps[wants.length + index], entry, false),
    }))

    const doubtful = [...slots, ...(options.prune ? strays.filter(({ entry }) => entry.written) : [])].flatMap(
      (place) => {
        const file = fileOf(place.sight)
        return file === undefined || file.matches ? [] : { place, file }
      },
    )
    const total = doubtful.reduce((sum, { file }) => sum + file.size, 0)
    let checked = 0
    if (total > 0) options.onChecked(checked, total)
    yield* Effect.forEach(
      doubtful,
      ({ file, place }) =>
        Effect.map(Effect.merge("want" in place ? examine(place, file) : examineStray(place, file)), (sight) => {
          place.sight = sight
          checked += file.size
          options.onChecked(checked, total)
        }),
      { concurrency: 4, discard: true },
    )
    return { slots, strays }
  })
