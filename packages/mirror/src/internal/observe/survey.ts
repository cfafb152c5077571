/** Looks at the folder: at every file's size and time, and at the content of those that do not match the ledger. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { Algorithm } from "#download/Checksum"
import type * as Download from "#download/Download"
import type { DiskFailed } from "#download/DownloadError"
import { verify as verifyFile } from "#download/shared/Verify"
import { diskFailed } from "#storage/shared/FileErrors"
import { coarsestTick, isDigest } from "#storage/shared/Ledger"
import { hasStamp } from "#storage/shared/Replace"
import type { Step } from "../../Mirror.js"
import { canKeep, isKnownToDiffer, isPlayers, type Keeping, noting, outcomeOf } from "../changedFiles.js"
import type { NotedEntry } from "../entries.js"
import { type Files, fileIdentityOf, type Stamp } from "../files.js"
import type { Entry, Folder } from "../folder.js"
import { type DesiredFile, isAvailable } from "./desiredFiles.js"

/** A file on disk, as far as it has been looked at. */
export interface FoundFile extends Stamp, Pick<Step, "changed"> {
  /** Whether the file is still what its entry describes. */
  readonly intact: boolean
  /** Whether the file is what the server lists. */
  readonly matches: boolean
  readonly linked?: boolean
}

/** What is at a path: a file, nothing, or something that could not be looked at. */
export type DiskState = FoundFile | undefined | DiskFailed

export const fileOf = (onDisk: DiskState): FoundFile | undefined =>
  onDisk === undefined || "_tag" in onDisk ? undefined : onDisk

/** A desired file, with its entry in the ledger and what is at its path. */
export interface SelectedFile {
  readonly desired: DesiredFile
  readonly entry: NotedEntry | undefined
  readonly onDisk: DiskState
  /** Whether a file of the player's at this path is kept. */
  readonly isKeepable: boolean
}

/** A file in the ledger that the selection no longer holds. */
export interface UnselectedFile {
  readonly entry: Entry
  readonly onDisk: DiskState
}

export interface Survey {
  readonly selected: ReadonlyArray<SelectedFile>
  readonly unselected: ReadonlyArray<UnselectedFile>
}

export interface Options extends Keeping {
  readonly verify: boolean
  readonly prune: boolean
  readonly onChecked: (checked: number, total: number) => void
}

const quarterHour = 15 * 60 * 1000

/** Whether only a file's time differs, and as when FAT, which keeps local time, is read in another zone or season. */
const isShifted = (before: Entry | undefined, now: Stamp): boolean => {
  const quarters = Math.abs(now.mtime - (before?.mtime ?? Number.NaN)) / quarterHour
  return before?.size === now.size && Number.isInteger(quarters) && quarters > 0 && quarters <= 26 * 4
}

/** Whether the entry describes the desired file, so that an untouched file needs no hashing. */
const isRecordedAsCurrent = (entry: Entry | undefined, desired: DesiredFile, verify: boolean): boolean =>
  entry?.size === desired.size && entry.edition === desired.serverVersion && (entry.digest !== undefined || !verify)

/** Whether a file of the right size may pass for the desired one, when the server's hash cannot be checked. */
const passesBySize = (entry: Entry | undefined, desired: DesiredFile, intact: boolean, isKept: boolean): boolean => {
  if (entry?.size !== desired.size) return entry === undefined || !isKept
  const [was, is] = [entry.edition, desired.serverVersion].map((version) => version?.split(":")[0])
  // A version of another kind, such as a hash in place of a time, comes from a rescan and not from a changed file.
  return intact && (entry.edition === desired.serverVersion || was !== is)
}

/** Reading the ledger drops digests of any other algorithm. */
const algorithmOf = (digest: string) => digest.slice(0, digest.indexOf(":")) as Algorithm

/**
 * `Effect.forEach` by a few fibers that each take many items. With a fiber an item, 20,000 calls of `stat` were
 * measured to take about 1.3 times the CPU, and a run that finds nothing changed does little else on disk.
 */
