/** Which ROM a local save belongs to: the one that it was synced with, or else the one whose emulator reads it. */
import * as Arr from "effect/Array"
import * as Either from "effect/Either"
import { folderOf, joined, nameOf, stemOf } from "#library/shared/Paths"
import type { Game } from "../SaveLayout.js"
import { standard } from "../SaveLayout.js"
import type { Slot, Stored } from "./history.js"
import { endingAfter, endingsOf, keyOf, saveName } from "./names.js"
import {
  endingAt,
  endingOf,
  type GamePlace,
  isReadAt,
  type LocalRom,
  liesIn,
  placeOfGame,
  type Scene,
} from "./places.js"
import type { Entry } from "./record.js"

/** A local save and its ROM. */
export interface Owned {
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
}

const fileAt = (place: GamePlace, folder: string, ending: string, scene: Scene): string => {
  const file = joined(folder, saveName(place.stem, endingAt(place, ending), scene.rules))
  return scene.survey.find(file) ?? file
}

/** Where a save with this ending goes: with the game's other saves, or else where the layout says, if it can. */
export const destinationOf = (
  { places, isClear }: LocalRom,
  ending: string,
  siblings: ReadonlyArray<string>,
  scene: Scene,
): string | undefined => {
  for (const file of siblings) {
    const place = places.find((place) => isReadAt(place, file, scene))
    if (place !== undefined) return fileAt(place, folderOf(file), ending, scene)
  }
  const [place] = places
  return isClear && place.folder !== undefined ? fileAt(place, place.folder, ending, scene) : undefined
}

const isReadFor = (game: Game, file: string, scene: Scene): boolean =>
  Either.match(placeOfGame(game, scene), { onLeft: () => false, onRight: (place) => isReadAt(place, file, scene) })

/** Whether an entry of the record holds as it is, so that its ROM need not be looked up. */
export const isCurrent = ({ file, game, games }: Entry, scene: Scene): boolean => {
  const { survey } = scene
  if (game === undefined) return scene.layout === standard && !survey.hasGames
  return (
    (scene.launched.get(game.rom_id) ?? game.file) === game.file &&
    (survey.find(game.file) !== undefined || games === survey.fingerprint) &&
    isReadFor(game, file, scene)
  )
}

/** The first release named a save by RomM's `fs_name_no_ext`, which is not always what is launched. */
const hasFormerName = ({ rom, places: [place] }: LocalRom, file: string, scene: Scene) =>
  scene.layout === standard && liesIn(place, file, scene) && endingOf(file, rom.fs_name_no_ext, scene) !== undefined

/** A file as the save of a ROM, if it has a name that the ROM's saves have. */
export const claim = (local: LocalRom, file: string, scene: Scene): Owned | undefined => {
  const place = local.places.find((place) => isReadAt(place, file, scene))
  if (place === undefined && !hasFormerName(local, file, scene)) return undefined
  const ending = endingOf(file, place?.stem ?? local.rom.fs_name_no_ext, scene) ?? ""
  const expected = place === undefined ? destinationOf(local, ending, [], scene) : undefined
  return { file, rom_id: local.rom.id, ending, game: (place ?? local.places[0]).game, expected }
}

/** Makes the function that gives the ROMs whose saves have a file's name, in whatever folder. */
export const namesakesIn = (
  roms: ReadonlyArray<LocalRom>,
  { rules }: Scene,
): ((file: string) => ReadonlyArray<LocalRom>) => {
  const stems = roms.flatMap((local) =>
    [...new Set([local.rom.fs_name_no_ext, ...local.places.map(({ stem }) => stem)])].map((stem) => ({ stem, local })),
  )
  const byEnding = new Map<string, Record<string, typeof stems>>()
  const indexOf = (ending: string) => {
    const index = byEnding.get(ending) ?? Arr.groupBy(stems, ({ stem }) => keyOf(saveName(stem, ending, rules), rules))
    byEnding.set(ending, index)
    return index
  }
  return (file) => [
    ...new Set(
      endingsOf(file).flatMap((end) => indexOf(end)[keyOf(nameOf(file), rules)]?.map(({ local }) => local) ?? []),
    ),
  ]
}

/** The ROMs that are left in doubt: those on the device, else those that the server still has, else those with saves. */
export const likeliest = (
  candidates: ReadonlyArray<LocalRom>,
  hasSaves: (rom_id: number) => boolean,
): ReadonlyArray<LocalRom> => {
  const narrow = (roms: ReadonlyArray<LocalRom>, keep: (local: LocalRom) => boolean) =>
    roms.some(keep) ? roms.filter(keep) : roms
  const likely = narrow(
    narrow(candidates, ({ isPresent }) => isPresent),
    ({ rom }) => !rom.missing_from_fs,
  )
  // Two formats of one game may share a save. Namesakes from two folders are different games.
  const folders = new Set(likely.map(({ places }) => places[0].game.folder))
  return folders.size === 1 ? narrow(likely, ({ rom }) => hasSaves(rom.id)) : likely
}

/** The ROM that has taken the place of one whose file is gone from the server: its only namesake in that folder. */
export const successorOf = (gone: LocalRom, roms: ReadonlyArray<LocalRom>): LocalRom | undefined => {
  const identity = ({ rom }: LocalRom) => `${rom.platform_fs_slug}/${rom.fs_path}/${rom.fs_name_no_ext}`
  if (!gone.rom.missing_from_fs) return undefined
  const namesakes = roms.filter((local) => !local.rom.missing_from_fs && identity(local) === identity(gone))
  const [only, another] = namesakes.length > 0 ? likeliest(namesakes, () => false) : []
  return another === undefined ? only : undefined
}

/** What becomes of an earlier pairing. It ends only if the layout has no use for the file. */
export const carryOver = (
  entry: Entry,
  roms: ReadonlyMap<number, LocalRom>,
  latestIn: (slot: Slot) => Stored | undefined,
  scene: Scene,
): Owned | undefined => {
  const { file, game } = entry
  const earlier = roms.get(entry.rom_id)
  const stemOfGame = game && Either.getOrUndefined(placeOfGame(game, scene))?.stem
  const ending = endingAfter(stemOfGame ?? earlier?.places[0].stem ?? "", nameOf(file))
  const kept = { file, rom_id: entry.rom_id, ending, game, entry }
  if (earlier === undefined) return file.startsWith(scene.survey.root) ? kept : undefined

  // The old ROM's latest version is fetched first, and the next sync takes it along.
  const successor = latestIn(entry)?.hash === entry.base?.hash ? successorOf(earlier, [...roms.values()]) : undefined
  const local = successor ?? earlier
  const claimed = claim(local, file, scene)
  if (claimed !== undefined) return { ...claimed, entry }

  const [place] = local.places
  const wasLaunched = game ? scene.survey.find(game.file) : scene.survey.gamesCalled(stemOf(nameOf(file)))[0]
  const isElsewhere = !liesIn(place, file, scene)
  const expected =
    destinationOf(local, ending, [], scene) ?? (isElsewhere ? undefined : fileAt(place, folderOf(file), ending, scene))
  const wasRead = game ? isReadFor(game, file, scene) : !isElsewhere
  if (local.isPresent && wasLaunched === undefined && wasRead && expected !== undefined) {
    const moved = { ...kept, rom_id: local.rom.id, game: place.game, file: expected, movedFrom: file }
    return scene.survey.find(expected) === undefined ? moved : undefined
  }
  const stays =
    wasRead || !isElsewhere || (scene.layout === standard && game === undefined && file.split("/").length === 2)
  return stays ? { ...kept, expected: local.isPresent ? expected : undefined } : undefined
}
