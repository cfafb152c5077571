/** The steps for a small file that a ledger lists, such as a cover or a playlist, and how each is applied. */
import * as Effect from "effect/Effect"
import type { DiskFailed } from "#download/DownloadError"
import type { Entry, Ledger } from "#storage/shared/Ledger"
import * as OwnFiles from "#storage/shared/OwnFiles"
import type { Services, Stamp } from "#storage/shared/Replace"
import type { Device } from "../Device.js"
import type { FileOutcome } from "./run.js"

/** A file that the sync wrote, with the stamp that it had when it was found unchanged. */
interface Own {
  readonly path: string
  readonly own: Stamp
}

/** What becomes of one file. Paths are inside the ledger's folder. */
export type Step<E extends Entry> =
  | { readonly _tag: "Keep" }
  /** The file stays as it is, and its entry changes. */
  | { readonly _tag: "Record"; readonly entry: E }
  /** The file is gone, or is the player's from now on. */
  | { readonly _tag: "Forget"; readonly path: string }
  | { readonly _tag: "Write"; readonly entry: E; readonly bytes: Uint8Array; readonly replaces?: Own | undefined }
  | ({ readonly _tag: "Remove" } & Own)

/** The outcome that a step has if nothing gets in its way. */
export const expectedOutcome = (step: Step<Entry>): FileOutcome | undefined => {
  if (step._tag === "Write") return { path: step.entry.path, status: "written" }
  return step._tag === "Remove" ? { path: step.path, status: "removed" } : undefined
}

/** Takes a step. A file that the player has changed since it was observed is kept. */
export const apply = <E extends Entry>(
  step: Step<E>,
  ledger: Ledger<E>,
  { directory }: Device,
): Effect.Effect<FileOutcome | undefined, DiskFailed, Services> =>
  Effect.gen(function* () {
    const remove = ({ own, path }: Own) => OwnFiles.remove(ledger, path, { directory, unless: own })
    if (step._tag === "Record") yield* ledger.record([step.entry])
    if (step._tag === "Forget") yield* ledger.record([], [step.path])
    if (step._tag === "Remove" && (yield* remove(step)).isDone) return expectedOutcome(step)
    if (step._tag !== "Write") return undefined
    const { bytes, entry, replaces } = step
    const backup = yield* OwnFiles.write(ledger, entry, bytes, { directory, unless: replaces?.own })
    if (replaces !== undefined && replaces.path !== entry.path) yield* remove(replaces)
    return { path: entry.path, status: "written", backup } as const
  }).pipe(Effect.uninterruptible)
