/** What steps amount to for the user. One function tells this of a plan and of what was done, so that the two agree. */
import * as Arr from "effect/Array"
import * as DateTime from "effect/DateTime"
import { nameOf } from "#library/shared/Paths"
import type { ConflictReason, Outcome, Save } from "../../SaveSync.js"
import type { Folder } from "../folder.js"
import { mainSlotOf } from "../names.js"
import type { SharedFile } from "../observe/sharedFiles.js"
import { isMain, type Pair } from "../pair/slots.js"
import type { ConflictCause } from "./compare.js"
import type { GamePlan, Step, SyncPlan } from "./decide.js"
import { skipped } from "./skips.js"

/** A step, and where it has kept the version that it replaced or that is in conflict. */
export type DoneStep = Step & { readonly kept?: string | undefined }

/** `ConflictReason` is a released union, so each later cause is given as the nearest of those. */
const conflicts: Record<ConflictCause, readonly [ConflictReason, string]> = {
  BothChanged: ["BothChanged", "changed both here and on the server"],
  NeverSynced: ["NeverSynced", "differs from the server's, and the two were never in step"],
  ServerWentBack: [
    "ServerWentBack",
    "is newer than the server's latest: a version was deleted there, or its database or its clock went back",
  ],
  VersionLost: [
    "ServerWentBack",
    "is no longer on the server, whose latest may come from an older save: versions were deleted, or the database was restored",
  ],
  EmptyOnServer: ["EmptyOnServer", "is empty on the server"],
  ShrankOnServer: ["EmptyOnServer", "may be damaged on the server"],
  Refused: ["Refused", "was turned away by the server, which says that it has a newer one"],
  ShrankHere: ["Refused", "may be damaged here"],
  Reappeared: ["BothChanged", "was missing, and is back as an earlier version than the server's"],
}

const inWords = ({
  size,
  contentSize = size,
}: {
  readonly size: number
  readonly contentSize?: number | undefined
}) => {
  if (contentSize === size) return `${size} bytes`
  return contentSize === 0 ? `${size} bytes that are blank or cut short` : `${contentSize} bytes once unpacked`
}

const conflictOf = ({ pair, reason: cause, heldBackBy, local, latest }: Step & { _tag: "Conflict" }) => {
  const { entry, rom_id, slot } = pair
  const [reason, words] = conflicts[cause]
  const hasShrunk = cause === "ShrankHere" || cause === "ShrankOnServer"
  const sizes = hasShrunk && local && latest ? `: it has ${inWords(local)} here, and ${inWords(latest)} there` : ""
  const advice =
    heldBackBy !== undefined
      ? `is held back with ${nameOf(heldBackBy.file)}`
      : entry?.rom_id === rom_id && entry.slot !== slot
        ? `has changed since it was synced in the slot "${mainSlotOf(entry.slot, entry.file)}": sync it there first`
        : words + sizes
  const device = latest?.device_syncs?.find(({ device_id }) => device_id === latest.origin_device_id)?.device_name
  return {
    ...{ reason, advice, ...(hasShrunk && { hasShrunk }) },
    local: local && { size: local.size, updated_at: DateTime.unsafeMake(local.mtime || 0) },
    server: latest && { size: latest.size, updated_at: latest.updated_at, device: device ?? undefined },
  }
}

const subjectOf = ({ pathOf }: Folder, { file, rom_id, slot, movedFrom, expected }: Pair): Save => ({
  path: pathOf(file),
  rom_id,
  slot,
  ...(movedFrom !== undefined && { movedFrom: pathOf(movedFrom) }),
  ...(expected !== undefined && {
    advice: `the emulator looks for ${pathOf(expected)}; if you play on from this save, rename it to that`,
  }),
})

/** The outcome of a step that settles its save. The other steps only lead up to one of these. */
const outcomeOf = (folder: Folder, subject: Save, step: DoneStep): Outcome | undefined => {
  switch (step._tag) {
    case "Skip":
      return skipped(folder, { ...step.pair, problem: step.reason })
    case "Conflict":
      return { _tag: "Conflict", ...subject, ...conflictOf(step), serverCopy: step.kept }
    case "Same":
      return { _tag: step.lastSync.pending === step.latest.hash ? "Uploaded" : "Unchanged", ...subject }
    case "Download":
      return { _tag: "Downloaded", ...subject, backup: step.kept }
    default:
      return step._tag === "Upload" && step.reason !== "NotNewest" ? { _tag: "Uploaded", ...subject } : undefined
  }
}

/** The outcomes of a game's saves, given the steps of all its attempts and the error that ended the last. */
export const gameOutcomes = (
  folder: Folder,
  { saves, steps, error }: Omit<GamePlan, "steps"> & { readonly steps: ReadonlyArray<DoneStep> },
): ReadonlyArray<Outcome> => {
  const results = saves.map(({ pair }) => {
    const subject = subjectOf(folder, pair)
    const own = steps.filter((step) => step.pair.slot === pair.slot)
    const outcomes = own.flatMap((step) => outcomeOf(folder, subject, step) ?? [])
    // A retry finds a file unchanged that an earlier attempt has transferred.
    const settled = outcomes.findLast(({ _tag }) => _tag !== "Unchanged") ?? outcomes[0]
    return { pair, subject, settled, restore: own.find((step) => step._tag === "Restore") }
  })
  // Where every file was settled, the failure was that of writing the main save again.
  const isAllSettled = results.every(({ settled }) => settled !== undefined)
  return results.flatMap(({ pair, subject, settled, restore }): ReadonlyArray<Outcome> => {
    const hasFailed = error !== undefined && (settled === undefined || (isAllSettled && isMain(pair)))
    const outcome = hasFailed ? ({ _tag: "Failed", ...subject, error } as const) : settled
    if (restore === undefined) return Arr.fromNullable(outcome)
    const restored = { _tag: "Downloaded", ...subject, backup: restore.kept, save_id: pair.restore?.id } as const
    return outcome?._tag === "Failed" || outcome?._tag === "Conflict" ? [restored, outcome] : [restored]
  })
}

/** The files to set aside for a namesake, given how their own games have ended. An unsettled one stays in its place. */
export const handovers = (
  { pathOf }: Folder,
  { sharedFiles }: SyncPlan,
  outcomes: ReadonlyArray<Outcome>,
): ReadonlyArray<readonly [SharedFile, Outcome]> =>
  [...sharedFiles.values()].flatMap((shared) => {
    const { file, writer, next } = shared
    const path = pathOf(file)
    const isUnsettled = outcomes.some(
      (each) => each.path === path && (each._tag === "Conflict" || each._tag === "Failed"),
    )
    if (next === undefined || isUnsettled) return []
    const advice = `${next.file} saves here now, so the save of ${writer?.file} is moved to ${pathOf(".romm/saves")}`
    return [[shared, { _tag: "Skipped", path, reason: "NameTaken", advice }] as const]
  })

/** The outcomes that a plan has if nothing gets in its way. */
export const plannedOutcomes = (folder: Folder, plan: SyncPlan): ReadonlyArray<Outcome> => {
  const leaving = plan.leaving.flatMap((game) => gameOutcomes(folder, game))
  return [
    ...plan.skips.map((skip) => skipped(folder, skip)),
    ...leaving,
    ...handovers(folder, plan, leaving).map(([, outcome]) => outcome),
    ...plan.games.flatMap((game) => gameOutcomes(folder, game)),
  ]
}
