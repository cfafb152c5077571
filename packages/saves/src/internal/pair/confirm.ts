/** Which of the record's entries still hold. A restored database gives an entry's id to another game. */
import * as Either from "effect/Either"
import { isSamePath, isSameRom } from "#library/shared/Identity"
import type { Entry } from "../record.js"
import type { Listing } from "../server.js"
import { hasFormerName, isReadAt, type KnownRom, type LocalSetup, localRomOf } from "./places.js"

/** Whether the server still has, under the entry's id, the very version that was last synced. No other ROM could. */
export const isProven = ({ base, ...slot }: Entry, { historyOf }: Pick<Listing, "historyOf">): boolean =>
  base !== undefined &&
  historyOf(slot).some(
    // On MariaDB, an upload's answer gives its time to the millisecond, and a listing only to the second.
    ({ at, hash }) => (at === base.at || at === base.at - (base.at % 1000)) && (hash === base.hash || hash === ""),
  )

/** Whether a ROM is the one that an entry meant. `all` are the ROMs that were looked up. */
export const isRomOf = (entry: Entry, rom: KnownRom, all: ReadonlyArray<KnownRom>, setup: LocalSetup): boolean => {
  const { identity, game, file } = entry
  if (identity !== undefined) {
    // A copy under another name passes for a renamed ROM, unless the original is still there.
    const isOriginal = (other: KnownRom) => isSamePath(identity, other.identity) && !other.missing_from_fs
    return isSamePath(identity, rom.identity) || (isSameRom(identity, rom.identity) && !all.some(isOriginal))
  }
  // An earlier release noted no identity, so the ROM must be one that would save to this file.
  const local = Either.getOrUndefined(localRomOf(rom, { ...setup, remembered: new Map() }))
  if (local === undefined || (game !== undefined && game.platform_slug !== rom.platform_slug)) return false
  return local.places.some((place) => isReadAt(place, file, setup)) || hasFormerName(local, file, setup)
}
