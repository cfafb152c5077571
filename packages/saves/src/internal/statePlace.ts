/** The path at which a game's emulator loads a save state. */
import * as Effect from "effect/Effect"
import type { Rom } from "#client/generated/Roms"
import type { DiskFailed } from "#download/DownloadError"
import { InvalidSelection, type UnsafeName } from "#library/LibraryError"
import { asDisc } from "#library/shared/Game"
import { joined } from "#library/shared/Paths"
import { localName } from "#storage/shared/Names"
import type { Folder } from "./folder.js"
import { placeOf, saveExtensions, saveName, topOf } from "./names.js"
import { survey } from "./observe/survey.js"
import { knownRomOf, type LocalSetup, localRomOf, placeOfGame } from "./pair/places.js"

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
    const setup = {
      ...options,
      survey: found,
      launched: new Map(),
      playlists: new Map(),
      remembered: new Map(),
      slugIn: () => rom.platform_slug,
    }
    const [{ game }] = (yield* localRomOf(knownRomOf(rom), setup)).places
    const place = yield* placeOfGame(
      { ...game, file: found.find(asDisc(game.file)?.playlist ?? game.file) ?? game.file },
      setup,
    )
    if (place.folder === undefined) {
      const message = `It is not known which core's folder ${name} belongs in. Name the core for ${rom.platform_slug}.`
      return yield* new InvalidSelection({ message })
    }
    const slot = /\.state(\d*|\.auto)$/i.exec(name)?.[0].toLowerCase()
    return joined(place.folder, slot ? saveName(place.stem, slot, options.rules) : localName(name, options.rules))
  })
