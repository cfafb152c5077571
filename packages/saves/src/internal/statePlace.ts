/** The path at which a game's emulator loads a save state. */
import * as Effect from "effect/Effect"
import type { Rom } from "#client/generated/Roms"
import type { DiskFailed } from "#download/DownloadError"
import { InvalidSelection, type UnsafeName } from "#library/LibraryError"
import { discTag } from "#library/shared/Discs"
import { playlistNameOf, romNamesOf } from "#library/shared/Game"
import { folderOf, joined, nameOf, stemOf } from "#library/shared/Paths"
import { localName } from "#storage/shared/Names"
import type { Folder } from "./folder.js"
import { placeOf, saveExtensions, saveName, topOf } from "./names.js"
import { type Survey, survey } from "./observe/survey.js"
import { type LocalSetup, localRomOf, placeOfGame } from "./pair/places.js"

/** The playlist that joins a disc with the others, which lies beside the disc or beside the disc's folder. */
const playlistOf = (disc: string, { find }: Survey): string | undefined => {
  const name = playlistNameOf(stemOf(nameOf(disc)).replace(discTag, ""))
  const folders = discTag.test(nameOf(disc)) ? [folderOf(disc), folderOf(folderOf(disc))] : []
  return folders.map((folder) => find(joined(folder, name))).find((found) => found !== undefined)
}

/** A RetroArch state is named after the launched file, and keeps its slot. Any other state keeps its name. */
export const statePlaceOf = (
  folder: Folder,
  rom: Rom,
  name: string,
  options: Pick<LocalSetup, "rules" | "folders" | "layout">,
): Effect.Effect<string, InvalidSelection | UnsafeName | DiskFailed> =>
  Effect.gen(function* () {
    const platforms = new Set([topOf(yield* placeOf(rom, name, options))])
    const root = folder.fileOf(options.layout.directory ?? "")
    const found = yield* survey(folder, { root, extensions: saveExtensions(), platforms, isDeep: false })
    const setup = { ...options, survey: found, launched: new Map(), remembered: new Map() }
    const [{ game }] = (yield* localRomOf(romNamesOf(rom), setup)).places
    const place = yield* placeOfGame({ ...game, file: playlistOf(game.file, found) ?? game.file }, setup)
    if (place.folder === undefined) {
      const message = `It is not known which core's folder ${name} belongs in. Name the core for ${rom.platform_slug}.`
      return yield* new InvalidSelection({ message })
    }
    const slot = /\.state(\d*|\.auto)$/i.exec(name)?.[0].toLowerCase()
    return joined(place.folder, slot ? saveName(place.stem, slot, options.rules) : localName(name, options.rules))
  })
