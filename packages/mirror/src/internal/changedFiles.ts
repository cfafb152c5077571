/** Whether a file that differs from the server's is the player's, and whether the server's has changed too. No I/O. */
import { isDigest } from "#storage/shared/Ledger"
import { hasStamp, type Stamp } from "#storage/shared/Replace"
import type { Step } from "../Mirror.js"
import type { Change, NotedEntry } from "./entries.js"
import type { DesiredFile } from "./observe/desiredFiles.js"

/** Which files a run leaves as they are if they differ from the server's. */
export interface Keeping {
  readonly keepChanged?: boolean | undefined
  readonly keepLocal?: boolean | undefined
  readonly isSave: (path: string) => boolean
}

/** Whether the player's file at this path would be kept. A save always is. */
export const canKeep = ({ origin, path }: DesiredFile, { isSave, keepChanged }: Keeping): boolean =>
  origin._tag === "Server" && (keepChanged === true || isSave(path))

const serverFileOf = ({ serverVersion, size }: DesiredFile): string => `${serverVersion} ${size}`

/** Whether an earlier run has hashed this very file, and found that it is not the one which the server lists now. */
export const isKnownToDiffer = (entry: NotedEntry | undefined, desired: DesiredFile, file: Stamp): boolean =>
  hasStamp(file, entry?.changed) && entry?.changed?.differsFrom === serverFileOf(desired)

/** Whether a file that is not the server's present one holds something of the player's. */
export const isPlayers = (
  entry: NotedEntry | undefined,
  file: Stamp & { readonly intact: boolean },
  isSave: boolean,
): boolean => {
  // A power cut leaves an empty file, which holds nothing to keep.
  if (file.size === 0) return isSave
  if (!file.intact || hasStamp(file, entry?.changed)) return true
  // A file that was found here is a mere copy if a hash showed it to be the server's.
  return !(entry?.written || (!isSave && isDigest(entry?.edition) && entry.digest !== undefined))
}

const baseOf = (entry: NotedEntry): Change["base"] =>
  entry.changed?.base ?? { edition: entry.edition, size: entry.size }

/** What becomes of the player's file. A save that is a ROM by itself has no conflict, since a save sync settles it. */
export const outcomeOf = (
  entry: NotedEntry | undefined,
  desired: DesiredFile,
  { isSave, keepChanged, keepLocal }: Keeping,
): NonNullable<Step["changed"]> => {
  const isRom = desired.path.split("/").length === (desired.romDepth ?? 2)
  if (entry === undefined || keepLocal || !keepChanged || (isRom && isSave(desired.path))) return "kept"
  const { edition, size } = baseOf(entry)
  // A version of another kind, such as a hash in place of a time, comes from a rescan and not from a changed file.
  const [was, is] = [edition, desired.serverVersion].map((version) => `${version}`.split(":")[0])
  return size !== desired.size || (was === is && edition !== desired.serverVersion) ? "conflict" : "kept"
}

/** The entry that notes the player's file. In a conflict its base stays, so that the next run reports that again. */
export const noting = (
  entry: NotedEntry | undefined,
  desired: DesiredFile,
  file: Stamp & Pick<Step, "changed">,
  isHashed: boolean,
): NotedEntry => {
  const listed = { edition: desired.serverVersion, size: desired.size }
  const base = entry && file.changed === "conflict" ? baseOf(entry) : listed
  const differsFrom = isHashed || isKnownToDiffer(entry, desired, file) ? serverFileOf(desired) : undefined
  const changed = { size: file.size, mtime: file.mtime, base, differsFrom }
  return { ...(entry ?? { path: desired.path, ...listed, written: false }), rom: desired.rom, changed, held: undefined }
}

/** The entry of the player's file for a move. It has the file's own stamp, by which a stopped move is recognised. */
export const movingEntry = (entry: NotedEntry, { mtime, size }: Stamp): NotedEntry => ({
  ...{ path: entry.path, size, mtime, written: false },
  changed: { size, mtime, base: baseOf(entry) },
})

/** The entry as far as it describes the server's file. */
export const asListed = (entry: NotedEntry): NotedEntry => (entry.changed ? { ...entry, ...entry.changed.base } : entry)
