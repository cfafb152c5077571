/** Every decision of a mirror, as pure functions of the listing, the state and what was seen on disk. */
import type { DiskFailed } from "#download/DownloadError"
import type { LeaveReason, Step } from "../Mirror.js"
import { type DesiredFile, isAvailable } from "./desiredFiles.js"
import type { Stamp } from "./files.js"
import type { Entry } from "./state.js"

/** A file on disk, as far as it has been looked at. */
export interface FoundFile extends Stamp {
  /** Whether the file is still what its entry describes. */
  readonly intact: boolean
  /** Whether the file is what the server lists. */
  readonly matches: boolean
  readonly linked?: boolean
}

/** What is at a path: a file, nothing, or something that could not be looked at. */
export type DiskState = FoundFile | undefined | DiskFailed

/** A desired file, with its entry in the state and what is at its path. */
export interface Target {
  readonly desired: DesiredFile
  readonly entry: Entry | undefined
  readonly onDisk: DiskState
}

/** A file in the state that the selection no longer holds. */
export interface UnselectedFile {
  readonly entry: Entry
  readonly onDisk: DiskState
}

/** A step, with what it takes to carry it out. */
export interface Action {
  readonly step: Step
  readonly target?: Target | undefined
  readonly unselected?: UnselectedFile | undefined
}

/** The file that was found, if any. */
export const fileOf = (onDisk: DiskState): FoundFile | undefined =>
  onDisk === undefined || "_tag" in onDisk ? undefined : onDisk

/** Whether a file has the size and time that it had. */
export const isUntouched = (before: Pick<Entry, "size" | "mtime"> | undefined, now: Stamp | undefined): boolean =>
  now !== undefined && before?.size === now.size && before.mtime === now.mtime

const quarterHour = 15 * 60 * 1000

/** Whether only a file's time differs, and as when FAT, which keeps local time, is read in another zone or season. */
export const isShifted = (before: Pick<Entry, "size" | "mtime"> | undefined, now: Stamp): boolean => {
  const quarters = Math.abs(now.mtime - (before?.mtime ?? Number.NaN)) / quarterHour
  return before?.size === now.size && Number.isInteger(quarters) && quarters > 0 && quarters <= 26 * 4
}

/** Whether the entry describes the desired file, so that an untouched file needs no hashing. */
export const isRecordedAsCurrent = (entry: Entry | undefined, desired: DesiredFile, verify: boolean): boolean =>
  entry?.size === desired.size && entry.edition === desired.serverVersion && (entry.digest !== undefined || !verify)

/** Whether a file of the right size may pass for the desired one, when the server's hash cannot be checked. */
export const passesBySize = (entry: Entry | undefined, desired: DesiredFile, intact: boolean): boolean => {
  if (entry?.size !== desired.size) return true
  const [was, is] = [entry.edition, desired.serverVersion].map((version) => version?.split(":")[0])
  // A version of another kind, such as a hash in place of a time, comes from a rescan and not from a changed file.
  return intact && (entry.edition === desired.serverVersion || was !== is)
}

/** The entries of files that are no longer selected. Those of missing and hidden ROMs stay, as does firmware unless it was listed. */
export const unselectedEntries = (
  entries: ReadonlyMap<string, Entry>,
  desiredFiles: ReadonlyArray<DesiredFile>,
  firmware: boolean,
): ReadonlyArray<Entry> => {
  const paths = new Set(desiredFiles.map(({ path }) => path))
  const unavailable = desiredFiles.filter((desired) => !isAvailable(desired))
  const roms = new Set(unavailable.flatMap(({ rom }) => rom ?? []))
  // Ids do not outlast a new database, so the ROM's folder counts too.
  const romFolder = (path: string, depth = 2) => path.split("/", depth).join("/")
  const folders = new Set(unavailable.map(({ path, romDepth }) => romFolder(path, romDepth)))
  const depths = [...new Set(unavailable.map(({ romDepth }) => romDepth))]
  const isInFolders = (path: string) =>
    depths.some((depth) => [path, path.replace(".m3u/", "/")].some((each) => folders.has(romFolder(each, depth))))
  return [...entries.values()].filter(
    ({ path, rom }) => !paths.has(path) && (rom === undefined ? firmware : !roms.has(rom) && !isInFolders(path)),
  )
}

