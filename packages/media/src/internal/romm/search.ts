/** Finds a ROM by its name on disk, for which RomM has no filter but its search. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Rom } from "#romm/generated/Roms"
import type { Service as Client } from "#romm/RommClient"
import type { RommError } from "#romm/RommError"

/**
 * The searches to try in turn. The last finds at least the ROM of this name, on every version and database.
 *
 * RomM reads `|` as "or" and passes the rest to ILIKE, where `\` escapes, and `%` and `_` only widen the match. So the
 * longest piece without the first two is asked for, at first just as it is. On MariaDB, RomM 5 then uses a full-text
 * index, which can miss stop words and punctuation. It falls back on ILIKE if some alternative has a word of under
 * three characters: hence `//`, which is in no file's name.
 */
const searchesFor = (name: string): ReadonlyArray<string | undefined> => {
  const pieces = name.split(/[|\\]/).map((piece) => piece.trim())
  const piece = pieces.reduce((longest, each) => (each.length > longest.length ? each : longest))
  if (piece === "") return [undefined]
  return [piece, [...new Set([piece, piece.normalize("NFC"), piece.normalize("NFD")]), "//"].join("|")]
}

/** The ROM of this name or, failing that, of this name with its accents composed differently. */
export const findRom = (romm: Client, platform: number, name: string): Effect.Effect<Rom | undefined, RommError> =>
  Stream.fromIterable(searchesFor(name)).pipe(
    Stream.flatMap((search_term) => romm.roms({ platform_ids: [platform], search_term, with_files: true })),
    Stream.filter((rom) => rom.platform_id === platform && !rom.missing_from_fs),
    Stream.filter((rom) => rom.fs_name.normalize() === name.normalize()),
    Stream.takeUntil((rom) => rom.fs_name === name),
    Stream.runCollect,
    Effect.map((roms) => [...roms].at(-1)),
  )
