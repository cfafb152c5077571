/** Finding a ROM by its name on disk, for which RomM has no filter but its search. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Rom } from "../generated/Roms.js"
import type { Service as Client, RomFilter } from "../RommClient.js"
import type { RommError } from "../RommError.js"
import { isOnDisk, romPathOf } from "./RomPlace.js"
import { isOlder } from "./Versions.js"

/**
 * The search terms to try in turn. The last finds at least the ROM of this name, on every version and database.
 *
 * RomM reads `|` as "or" and passes the rest to ILIKE, where `\` escapes, and `%` and `_` only widen the match. So the
 * longest piece without the first two is asked for, at first just as it is. On MariaDB, RomM 5 then uses a full-text
 * index, which can miss stop words and punctuation. It falls back on ILIKE if some alternative has a word of under
 * three characters: hence `//`, which is in no file's name.
 */
const termsFor = (name: string): ReadonlyArray<string | undefined> => {
  const pieces = name.split(/[|\\]/).map((piece) => piece.trim())
  const piece = pieces.reduce((longest, each) => (each.length > longest.length ? each : longest))
  if (piece === "") return [undefined]
  return [piece, [...new Set([piece, piece.normalize("NFC"), piece.normalize("NFD")]), "//"].join("|")]
}

/** The filter for the ROMs that the user has hidden, which every other listing leaves out. */
export const onlyHidden: RomFilter = { statuses: ["hidden"] }

/**
 * ROMs with their files, among them every one that has one of these names, even an unusable one. The slower searches, and then those among
 * hidden ROMs, run only if the Stream is read on.
 */
export const candidates = (
  romm: Client,
  names: string | ReadonlyArray<string>,
  platform_ids?: ReadonlyArray<number>,
): Stream.Stream<Rom, RommError> => {
  const terms = [names].flat().map(termsFor)
  const searches: ReadonlyArray<RomFilter> = [
    ...terms.map(([search_term]) => ({ search_term })),
    ...terms.flatMap((each) => each.slice(1)).map((search_term) => ({ search_term })),
    ...terms.map((each) => ({ ...onlyHidden, search_term: each.at(-1) })),
  ]
  return Stream.flatMap(Stream.fromIterable(searches), (search) =>
    romm.roms({ ...search, platform_ids, with_files: true }, { onUnusable: "keep" }),
  )
}

/** Whether the server's libraries can have folders between a platform and its ROMs. */
export const canNest = (romm: Client): Effect.Effect<boolean, RommError> =>
  Effect.map(romm.version, (version) => !isOlder(version, "5.3.0"))

/**
 * The ROM that is at a path inside a platform, or that holds it. Failing that, the one whose accents are composed
 * differently.
 */
export const findRom = (
  romm: Client,
  platform: number,
  path: ReadonlyArray<string>,
): Effect.Effect<Rom | undefined, RommError> =>
  Effect.gen(function* () {
    // The last name is the likeliest to be the ROM's, and a folder's such as `USA` is in the names of thousands.
    const names = path.length > 1 && (yield* canNest(romm)) ? [...path].reverse() : path.slice(0, 1)
    const leadsTo = (rom: Rom, spell: (name: string) => string) =>
      romPathOf(rom).every((name, depth) => spell(name) === spell(path[depth] ?? ""))
    const found = yield* candidates(romm, names, [platform]).pipe(
      Stream.filter((rom) => rom.platform_id === platform && isOnDisk(rom)),
      Stream.filter((rom) => leadsTo(rom, (name) => name.normalize())),
      Stream.takeUntil((rom) => leadsTo(rom, (name) => name)),
      Stream.runCollect,
    )
    return [...found].at(-1)
  })

/** One search costs the server about as much as listing this many ROMs. */
const romsPerSearch = 20

/**
 * Visits at least each ROM of a platform whose `field` is one of `names`, in any case or composition of accents.
 * It lists the whole platform where that is cheaper than searching, or where a search finds no exact match. Hidden
 * ROMs are listed only if a name is still without one.
 */
export const forEachCandidate = (
  romm: Client,
  platform: { readonly id: number; readonly rom_count: number },
  field: "fs_name" | "fs_name_no_ext",
  names: ReadonlySet<string>,
  visit: (rom: Rom) => void,
  filter?: Pick<RomFilter, "with_files">,
): Effect.Effect<void, RommError> =>
  Effect.gen(function* () {
    if (names.size === 0) return
    const unmatched = new Set(names)
    const list = (narrowing: RomFilter) =>
      Stream.runForEach(
        romm.roms({ ...filter, ...narrowing, platform_ids: [platform.id] }, { onUnusable: "keep" }),
        (rom) =>
          Effect.sync(() => {
            unmatched.delete(rom[field])
            visit(rom)
          }),
      )
    const search = (name: string) =>
      Effect.map(list({ search_term: termsFor(name).at(-1) }), () => !unmatched.has(name))
    const foundAll = names.size * romsPerSearch < platform.rom_count && (yield* Effect.every(names, search))
    if (!foundAll) yield* list({})
    if (unmatched.size > 0) yield* list(onlyHidden)
  })

/** The part of a local name that is surely in the server's name too. Only a tagged name differs from it. */
export const searchTermOf = (name: string): string => {
  const untagged = name.replace(/~[0-9a-f]{12}(\.[^~]*)?$/, "")
  return untagged === name ? name : untagged.split("_").reduce((a, b) => (b.length > a.length ? b : a))
}
