/** Which ROM a local save belongs to: the one that it was synced with, or else the one whose emulator reads it. */
import * as Arr from "effect/Array"
import * as Either from "effect/Either"
import { UnsafeName } from "#library/LibraryError"
import { isPartAmong } from "#library/shared/Discs"
import { extensionOf, folderOf, joined, nameOf, stemOf } from "#library/shared/Paths"
import { AmbiguousSave } from "../../SaveError.js"
import { type Game, standard } from "../../SaveLayout.js"
import type { Skip } from "../decide/skips.js"
import { endingAfter, isSameFormat, isSharedCard } from "../names.js"
import type { Entry } from "../record.js"
import { slotKey } from "../server.js"
import { otherGameAt } from "./namesakes.js"
import {
  destinationOf,
  endingOf,
  fileAt,
  hasFormerName,
  isReadAt,
  isReadFor,
  type LocalRom,
  type LocalSetup,
  liesIn,
  placeOfGame,
} from "./places.js"
import type { PairingInput, RomIndex } from "./romIndex.js"

/** A local save and its ROM. */
export interface OwnedSave {
  readonly file: string
  readonly rom_id: number
  readonly ending: string
  readonly game: Game | undefined
  /** What the record holds of the file. */
  readonly entry?: Entry | undefined
  /** Where the file lies until it is moved to `file`. */
  readonly movedFrom?: string | undefined
  /** Where the emulator looks, if that is not `file`. */
  readonly expected?: string | undefined
  /** Whether the file is set aside after this sync, for a namesake's sake. */
  readonly isLeaving?: boolean | undefined
  /** Whether what lies at `file` is a namesake's save, which is set aside first. */
  readonly isVacated?: boolean | undefined
}

/** The keys of the paths that a save occupies: its own, and the one that it is about to leave. */
export const keysOf = ({ file, movedFrom = file }: OwnedSave, { key }: RomIndex): ReadonlyArray<string> =>
  [file, movedFrom].map(key)

/** The entries whose file is there, and whose slot still holds that kind of file. The most recent comes first. */
export const liveEntries = ({ known, latest, setup }: PairingInput): ReadonlyArray<Entry> => {
  const names = new Map(latest.map((save) => [slotKey(save), save.name]))
  return Arr.reverse(known).filter((entry) => {
    // An empty slot may be that of a ROM that was deleted, and is back under another id.
    const name = names.get(slotKey(entry))
    const fits = name !== undefined && isSameFormat(`.${extensionOf(name)}`, `.${extensionOf(entry.file)}`)
    return fits && setup.survey.find(entry.file) === entry.file
  })
}

/** A file as the save of a ROM, if it has a name that the ROM's saves have. */
export const claim = (local: LocalRom, file: string, setup: LocalSetup): OwnedSave | undefined => {
  const place = local.places.find((place) => isReadAt(place, file, setup))
  const alone = local.disc && isReadAt(local.disc.place, file, setup) ? local.disc.place : undefined
  if (place === undefined && alone === undefined && !hasFormerName(local, file, setup)) return undefined
  const ending = endingOf(file, (place ?? alone)?.stem ?? local.rom.fs_name_no_ext, setup) ?? ""
  const expected = place === undefined ? destinationOf(local, ending, [], setup) : undefined
  // The file that the emulator reads is the game's save, if there is one.
  if (expected !== undefined && expected !== file && setup.survey.find(expected) !== undefined) return undefined
  return { file, rom_id: local.rom.id, ending, game: (place ?? local.places[0]).game, expected }
}

/** The ROMs that could claim a file. */
export const claimantsOf = (file: string, { namesakesOf, setup }: RomIndex): ReadonlyArray<LocalRom> =>
  namesakesOf(file).filter((local) => claim(local, file, setup))

/** Of ROMs that are the parts of one game, the one that stands for it: its own playlist, its first disc, or its sheet. */
const leadsAmong = (roms: ReadonlyArray<LocalRom>): ReadonlyArray<LocalRom> => {
  const fileOf = ({ places }: LocalRom) => places[0].game.file
  const isPart = isPartAmong(roms.map(fileOf))
  const isEarlier = (a: LocalRom, b: LocalRom) =>
    fileOf(a) === fileOf(b) && (a.disc?.number ?? -1) < (b.disc?.number ?? -1)
  return roms.filter((rom) => !isPart(fileOf(rom)) && !roms.some((other) => isEarlier(other, rom)))
}

