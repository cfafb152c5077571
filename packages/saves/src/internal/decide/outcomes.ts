/** What steps amount to for the user. One function tells this of a plan and of what was done, so that the two agree. */
import * as Arr from "effect/Array"
import { nameOf } from "#library/shared/Paths"
import type { ConflictReason, Outcome, Save } from "../../SaveSync.js"
import type { Folder } from "../folder.js"
import { mainSlotOf } from "../names.js"
import { isMain, type Pair } from "../pair/slots.js"
import type { GamePlan, Step, SyncPlan } from "./decide.js"
import { skipped } from "./skips.js"

/** A step, and where it has kept the version that it replaced or that is in conflict. */
export type DoneStep = Step & { readonly kept?: string | undefined }

const conflictAdvice: Record<ConflictReason, string> = {
  BothChanged: "changed both here and on the server",
  NeverSynced: "differs from the server's, and the two were never in step",
  ServerWentBack: "is newer than the server's latest: a version was deleted there, or its clock went back",
  EmptyOnServer: "is empty on the server",
  Refused: "was turned away by the server, which says that it has a newer one",
}

const adviceOn = ({ pair: { entry, rom_id, slot }, reason, heldBackBy }: Step & { _tag: "Conflict" }): string => {
  if (heldBackBy !== undefined) return `is held back with ${nameOf(heldBackBy.file)}`
  if (entry?.rom_id !== rom_id || entry.slot === slot) return conflictAdvice[reason]
  return `has changed since it was synced in the slot "${mainSlotOf(entry.slot, entry.file)}": sync it there first`
}

const subjectOf = ({ pathOf }: Folder, { file, rom_id, slot, movedFrom, expected }: Pair): Save => ({
  path: pathOf(file),
  rom_id,
  slot,
  ...(movedFrom !== undefined && { movedFrom: pathOf(movedFrom) }),
  ...(expected !== undefined && { advice: `the emulator looks for ${pathOf(expected)}; rename it to that` }),
})

/** The outcome of a step that settles its save. The other steps only lead up to one of these. */
const outcomeOf = (folder: Folder, subject: Save, step: DoneStep): Outcome | undefined => {
  switch (step._tag) {
    case "Skip":
      return skipped(folder, { ...step.pair, problem: step.reason })
    case "Conflict":
      return { _tag: "Conflict", ...subject, reason: step.reason, serverCopy: step.kept, advice: adviceOn(step) }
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

/** The outcomes that a plan has if nothing gets in its way. */
export const plannedOutcomes = (folder: Folder, { skips, games }: SyncPlan): ReadonlyArray<Outcome> => [
  ...skips.map((skip) => skipped(folder, skip)),
  ...games.flatMap((game) => gameOutcomes(folder, game)),
]
