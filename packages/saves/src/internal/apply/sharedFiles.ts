/** What a sync does to a file that namesakes share, beside syncing it. */
import * as Effect from "effect/Effect"
import type { DiskFailed, Locked } from "#download/DownloadError"
import type { Outcome, Services, SyncError } from "../../SaveSync.js"
import type { LockedFolder } from "../folder.js"
import { isolateFailure } from "../observe/contents.js"
import type { SharedFile } from "../observe/sharedFiles.js"
import type { OpenRecord } from "../record.js"
import type { SyncSession } from "./upload.js"

/** Keeps a copy of a file whose writer is unknown, and notes the rivals, so that the doubt outlasts their removal. */
export const keepInDoubt = (
  folder: LockedFolder,
  record: OpenRecord,
  { file, local, games }: SharedFile,
): Effect.Effect<void, DiskFailed | Locked> => {
  const entry = record.entries.findLast((entry) => entry.file === file)
  const rivals = games.map((game) => game.file).filter((game) => game !== entry?.game?.file)
  return Effect.zipRight(Effect.ignore(folder.keep(file, local)), record.put(entry ? [{ ...entry, rivals }] : []))
}

/** Sets a game's save aside, so that its namesake neither loads it nor writes over it. */
export const handOver = (
  { folder, record }: SyncSession,
  { file, local }: SharedFile,
  outcome: Outcome,
): Effect.Effect<Outcome, SyncError, Services> =>
  Effect.zipRight(folder.setAside(file, local), record.put([], [file])).pipe(
    isolateFailure,
    Effect.map((result) =>
      result._tag === "Right" ? outcome : { _tag: "Failed", path: outcome.path ?? file, error: result.left },
    ),
  )
