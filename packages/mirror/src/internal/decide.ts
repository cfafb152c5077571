/** The third stage: one step for each file, with its reason. It does no I/O. */
import type { LeaveReason, Plan, Step } from "../Mirror.js"
import type { FollowedFile } from "./observe/followedFiles.js"
import { fileOf, type SelectedFile, type UnselectedFile } from "./observe/survey.js"
import type { Pairing } from "./pair.js"

/** A step, and the files that it was decided from. */
export interface Action {
  readonly step: Step
  readonly selected?: SelectedFile | undefined
  readonly unselected?: UnselectedFile | undefined
  readonly followed?: FollowedFile | undefined
}

/** A plan, and what it takes to carry it out. */
export interface Decision {
  readonly plan: Plan
  readonly actions: ReadonlyArray<Action>
  /** The paths that leave the ledger: unselected files that are gone, or that the user has changed and now owns. */
  readonly forgotten: ReadonlyArray<string>
}

const stepOf = ({ desired, entry, onDisk }: SelectedFile, former: UnselectedFile | undefined): Step => {
  const { origin, path, rom, size } = desired
  if (origin._tag === "MissingOnServer" || (origin._tag === "MirrorError" && origin.reason === "Playlist")) {
    return { _tag: "Skip", path, rom, size, error: origin }
  }
  if (origin._tag === "UnsafeName" || origin._tag === "MirrorError")
    return { _tag: "Refuse", path, rom, size, error: origin }
  if (onDisk !== undefined && "_tag" in onDisk) return { _tag: "Refuse", path, rom, size, error: onDisk }
  if (onDisk?.matches) return { _tag: "Keep", path, rom, size }
  if (onDisk?.changed)
    return { _tag: "Leave", path, rom, size: onDisk.size, reason: "changed", changed: onDisk.changed }
  if (former !== undefined) return { _tag: "Move", path, rom, size, from: former.entry.path }
  const reason = onDisk === undefined ? "new" : entry?.written && onDisk.intact ? "updated" : "differs"
  if (origin._tag === "Server") return { _tag: "Download", path, rom, size, reason }
  if (reason === "differs") return { _tag: "Leave", path, rom, size: onDisk?.size ?? size, reason: "changed" }
  return { _tag: "Playlist", path, rom, size, discs: origin.discs }
}

export const decide = ({ linked, noPruneReason, renamed, roms, unmatched, ...files }: Pairing): Decision => {
  const reasonToLeave = (file: UnselectedFile): LeaveReason | undefined =>
    noPruneReason ?? (!fileOf(file.onDisk)?.intact ? "changed" : linked.has(file) ? "linked" : undefined)

  const moved = new Set(renamed.values())
  const forUnselected = files.unselected
    .filter((file) => file.entry.written && fileOf(file.onDisk) !== undefined && !moved.has(file))
    .map((unselected): Action => {
      const { path, size } = unselected.entry
      const reason = reasonToLeave(unselected)
      return { step: reason ? { _tag: "Leave", path, size, reason } : { _tag: "Remove", path, size }, unselected }
    })
  const forSelected = files.selected.map((selected): Action => {
    const unselected = renamed.get(selected)
    return { step: stepOf(selected, unselected), selected, unselected }
  })
  const forFollowed = files.followed.map((followed): Action => {
    const { changed, from, path, rom, stamp } = followed
    return { step: { _tag: "Move", path, rom, size: stamp.size, from, changed }, followed }
  })
  const actions = forFollowed.concat(forSelected, forUnselected)
  return {
    plan: { roms, steps: actions.map(({ step }) => step), ...(unmatched ? { unmatched } : {}) },
    actions,
    forgotten: [
      ...files.unselected.flatMap(({ entry, onDisk }) => (onDisk === undefined ? entry.path : [])),
      ...forUnselected.flatMap(({ step }) => (step._tag === "Leave" && step.reason === "changed" ? step.path : [])),
    ],
  }
}