const forEachPooled = <A, B, E, R>(
  fibers: number,
  items: ReadonlyArray<A>,
  f: (item: A) => Effect.Effect<B, E, R>,
): Effect.Effect<ReadonlyArray<B>, E, R> =>
  Effect.suspend(() => {
    const results = new Array<B>(items.length)
    const queue = items.entries()
    const worker = Effect.gen(function* () {
      for (const [index, item] of queue) results[index] = yield* f(item)
    })
    return Effect.as(Effect.replicateEffect(worker, fibers, { concurrency: "unbounded", discard: true }), results)
  })

/** A kill costs the hashing of at most this many recognised files, or bytes. */
const maxUnrecorded = { files: 256, bytes: 64 * 1024 * 1024 }

/** The entry of a file that the server lists again, perhaps under another id. */
const relisted = (entry: NotedEntry, { rom }: DesiredFile): NotedEntry => ({ ...entry, rom, held: undefined })

const diskStateOf = (
  stamp: Stamp | DiskFailed | undefined,
  entry: NotedEntry | undefined,
  isCurrent: boolean,
): DiskState => {
  if (stamp === undefined || "_tag" in stamp) return stamp
  const intact = hasStamp(stamp, entry) && !hasStamp(stamp, entry?.changed)
  return { size: stamp.size, mtime: stamp.mtime, inode: stamp.inode, intact, matches: intact && isCurrent }
}

/**
 * Where an unselected file may be a selected one only by an inode number that proves nothing, has their real names
 * decide. NTFS has numbers above 2^53, which are rounded, and some network disks give 0 for every file.
 */
const settleInodes = (
  files: Files,
  selected: ReadonlyArray<{ readonly desired: DesiredFile; onDisk: DiskState }>,
  unselected: ReadonlyArray<{ readonly entry: Entry; onDisk: DiskState }>,
): Effect.Effect<void> =>
  Effect.gen(function* () {
    const doubtful = new Set(
      unselected
        .flatMap(({ onDisk }) => fileOf(onDisk) ?? [])
        .filter(({ inode }) => inode === 0 || !Number.isSafeInteger(inode))
        .map(fileIdentityOf),
    )
    if (doubtful.size === 0) return
    for (const item of [...selected, ...unselected]) {
      const file = fileOf(item.onDisk)
      if (file === undefined || !doubtful.has(fileIdentityOf(file))) continue
      item.onDisk = { ...file, inode: yield* files.realName(("desired" in item ? item.desired : item.entry).path) }
    }
  })

