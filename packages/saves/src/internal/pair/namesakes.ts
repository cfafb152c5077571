/** The games whose emulators use one save file, as `gb/A.gb` and `gbc/A.gbc` do in a flat folder of saves. */
import * as Arr from "effect/Array"
import { extensionOf, nameOf, stemOf } from "#library/shared/Paths"
import { fold } from "#storage/shared/Names"
import type { Game } from "../../SaveLayout.js"
import { stemsOf, topOf } from "../names.js"
import { isRomOf } from "./confirm.js"
import { isReadFor, type LocalRom, type LocalSetup } from "./places.js"
import type { RomIndex } from "./romIndex.js"

/** Of these files, those that would save to `file` if they were launched. Their ROMs are not known. */
export const savingTo = (file: string, paths: ReadonlyArray<string>, setup: LocalSetup): ReadonlyArray<Game> =>
  paths
    .map((path) => ({ rom_id: 0, platform_slug: setup.slugIn(topOf(path)), folder: topOf(path), file: path }))
    .filter((game) => isReadFor(game, file, setup))

/** The games on the device that save to a file. */
export const readersOf = (file: string, setup: LocalSetup): ReadonlyArray<Game> =>
  savingTo(file, stemsOf(file).flatMap(setup.survey.gamesCalled), setup)

/** Whether a ROM is the game that a file was last synced for, under whatever id, name or folder it has now. */
const isFormerGame = ({ rom }: LocalRom, file: string, { former, roms, setup }: RomIndex): boolean => {
  const entry = former.get(file)
  return entry !== undefined && isRomOf(entry, rom, roms, setup)
}

/**
 * The games that may have written a file: first the one that it was last synced for, and then those on the device.
 * Files in one folder, such as `A.gb` and `A.zip`, count as one game.
 */
export const gamesOf = (file: string, index: RomIndex): ReadonlyArray<Game> => {
  const last = index.former.get(file)?.game
  const namesakes = index.namesakesOf(file)
  const readers = readersOf(file, index.setup).map((reader) => {
    const local = namesakes.find(({ places }) => places.some(({ game }) => game.file === reader.file))
    const isLast =
      reader.file === last?.file ||
      (local ? isFormerGame(local, file, index) : topOf(last?.folder ?? "") === reader.folder)
    return { ...reader, folder: (isLast ? last : undefined)?.folder ?? local?.places[0].game.folder ?? reader.folder }
  })
  const first = last && (readers.find(({ folder }) => folder === last.folder) ?? last)
  return Arr.dedupeWith([...Arr.fromNullable(first), ...readers], (a, b) => a.folder === b.folder)
}

const titleOf = ({ file }: Game): string => fold(stemOf(nameOf(file)))

/** Whether a ROM is one of the games that `gamesOf` gives for a file. */
export const isGame = (local: LocalRom, game: Game, file: string, index: RomIndex): boolean =>
  local.places.some((place) => place.game.folder === game.folder || place.game.file === game.file) ||
  (game.folder === index.former.get(file)?.game?.folder && isFormerGame(local, file, index))

/**
 * The game that stands between a ROM and a file, even if the server does not list that game: the one that the file was
 * last synced for, or one on the device that saves there while this ROM is absent.
 */
export const otherGameAt = (local: LocalRom, file: string, index: RomIndex): Game | undefined => {
  const { setup, sharedFiles, named } = index
  const writer = sharedFiles.get(file)?.writer
  if (writer !== undefined) return isGame(local, writer, file, index) ? undefined : writer
  const isThere = setup.survey.find(file) !== undefined
  const last = isThere && !isFormerGame(local, file, index) ? index.former.get(file)?.game : undefined
  // Only a layout that names saves by id leads games of two names to one file.
  if (last && titleOf(last) !== titleOf(local.places[0].game)) return last
  if (local.isPresent || named.has(local.rom.id)) return undefined
  const games = isThere ? gamesOf(file, index) : readersOf(file, setup)
  if (games.length > 0) return games.some((game) => isGame(local, game, file, index)) ? undefined : games[0]
  // A folder that no platform is known by may hold this very game, or one of a platform that is yet to be scanned.
  const kinds = [extensionOf(nameOf(local.places[0].game.file)), "zip", "7z"]
  const strangers = savingTo(file, stemsOf(file).flatMap(setup.survey.othersCalled), setup)
  return strangers.some((game) => kinds.includes(extensionOf(game.file))) ? undefined : strangers[0]
}