const stepOf = ({ entry, onDisk, desired: { origin, path, rom, size } }: Target): Step => {
  if (origin._tag === "MissingOnServer" || (origin._tag === "MirrorError" && origin.reason === "Playlist")) {
    return { _tag: "Skip", path, rom, size, error: origin }
  }
  if (origin._tag === "UnsafeName" || origin._tag === "MirrorError")
    return { _tag: "Refuse", path, rom, size, error: origin }
  if (onDisk !== undefined && "_tag" in onDisk) return { _tag: "Refuse", path, rom, size, error: onDisk }
  if (onDisk?.matches) return { _tag: "Keep", path, rom, size }
  const reason = onDisk === undefined ? "new" : entry?.written && onDisk.intact ? "updated" : "differs"
  if (origin._tag === "Server") return { _tag: "Download", path, rom, size, reason }
  if (reason === "differs") return { _tag: "Leave", path, rom, size: onDisk?.size ?? size, reason: "changed" }
  return { _tag: "Playlist", path, rom, size, discs: origin.discs }
}

/** Equal for two names of one file. */
export const fileIdentityOf = ({ inode, mtime, size }: Stamp): string => `${inode} ${mtime} ${size}`

/** Equal for two copies of one file. Modification times are comparable only for one file of one ROM. */
const contentKeyOf = (version: string | undefined, { path, rom, size }: Entry | DesiredFile): string =>
  version?.startsWith("time:") ? `${version} ${size} ${rom} ${path.slice(path.indexOf("/"))}` : `${version} ${size}`

/** The plan. With `noPruneReason`, nothing is pruned, for that reason. */
export const decide = (
  targets: ReadonlyArray<Target>,
  unselectedFiles: ReadonlyArray<UnselectedFile>,
  noPruneReason: LeaveReason | undefined,
): ReadonlyArray<Action> => {
  const written = unselectedFiles.filter(({ entry, onDisk }) => entry.written && fileOf(onDisk) !== undefined)
  const inUse = new Set(
    written.length === 0 || noPruneReason
      ? []
      : targets.flatMap(({ onDisk }) => fileOf(onDisk) ?? []).map(fileIdentityOf),
  )
  const reasonToLeave = ({ onDisk }: UnselectedFile): LeaveReason | undefined => {
    const file = fileOf(onDisk)
    if (noPruneReason !== undefined) return noPruneReason
    if (!file?.intact) return "changed"
    return file.linked || inUse.has(fileIdentityOf(file)) ? "linked" : undefined
  }

  const movable = new Map<string, Array<UnselectedFile>>()
  for (const unselected of written) {
    if (reasonToLeave(unselected) !== undefined || unselected.entry.digest === undefined) continue
    const key = contentKeyOf(unselected.entry.edition, unselected.entry)
    movable.set(key, [...(movable.get(key) ?? []), unselected])
  }
  const moved = new Set<UnselectedFile>()
  const forTargets = targets.map((target): Action => {
    const { rom } = target.desired
    const step = stepOf(target)
    const isNew = step._tag === "Download" && step.reason === "new"
    const { serverVersion } = target.desired
    const unselected =
      isNew && serverVersion !== undefined
        ? movable.get(contentKeyOf(serverVersion, target.desired))?.shift()
        : undefined
    if (unselected === undefined) return { step, target }
    moved.add(unselected)
    return {
      step: { _tag: "Move", path: step.path, size: step.size, rom, from: unselected.entry.path },
      target,
      unselected,
    }
  })

  const removals = written
    .filter((unselected) => !moved.has(unselected))
    .map((unselected): Action => {
      const { path, size } = unselected.entry
      const reason = reasonToLeave(unselected)
      return { step: reason ? { _tag: "Leave", path, size, reason } : { _tag: "Remove", path, size }, unselected }
    })
  return forTargets.concat(removals)
}
