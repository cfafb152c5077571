/** Every decision of a mirror, as pure functions of the listing, the state and what was seen on disk. */
import type { DiskFailed } from "#download/DownloadError"
import type { LeaveReason, Step } from "../../Mirror.js"
import type { Stamp } from "./files.js"
import type { Entry } from "./state.js"
import { isAvailable, type Want } from "./wanted.js"

/** A file on disk, as far as it has been looked at. */
export interface Seen extends Stamp {
  /** Whether it is still what its entry describes. */
  readonly intact: boolean
  /** Whether it is what the server lists. */
  readonly matches: boolean
  readonly linked?: boolean
}

/** What is at a path: a file, nothing, or something that could not be looked at. */
export type Sight = Seen | undefined | DiskFailed

/** A wanted file, with what is known of its place. */
export interface Slot {
  readonly want: Want
  readonly entry: Entry | undefined
  readonly sight: Sight
}

/** A remembered file that the selection no longer holds. */
export interface Stray {
  readonly entry: Entry
  readonly sight: Sight
}

/** A step, with what it takes to carry it out. */
export interface Action {
  readonly step: Step
  readonly slot?: Slot | undefined
  readonly stray?: Stray | undefined
}

/** The file of a sight, if there is one. */
export const fileOf = (sight: Sight): Seen | undefined => (sight === undefined || "_tag" in sight ? undefined : sight)

/** Whether a file has the size and time that it had. */
export const isUntouched = (before: Pick<Entry, "size" | "mtime"> | undefined, now: Stamp | undefined): boolean =>
  now !== undefined && before?.size === now.size && before.mtime === now.mtime

/** Whether the entry vouches that a file which fits it is the wanted one. */
export const vouches = (entry: Entry | undefined, want: Want, verify: boolean): boolean =>
  entry?.size === want.size && entry.edition === want.edition && (entry.digest !== undefined || !verify)

/** Whether a file of the right size may pass for the wanted one, when the server's hash cannot be checked. */
export const passesBySize = (entry: Entry | undefined, want: Want, intact: boolean): boolean => {
  if (entry?.size !== want.size) return true
  const [was, is] = [entry.edition, want.edition].map((edition) => edition?.split(":")[0])
  // A hash in place of a time, say, shows a rescan and not another file.
  return intact && (entry.edition === want.edition || was !== is)
}

/** The entries that a listing has disowned. It says nothing of a ROM that is missing, or of firmware unless asked. */
export const disowned = (
  entries: ReadonlyMap<string, Entry>,
  wants: ReadonlyArray<Want>,
  firmware: boolean,
): ReadonlyArray<Entry> => {
  const paths = new Set(wants.map(({ path }) => path))
  const inDoubt = wants.filter((want) => !isAvailable(want))
  const roms = new Set(inDoubt.flatMap(({ rom }) => rom ?? []))
  // Ids do not outlast a new database, so the ROM's folder counts too.
  const romFolder = (path: string) => path.split("/", 2).join("/")
  const folders = new Set(inDoubt.map(({ path }) => romFolder(path)))
  return [...entries.values()].filter(
    ({ path, rom }) =>
      !paths.has(path) && (rom === undefined ? firmware : !roms.has(rom) && !folders.has(romFolder(path))),
  )
}

const stepOf = ({ entry, sight, want: { origin, path, size } }: Slot): Step => {
  if (origin._tag === "MissingOnServer" || (origin._tag === "MirrorError" && origin.reason === "Playlist")) {
    return { _tag: "Skip", path, size, error: origin }
  }
  if (origin._tag === "UnsafeName" || origin._tag === "MirrorError")
    return { _tag: "Refuse", path, size, error: origin }
  if (sight !== undefined && "_tag" in sight) return { _tag: "Refuse", path, size, error: sight }
  if (sight?.matches) return { _tag: "Keep", path, size }
  const reason = sight === undefined ? "new" : entry?.written && sight.intact ? "updated" : "differs"
  if (origin._tag === "Server") return { _tag: "Download", path, size, reason }
  if (reason === "differs") return { _tag: "Leave", path, size: sight?.size ?? size, reason: "changed" }
  return { _tag: "Playlist", path, size, discs: origin.discs }
}

const identity = ({ inode, mtime, size }: Stamp): string => `${inode} ${mtime} ${size}`

/** What two copies of one file share. A time tells that only of the same file of the same ROM. */
const content = ({ edition, path, rom, size }: Entry | Want): string =>
  edition?.startsWith("time:") ? `${edition} ${size} ${rom} ${path.slice(path.indexOf("/"))}` : `${edition} ${size}`

/** The plan. With `withheld`, nothing is pruned, for that reason. */
export const decide = (
  slots: ReadonlyArray<Slot>,
  strays: ReadonlyArray<Stray>,
  withheld: LeaveReason | undefined,
): ReadonlyArray<Action> => {
  const ours = strays.filter(({ entry, sight }) => entry.written && fileOf(sight) !== undefined)
  const inUse = new Set(
    ours.length === 0 || withheld ? [] : slots.flatMap(({ sight }) => fileOf(sight) ?? []).map(identity),
  )
  const reasonToLeave = ({ sight }: Stray): LeaveReason | undefined => {
    const file = fileOf(sight)
    if (withheld !== undefined) return withheld
    if (!file?.intact) return "changed"
    return file.linked || inUse.has(identity(file)) ? "linked" : undefined
  }

  const spare = new Map<string, Array<Stray>>()
  for (const stray of ours) {
    if (reasonToLeave(stray) !== undefined || stray.entry.digest === undefined) continue
    spare.set(content(stray.entry), [...(spare.get(content(stray.entry)) ?? []), stray])
  }
  const moved = new Set<Stray>()
  const wanted = slots.map((slot): Action => {
    const step = stepOf(slot)
    const isNew = step._tag === "Download" && step.reason === "new"
    const stray = isNew && slot.want.edition !== undefined ? spare.get(content(slot.want))?.shift() : undefined
    if (stray === undefined) return { step, slot }
    moved.add(stray)
    return { step: { _tag: "Move", path: step.path, size: step.size, from: stray.entry.path }, slot, stray }
  })

  const unwanted = ours
    .filter((stray) => !moved.has(stray))
    .map((stray): Action => {
      const { path, size } = stray.entry
      const reason = reasonToLeave(stray)
      return { step: reason ? { _tag: "Leave", path, size, reason } : { _tag: "Remove", path, size }, stray }
    })
  return wanted.concat(unwanted)
}
