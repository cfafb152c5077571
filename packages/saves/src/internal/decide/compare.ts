/** Which side of a save wins. The device's clock is never used: only the server's times are compared, with each other. */
import type { ConflictReason, Options } from "../../SaveSync.js"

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
  /** The hash that the file had before it went missing, and was downloaded again. */
  readonly vanished?: string | undefined
}

/** A version on the server. */
interface Version extends Stamp {
  readonly size: number
  /** Its `created_at`, in milliseconds. */
  readonly createdAt: number
}

/** The reasons for a conflict, which are finer than the released `ConflictReason`. */
export type ConflictCause = ConflictReason | "ShrankHere" | "ShrankOnServer" | "VersionLost" | "Reappeared"

/** All that is known of a save. */
export interface SaveComparison extends LastSync {
  readonly local: Digest | undefined
  /** The slot's versions, the latest first. */
  readonly history: ReadonlyArray<Version>
  /** Whether the server has answered 409 to an upload on top of this very history. */
  readonly refused?: boolean | undefined
}

/** What to do with a file, and why. */
export type Decision =
  | { readonly _tag: "Same" | "Nothing" }
  | { readonly _tag: "Download"; readonly reason: "MissingHere" | "ChangedOnServer" | "Preferred" }
  | { readonly _tag: "Upload"; readonly reason: "ChangedHere" | "Preferred" }
  | { readonly _tag: "Conflict"; readonly reason: ConflictCause }

/** Whether content is that of a hash from the server. */
export const matches = (local: Digest | undefined, hash: string | undefined): boolean =>
  local !== undefined && (local.hash === hash || local.md5 === hash)

const conflict = (reason: ConflictCause): Decision => ({ _tag: "Conflict", reason })

/** Emulators pad some saves to twice their size, so half is allowed. A clock's file is too small to judge. */
const hasShrunk = (from: number, to: number): boolean => from >= 64 && to < from / 2

/**
 * Whether a slot's history goes on from `base`. It does if it holds that version, or has had it written over in place,
 * as the web player does. A server that drops old versions leaves several, all of them later. Anything else may have
 * grown from an older save, after the database was restored or the versions were deleted.
 */
const continuesFrom = (history: ReadonlyArray<Version>, { hash, at, id }: Stamp): boolean =>
  at === 0 ||
  history.some((each) => each.hash === hash || each.at === at) ||
  history.some((each) => each.at > at && each.createdAt <= at && each.id === (id ?? each.id)) ||
  (history.length > 1 && history.every((each) => each.createdAt > at && (each.id ?? 1) > (id ?? 0)))

/** Compares the local file and the server's latest version with the one that both last had. */
const compare = ({ local, history, refused, ...record }: SaveComparison, allowShrunk = false): Decision => {
  const [latest] = history
  if (latest !== undefined && matches(local, latest.hash)) return { _tag: "Same" }
  // A deletion is never passed on, and an empty file holds no more than a missing one.
  if (!local?.size) return latest === undefined ? { _tag: "Nothing" } : { _tag: "Download", reason: "MissingHere" }
  const upload: Decision = refused ? conflict("Refused") : { _tag: "Upload", reason: "ChangedHere" }
  if (latest === undefined) return upload

  const since = (base: Stamp | undefined) => history.filter(({ at }) => base === undefined || at > base.at)
  const base = since(record.base).find(({ hash }) => hash === record.pending) ?? record.base
  // A local file that equals one of the server's newer versions is merely outdated, even if the record was lost.
  const isOutdated = since(base).some(({ hash }) => matches(local, hash))
  const isBehind = isOutdated || matches(local, base?.hash)
  const onServer = latest.contentSize ?? latest.size

  if (latest.hash === base?.hash && !isBehind) {
    if (matches(local, record.vanished)) return conflict("Reappeared")
    return !allowShrunk && hasShrunk(onServer, local.contentSize) ? conflict("ShrankHere") : upload
  }
  if (base !== undefined && latest.at < base.at) return conflict("ServerWentBack")
  if (!isBehind) return conflict(base === undefined ? "NeverSynced" : "BothChanged")
  if (latest.size === 0) return conflict("EmptyOnServer")
  if (!allowShrunk && hasShrunk(local.contentSize, onServer)) return conflict("ShrankOnServer")
  const isLost = !isOutdated && base !== undefined && !continuesFrom(history, base)
  return isLost ? conflict("VersionLost") : { _tag: "Download", reason: "ChangedOnServer" }
}

/** What the user has said about conflicts. */
export type Choices = Pick<Options, "prefer" | "allowShrunk">

/** A file's decision as a part of its game. `heldBackBy` is the position of the file whose conflict it shares. */
export type GameDecision = Decision & { readonly heldBackBy?: number }

/**
 * Decides on a game's files together, since a clock from one session does not suit the save of another. If one is in
 * conflict, or some changed here and others on the server, none is moved until a side is preferred.
 */
export const compareGame = (
  files: ReadonlyArray<SaveComparison>,
  { prefer, allowShrunk }: Choices,
): ReadonlyArray<GameDecision> => {
  const decisions = files.map((file) => compare(file, allowShrunk))
  const isOnBothSides = ({ local, history }: SaveComparison) => (local?.size ?? 0) > 0 && history.length > 0
  const replaces = (tag: Decision["_tag"]) =>
    files.some((file, at) => isOnBothSides(file) && decisions[at]?._tag === tag)
  const first = decisions.findIndex(({ _tag }) => _tag === "Conflict")
  if (first < 0 && !(replaces("Upload") && replaces("Download"))) return decisions

  return files.map((file): GameDecision => {
    const own = compare(file, allowShrunk)
    if (own._tag === "Same" || own._tag === "Nothing") return own
    if (prefer === "local") return (file.local?.size ?? 0) > 0 ? { _tag: "Upload", reason: "Preferred" } : own
    if (prefer === "server") return file.history.length > 0 ? { _tag: "Download", reason: "Preferred" } : own
    if (own._tag === "Conflict") return own
    return first < 0 ? conflict("BothChanged") : { ...(decisions[first] ?? own), heldBackBy: first }
  })
}
