/** Which side of a save wins. The device's clock is never used: only the server's times are compared, with each other. */
import type { ConflictReason } from "../../SaveSync.js"

/** What tells one content from another. */
export interface Digest {
  readonly size: number
  /** Its `content_hash`, as RomM works it out. */
  readonly hash: string
  /** The same, unless it is a zip: older releases of RomM hashed those by their bytes. */
  readonly md5: string
  /** How many bytes of progress it can hold: its size once unpacked, and 0 if it is blank. */
  readonly contentSize: number
}

/** What tells one of a slot's versions from another. */
export interface Stamp {
  readonly hash: string
  /** Its `updated_at`, in milliseconds. */
  readonly at: number
  /** Its id on the server. Earlier releases did not record this, nor `contentSize`. */
  readonly id?: number | undefined
  /** As in `Digest`. Known of a version whose bytes this device has had. */
  readonly contentSize?: number | undefined
}

/** What the record remembers of a save's last sync. */
export interface LastSync {
  /** The version that both sides last had. */
  readonly base?: Stamp | undefined
  /** The hash of an upload whose answer never came. */
  readonly pending?: string | undefined
}

/** All that is known of a save. */
export interface SaveComparison extends LastSync {
  readonly local: Digest | undefined
  /** The slot's versions, the latest first. */
  readonly history: ReadonlyArray<Stamp & { readonly size: number }>
  /** Whether the server has answered 409 to an upload on top of this very history. */
  readonly refused?: boolean | undefined
}

/** What to do with a file, and why. */
export type Decision =
  | { readonly _tag: "Same" | "Nothing" }
  | { readonly _tag: "Download"; readonly reason: "MissingHere" | "ChangedOnServer" | "Preferred" }
  | { readonly _tag: "Upload"; readonly reason: "ChangedHere" | "Preferred" }
  | { readonly _tag: "Conflict"; readonly reason: ConflictReason }

/** Whether content is that of a hash from the server. */
export const matches = (local: Digest | undefined, hash: string | undefined): boolean =>
  local !== undefined && (local.hash === hash || local.md5 === hash)

const conflict = (reason: ConflictReason): Decision => ({ _tag: "Conflict", reason })

/** Compares the local file and the server's latest version with the one that both last had. */
const compare = ({ local, history, refused, ...record }: SaveComparison): Decision => {
  const [latest] = history
  if (latest !== undefined && matches(local, latest.hash)) return { _tag: "Same" }
  // A deletion is never passed on, and an empty file holds no more than a missing one.
  if (!local?.size) return latest === undefined ? { _tag: "Nothing" } : { _tag: "Download", reason: "MissingHere" }
  const upload: Decision = refused ? conflict("Refused") : { _tag: "Upload", reason: "ChangedHere" }
  if (latest === undefined) return upload

  const since = (base: Stamp | undefined) => history.filter(({ at }) => base === undefined || at > base.at)
  const base = since(record.base).find(({ hash }) => hash === record.pending) ?? record.base
  // A local file that equals one of the server's newer versions is merely outdated, even if the record was lost.
  const isBehind = matches(local, base?.hash) || since(base).some(({ hash }) => matches(local, hash))

  if (latest.hash === base?.hash && !isBehind) return upload
  if (base !== undefined && latest.at < base.at) return conflict("ServerWentBack")
  if (!isBehind) return conflict(base === undefined ? "NeverSynced" : "BothChanged")
  return latest.size === 0 ? conflict("EmptyOnServer") : { _tag: "Download", reason: "ChangedOnServer" }
}

/** A file's decision as a part of its game. `heldBackBy` is the position of the file whose conflict it shares. */
export type GameDecision = Decision & { readonly heldBackBy?: number }

/**
 * Decides on a game's files together, since a clock from one session does not suit the save of another. If one is in
 * conflict, or some changed here and others on the server, none is moved until a side is preferred.
 */
export const compareGame = (
  files: ReadonlyArray<SaveComparison>,
  prefer?: "local" | "server",
): ReadonlyArray<GameDecision> => {
  const decisions = files.map(compare)
  const isOnBothSides = ({ local, history }: SaveComparison) => (local?.size ?? 0) > 0 && history.length > 0
  const replaces = (tag: Decision["_tag"]) =>
    files.some((file, at) => isOnBothSides(file) && decisions[at]?._tag === tag)
  const first = decisions.findIndex(({ _tag }) => _tag === "Conflict")
  if (first < 0 && !(replaces("Upload") && replaces("Download"))) return decisions

  return files.map((file): GameDecision => {
    const own = compare(file)
    if (own._tag === "Same" || own._tag === "Nothing") return own
    if (prefer === "local") return (file.local?.size ?? 0) > 0 ? { _tag: "Upload", reason: "Preferred" } : own
    if (prefer === "server") return file.history.length > 0 ? { _tag: "Download", reason: "Preferred" } : own
    if (own._tag === "Conflict") return own
    return first < 0 ? conflict("BothChanged") : { ...(decisions[first] ?? own), heldBackBy: first }
  })
}
