/** The second stage: which unselected files are selected ones under another name. It does no I/O. */
import * as Arr from "effect/Array"
import { fileIdentityOf } from "./files.js"
import type { Entry } from "./folder.js"
import type { DesiredFile } from "./observe/desiredFiles.js"
import type { Observation } from "./observe/observe.js"
import { fileOf, type SelectedFile, type UnselectedFile } from "./observe/survey.js"

/** An observation, and the files in it that go together although their paths differ. */
export interface Pairing extends Observation {
  /** The unselected files that a link leads to, or that the disk also shows at a selected path. */
  readonly linked: ReadonlySet<UnselectedFile>
  /** For a selected file that is not on the disk, the mirror's own file that has its content. */
  readonly renamed: ReadonlyMap<SelectedFile, UnselectedFile>
}

/** Equal for two copies of one file. Modification times are comparable only for one file of one ROM. */
const contentKeyOf = (version: string | undefined, { path, rom, size }: Entry | DesiredFile): string =>
  version?.startsWith("time:") ? `${version} ${size} ${rom} ${path.slice(path.indexOf("/"))}` : `${version} ${size}`

/** Leaves out the files that move with their games, at both their paths. */
const withoutFollowed = (observation: Observation): Observation => {
  const { followed, selected, unselected } = observation
  if (followed.length === 0) return observation
  const paths = new Set(followed.flatMap(({ from, path }) => [from, path]))
  return {
    ...observation,
    selected: selected.filter(({ desired }) => !paths.has(desired.path)),
    unselected: unselected.filter(({ entry }) => !paths.has(entry.path)),
  }
}

export const pair = (whole: Observation): Pairing => {
  const observation = withoutFollowed(whole)
  const { noPruneReason, selected, unselected } = observation
  const own = noPruneReason ? [] : unselected.filter(({ entry, onDisk }) => entry.written && fileOf(onDisk)?.intact)
  if (own.length === 0) return { ...observation, linked: new Set(), renamed: new Map() }

  const inUse = new Set(selected.flatMap(({ onDisk }) => fileOf(onDisk) ?? []).map(fileIdentityOf))
  const [free, linked] = Arr.partition(own, ({ onDisk }) => {
    const file = fileOf(onDisk)
    return file !== undefined && (file.linked === true || inUse.has(fileIdentityOf(file)))
  })
  const hashed = free.filter(({ entry }) => entry.digest !== undefined)
  const byContent = Arr.groupBy(hashed, ({ entry }) => contentKeyOf(entry.edition, entry))
  const renamed = selected.flatMap((file) => {
    const { desired, onDisk } = file
    if (onDisk !== undefined || desired.origin._tag !== "Server" || desired.serverVersion === undefined) return []
    const former = byContent[contentKeyOf(desired.serverVersion, desired)]?.shift()
    return former === undefined ? [] : [[file, former] as const]
  })
  return { ...observation, linked: new Set(linked), renamed: new Map(renamed) }
}