/** The other ROMs that are parts of this one's game, and save to the same files. */
export const partsWith = (local: LocalRom, { namesakesOf, setup }: RomIndex): ReadonlyArray<LocalRom> =>
  namesakesOf(fileAt(local.places[0], "", ".srm", setup)).filter((other) => leadsAmong([local, other]).length === 1)

/** Prefers the ROMs that are on the device, then those that the server still has, then those that have saves. */
const likeliest = (candidates: ReadonlyArray<LocalRom>, hasSaves: (rom_id: number) => boolean) => {
  const narrow = (roms: ReadonlyArray<LocalRom>, keep: (local: LocalRom) => boolean) =>
    roms.some(keep) ? roms.filter(keep) : roms
  const likely = narrow(
    narrow(candidates, ({ isPresent }) => isPresent),
    ({ rom }) => !rom.missing_from_fs,
  )
  // Two formats of one game may share a save. Namesakes from two folders are different games.
  const folders = new Set(likely.map(({ places }) => places[0].game.folder))
  return folders.size === 1 ? leadsAmong(narrow(likely, ({ rom }) => hasSaves(rom.id))) : likely
}

/** The skip of a file that several ROMs, or several files of one ROM, compete for. */
export const ambiguous = (
  file: string,
  among: AmbiguousSave["among"],
  candidates: ReadonlyArray<string>,
  roms: ReadonlyArray<number>,
): Skip => ({ file, roms, problem: new AmbiguousSave({ path: file, among, candidates }) })

/** The one candidate that a file is likeliest to belong to. A tie is never settled by guessing. */
export const chooseOwner = (
  file: string,
  candidates: ReadonlyArray<LocalRom>,
  { latestOf, playing }: RomIndex,
): Either.Either<LocalRom, Skip> => {
  const played = candidates.filter(({ places }) => playing.has(places[0].game.file))
  const isPlayed = ({ places }: LocalRom) => played.some((each) => each.places[0].game.folder === places[0].game.folder)
  const likely = likeliest(
    played.length > 0 ? candidates.filter(isPlayed) : candidates,
    (rom_id) => latestOf(rom_id).length > 0,
  )
  if (likely[0] !== undefined && likely.length === 1) return Either.right(likely[0])
  const names = likely.map(({ rom, places }) => joined(places[0].game.folder, rom.fs_name))
  const ids = likely.map(({ rom }) => rom.id)
  return Either.left(ambiguous(file, "roms", names, ids))
}

/** The ROM that has taken the place of one whose file is gone from the server: its only namesake in that folder. */
export const successorOf = (rom_id: number, { locals }: RomIndex): LocalRom | undefined => {
  const identity = ({ rom }: LocalRom) => `${rom.platform_fs_slug}/${rom.fs_path}/${rom.fs_name_no_ext}`
  const gone = locals.get(rom_id)
  if (!gone?.rom.missing_from_fs) return undefined
  const namesakes = [...locals.values()].filter(
    (each) => !each.rom.missing_from_fs && identity(each) === identity(gone),
  )
  const [only, another] = likeliest(namesakes, () => false)
  return another === undefined ? only : undefined
}

/** Finds the ROM of a file that was synced before. That pairing ends only if the layout has no use for the file. */
const ownerByRecord = (entry: Entry, index: RomIndex): OwnedSave | undefined => {
  const { setup } = index
  const { file, game } = entry
  const shared = index.sharedFiles.get(file)
  if (shared !== undefined && (game === undefined || shared.writer?.folder !== game.folder)) return undefined
  const earlier = index.locals.get(entry.rom_id)
  const stemOfGame = game && Either.getOrUndefined(placeOfGame(game, setup))?.stem
  const ending = endingAfter(stemOfGame ?? earlier?.places[0].stem ?? "", nameOf(file))
  const kept = { file, rom_id: entry.rom_id, ending, game, entry }
  if (earlier === undefined) return file.startsWith(setup.survey.root) ? kept : undefined

  // The old ROM's latest version is fetched first, and the next sync takes it along.
  const latest = index.latestOf(entry.rom_id).find(({ slot }) => slot === entry.slot)
  const local = (latest?.hash === entry.base?.hash ? successorOf(entry.rom_id, index) : undefined) ?? earlier
  const claimed = claim(local, file, setup)
  if (claimed !== undefined) return { ...claimed, entry }

  const [place] = local.places
  const wasLaunched = game ? setup.survey.find(game.file) : setup.survey.gamesCalled(stemOf(nameOf(file)))[0]
  const isElsewhere = !liesIn(place, file, setup)
  const expected =
    destinationOf(local, ending, [], setup) ?? (isElsewhere ? undefined : fileAt(place, folderOf(file), ending, setup))
  const wasRead = game ? isReadFor(game, file, setup) : !isElsewhere
  if (local.isPresent && wasLaunched === undefined && wasRead && expected !== undefined) {
    const moved = { ...kept, rom_id: local.rom.id, game: place.game, file: expected, movedFrom: file }
    return setup.survey.find(expected) === undefined ? moved : undefined
  }
  if (local.isPresent && expected !== undefined && expected !== file && setup.survey.find(expected)) return undefined
  const stays =
    wasRead || !isElsewhere || (setup.layout === standard && game === undefined && file.split("/").length === 2)
  return stays ? { ...kept, expected: local.isPresent ? expected : undefined } : undefined
}