/** Surveys the folder. It changes no file. */
export const survey = (
  { entries, files, remember }: Folder,
  desiredFiles: ReadonlyArray<DesiredFile>,
  unselectedEntries: ReadonlyArray<Entry>,
  { onChecked, prune, verify, ...keeping }: Options,
): Effect.Effect<Survey, DiskFailed, Download.Services> =>
  Effect.gen(function* () {
    const recognised: Array<Entry> = []
    let recognisedBytes = 0
    const flush = Effect.suspend(() => {
      recognisedBytes = 0
      return remember(recognised.splice(0))
    })

    /** Whether a file is what its entry describes, with its digest if that took hashing. */
    const compare = Effect.fnUntraced(function* (entry: Entry | undefined, file: FoundFile) {
      const shifted = isShifted(entry, file)
      // A file that was never hashed may still prove to be the server's.
      const expected = entry?.digest ?? (shifted && isDigest(entry?.edition) ? entry.edition : undefined)
      if (entry?.size !== file.size || expected === undefined || !(verify || shifted)) return { intact: file.intact }
      const rehashed = yield* files.digest(entry.path, algorithmOf(expected))
      return { intact: rehashed === expected, rehashed }
    })

    const examine = Effect.fnUntraced(function* ({ desired, entry, isKeepable }: SelectedFile, file: FoundFile) {
      const { checksum, path, rom, serverVersion: edition, size } = desired
      const shifted = isShifted(entry, file)
      // An edit may by chance look like a shift. So the file is kept, but is not yet known to be the mirror's own.
      if (shifted && !verify && isRecordedAsCurrent(entry, desired, verify)) return { ...file, matches: true }
      const { intact, rehashed } = yield* compare(entry, file)
      if (file.size !== size) return { ...file, intact }

      const mayHash = verify || desired.origin._tag === "Playlist"
      const algorithm = checksum?.algorithm ?? "sha1"
      const known = rehashed?.startsWith(algorithm) ? rehashed : undefined
      const digest = mayHash ? (known ?? (yield* files.digest(path, algorithm))) : undefined
      const verification =
        intact && isRecordedAsCurrent(entry, desired, verify)
          ? undefined
          : yield* verifyFile(files.absolute(path), { checksum }, digest?.slice(digest.indexOf(":") + 1)).pipe(
              Effect.catchTag("SystemError", "BadArgument", (error) => diskFailed(files.absolute(path), error)),
            )
      const matches =
        verification?._tag === "SizeOnly"
          ? passesBySize(entry, desired, intact || (shifted && entry?.digest === undefined), isKeepable)
          : verification?._tag !== "Mismatch"
      if (!matches) return { ...file, intact }

      const isTooRecent =
        file.mtime % 1000 === 0 && Math.abs((yield* Clock.currentTimeMillis) - file.mtime) < coarsestTick
      // A first digest must not be that of an edit made since the file's time was read.
      const written =
        entry?.written === true && intact && (rehashed !== undefined || hasStamp(yield* files.stamp(path), file))
      recognised.push({ path, size, mtime: isTooRecent ? undefined : file.mtime, edition, digest, rom, written })
      recognisedBytes += size
      return { ...file, intact, matches }
    })

    const examineUnselected = ({ entry }: UnselectedFile, file: FoundFile) =>
      Effect.zipWith(compare(entry, file), files.isLinked(entry.path), ({ intact }, linked) => ({
        ...file,
        intact,
        linked,
      }))

    const stampOf = (path: string) => Effect.merge(files.stamp(path))
    const selected = yield* forEachPooled(32, desiredFiles, (desired) =>
      Effect.map(isAvailable(desired) ? stampOf(desired.path) : Effect.succeed(undefined), (stamp) => {
        const entry: NotedEntry | undefined = entries.get(desired.path)
        if (entry && stamp && (entry.rom !== desired.rom || entry.held)) recognised.push(relisted(entry, desired))
        const onDisk = diskStateOf(stamp, entry, isRecordedAsCurrent(entry, desired, verify))
        return { desired, entry, onDisk, isKeepable: canKeep(desired, keeping) }
      }),
    )
    const unselected = yield* Effect.forEach(
      unselectedEntries,
      (entry) => Effect.map(stampOf(entry.path), (stamp) => ({ entry, onDisk: diskStateOf(stamp, entry, false) })),
      { concurrency: 32 },
    )

    const needsExamining = ({ desired, entry, isKeepable, onDisk }: SelectedFile) => {
      const file = fileOf(onDisk)
      return file !== undefined && !(isKnownToDiffer(entry, desired, file) && isKeepable)
    }
    const toExamine = [
      ...selected.filter(needsExamining),
      ...(prune ? unselected.filter(({ entry }) => entry.written) : []),
    ].flatMap((item) => {
      const file = fileOf(item.onDisk)
      return file === undefined || file.matches ? [] : { item, file }
    })
    const total = toExamine.reduce((sum, { file }) => sum + file.size, 0)
    let checked = 0
    if (total > 0) onChecked(checked, total)
    yield* Effect.forEach(
      toExamine,
      ({ file, item }) =>
        Effect.flatMap(
          Effect.merge("desired" in item ? examine(item, file) : examineUnselected(item, file)),
          (onDisk) => {
            item.onDisk = onDisk
            checked += file.size
            onChecked(checked, total)
            return recognised.length < maxUnrecorded.files && recognisedBytes < maxUnrecorded.bytes
              ? Effect.void
              : flush
          },
        ),
      { concurrency: 4, discard: true },
    ).pipe(Effect.onInterrupt(() => Effect.ignore(flush)))

    for (const item of selected) {
      const { desired, entry, isKeepable } = item
      const file = fileOf(item.onDisk)
      if (file === undefined || file.matches || !isKeepable) continue
      if (!isPlayers(entry, file, keeping.isSave(desired.path))) continue
      const kept = { ...file, changed: outcomeOf(entry, desired, keeping) }
      item.onDisk = kept
      const noted = noting(entry, desired, kept, verify)
      if (JSON.stringify(noted) !== JSON.stringify(entry)) recognised.push(noted)
    }
    yield* flush
    if (prune) yield* settleInodes(files, selected, unselected)
    return { selected, unselected }
  })