/** Finds the ROM of a file that the record does not know, by the file's name and folder. */
const ownerByName = (file: string, index: RomIndex): Either.Either<OwnedSave | undefined, Skip> => {
  const shared = index.sharedFiles.get(file)
  const all = claimantsOf(file, index)
  if (shared !== undefined && shared.writer === undefined) {
    const games = shared.games.map(({ file }) => file)
    return Either.left(
      ambiguous(
        file,
        "roms",
        games,
        all.map(({ rom }) => rom.id),
      ),
    )
  }
  const claimants = all.filter((local) => otherGameAt(local, file, index) === undefined)
  // An unusable ROM's save must not go to a namesake. Without a name, it may own any save that no other ROM claims.
  const mayOwn = (name: string) => (name === "" ? claimants.length === 0 : nameOf(file).startsWith(`${stemOf(name)}.`))
  const unusable = index.unusable.find(({ fs_name }) => mayOwn(fs_name))?.unusable
  if (unusable) return Either.left({ file, roms: [unusable.id ?? 0], problem: new UnsafeName({ file, unusable }) })
  if (claimants.length > 0)
    return Either.map(chooseOwner(file, claimants, index), (rom) => claim(rom, file, index.setup))

  const unlisted = all[0] && otherGameAt(all[0], file, index)
  if (unlisted)
    return Either.left({ file, problem: "UnlistedGame", owner: unlisted.file, roms: all.map(({ rom }) => rom.id) })
  const namesakes = index.namesakesOf(file)
  const [first] = namesakes
  const expected = first && destinationOf(first, endingAfter(first.places[0].stem, nameOf(file)), [], index.setup)
  const problem = isSharedCard(file) ? "SharedCard" : first ? "Misplaced" : "NoRom"
  return Either.left({ file, problem, expected, roms: namesakes.map(({ rom }) => rom.id) })
}

/** Finds the ROM of each save on the device. The record's word counts first, and no path goes to two saves. */
export const findOwners = (index: RomIndex): { owned: ReadonlyArray<OwnedSave>; skips: ReadonlyArray<Skip> } => {
  const occupants = new Map<string, OwnedSave>()
  const occupy = (save: OwnedSave | undefined) => {
    if (save === undefined || keysOf(save, index).some((key) => occupants.has(key))) return
    for (const key of keysOf(save, index)) occupants.set(key, save)
  }
  for (const entry of liveEntries(index)) occupy(ownerByRecord(entry, index))

  const skips: Array<Skip> = []
  for (const file of index.setup.survey.saves.filter((file) => !index.isRomFile(file))) {
    const other = occupants.get(index.key(file))
    if (other === undefined) {
      Either.match(ownerByName(file, index), { onLeft: (skip) => skips.push(skip), onRight: occupy })
    } else if (other.file !== file && index.key(other.file) === index.key(file)) {
      // Two files spell one name differently, as `Game.RTC` and `Game.rtc` do.
      skips.push(ambiguous(file, "files", [other.file, file], [other.rom_id]))
    }
  }
  const owned = [...new Set(occupants.values())]
  const wanting = Arr.groupBy(owned, ({ expected }) => `/${expected}`)
  const placed = owned.map((save): OwnedSave => {
    const { file, expected, rom_id } = save
    if (index.sharedFiles.get(file)?.next) return { ...save, isLeaving: true }
    // A joined game adopts the save of one of its discs. Between those of several, the player must choose.
    const isAdopted = expected && index.locals.get(rom_id)?.disc && wanting[`/${expected}`]?.length === 1
    return isAdopted ? { ...save, file: expected, movedFrom: file, expected: undefined } : save
  })
  return { owned: placed, skips }
}
