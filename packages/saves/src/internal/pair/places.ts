/** From a ROM to the game that the device launches, and from there to its saves' paths. */
import * as Either from "effect/Either"
import type { Rom } from "#client/generated/Roms"
import { UnsafeName } from "#library/LibraryError"
import { asDisc, launchableIn, launchPathsOf, type RomNames, romNamesOf } from "#library/shared/Game"
import { type Identity, identityOf } from "#library/shared/Identity"
import { folderOf, joined, nameOf } from "#library/shared/Paths"
import { isUnsafe, localName } from "#storage/shared/Names"
import type { Game, Place, SaveLayout } from "../../SaveLayout.js"
import { standard } from "../../SaveLayout.js"
import { endingsOf, isSameFormat, keyOf, type Naming, placeOf, saveName } from "../names.js"
import type { Survey } from "../observe/survey.js"

/** How this device is set up: which files it has, how it names them, and where its emulators keep saves. */
export interface LocalSetup extends Naming {
  readonly layout: SaveLayout
  readonly survey: Survey
  /** The files that the caller says are launched, by ROM id. */
  readonly launched: ReadonlyMap<number, string>
  /** The launched playlists that join several ROMs, each with its discs. Their names say which ROMs, and no id does. */
  readonly playlists: ReadonlyMap<string, ReadonlyArray<string>>
  /** The games of earlier syncs, by ROM id. */
  readonly remembered: ReadonlyMap<number, Game>
  /** The slug of the platform that a folder holds. */
  readonly slugIn: (folder: string) => string
}

/** A ROM that was looked up. */
export interface KnownRom extends RomNames {
  readonly identity: Identity
}

export const knownRomOf = (rom: Rom): KnownRom => ({ ...romNamesOf(rom), identity: identityOf(rom) })

/** A game and the place of its saves, with folders relative to the games' folder. */
export interface GamePlace extends Omit<Place, "otherFolders"> {
  readonly game: Game
  /** `folder` and the others. */
  readonly folders: ReadonlyArray<string>
}

export interface LocalRom {
  readonly rom: KnownRom
  /** One for each file that could be launched, the likeliest first. */
  readonly places: readonly [GamePlace, ...ReadonlyArray<GamePlace>]
  /** Whether the first place is known to be the one in use. */
  readonly isClear: boolean
  readonly isPresent: boolean
  /** The ROM's own files. */
  readonly files: ReadonlyArray<string>
  /** If the ROM is one disc of a playlist that is launched: its number, and where it would save if played by itself. */
  readonly disc?: { readonly number: number; readonly place: GamePlace } | undefined
}

const staysInside = (folder: string) =>
  folder === "" || folder.split("/").every((part) => !isUnsafe(part) && part !== ".romm")

/** Asks the layout, and refuses an answer that leads out of its folder. */
export const placeOfGame = (game: Game, { layout, survey }: LocalSetup): Either.Either<GamePlace, UnsafeName> => {
  const { folder, otherFolders = [], stem, battery } = layout.locate(game, survey.existing)
  const folders = [...(folder === undefined ? [] : [folder]), ...otherFolders]
  if (isUnsafe(stem) || !folders.every(staysInside))
    return Either.left(new UnsafeName({ file: joined(folder ?? "", stem) }))
  const inRoot = (folder: string) => joined(survey.root, folder)
  return Either.right({
    game,
    stem,
    battery,
    folder: folder === undefined ? undefined : inRoot(folder),
    folders: folders.map(inRoot),
  })
}

/** The ending of a file that has this stem, wherever it lies. */
export const endingOf = (file: string, stem: string, { rules }: Naming): string | undefined =>
  endingsOf(file).find((ending) => keyOf(saveName(stem, ending, rules), rules) === keyOf(nameOf(file), rules))

/** The ending under which the emulator reads a save of this one. */
export const endingAt = ({ battery }: GamePlace, ending: string): string =>
  battery !== undefined && isSameFormat(ending, ".srm") ? `.${battery}` : ending

/** Whether a file lies in one of a place's folders, with an extension that the emulator reads. */
export const liesIn = (place: GamePlace, file: string, { rules }: Naming): boolean =>
  place.folders.some((folder) => keyOf(folder, rules) === keyOf(folderOf(file), rules)) &&
  endingsOf(file).every((ending) => endingAt(place, ending) === ending)

/** Whether the emulator reads a file for this game. */
export const isReadAt = (place: GamePlace, file: string, naming: Naming): boolean =>
  liesIn(place, file, naming) && endingOf(file, place.stem, naming) !== undefined

/** The first release named a save by RomM's `fs_name_no_ext`, which is not always what is launched. */
export const hasFormerName = ({ rom, places: [place] }: LocalRom, file: string, setup: LocalSetup): boolean =>
  setup.layout === standard && liesIn(place, file, setup) && endingOf(file, rom.fs_name_no_ext, setup) !== undefined

/** Whether the layout has a place for a game, and the emulator reads a file there. */
export const isReadFor = (game: Game, file: string, setup: LocalSetup): boolean =>
  Either.match(placeOfGame(game, setup), { onLeft: () => false, onRight: (place) => isReadAt(place, file, setup) })

/** The path of a game's save in a folder, spelled as on the disk if the file is there. */
export const fileAt = (place: GamePlace, folder: string, ending: string, setup: LocalSetup): string => {
  const file = joined(folder, saveName(place.stem, endingAt(place, ending), setup.rules))
  return setup.survey.find(file) ?? file
}

/** Where a save with this ending goes: with the game's other saves, or else where the layout says, if it can. */
export const destinationOf = (
  { places, isClear }: LocalRom,
  ending: string,
  siblings: Iterable<{ readonly file: string }>,
  setup: LocalSetup,
): string | undefined => {
  for (const { file } of siblings) {
    const place = places.find((place) => isReadAt(place, file, setup))
    if (place !== undefined) return fileAt(place, folderOf(file), ending, setup)
  }
  const [place] = places
  return isClear && place.folder !== undefined ? fileAt(place, place.folder, ending, setup) : undefined
}

/** Finds a ROM's game on the device, or else where a download would put it. */
export const localRomOf = (rom: KnownRom, setup: LocalSetup): Either.Either<LocalRom, UnsafeName> =>
  Either.gen(function* () {
    const { rules, survey } = setup
    if (rom.unusable) return yield* Either.left(new UnsafeName({ file: rom.fs_name, unusable: rom.unusable }))
    const own = yield* placeOf(rom, rom.fs_name, setup)
    const local = (path: string) => path.split("/").map((part) => localName(part, rules))
    const inside = (home: string, path: string) => joined(home, ...local(path))
    const { paths, isClear } = launchableIn(rom)
    const isFolder = rom.inside.length > 0
    const filesIn = (folder: string) => launchPathsOf(rom, `${folder}/${nameOf(own)}`, rules)

    const unmapped = Either.getOrElse(placeOf(rom, rom.fs_name, { rules }), () => own)
    const folder = folderOf(own)
    const gameAt = (file: string, folder: string): Game => ({
      rom_id: rom.id,
      platform_slug: rom.platform_slug,
      folder,
      file,
    })
    const onDevice = (game: Game | undefined) => {
      const file = game && survey.find(game.file)
      return game === undefined || file === undefined ? [] : [{ ...game, file }]
    }
    const present = [...new Set([folder, folderOf(unmapped)])].flatMap((folder) =>
      filesIn(folder).flatMap((file) => onDevice(gameAt(file, folder))),
    )
    const files = isFolder ? rom.inside.map(({ path }) => inside(own, path)) : [own]
    const [first] = present
    const disc = first && asDisc(first.file)
    const given = setup.launched.get(rom.id)
    if (first && disc && setup.playlists.has(disc.playlist) && given !== first.file) {
      const places = [yield* placeOfGame({ ...first, file: disc.playlist }, setup)] as const
      const place = yield* placeOfGame(first, setup)
      return { rom, places, isClear: true, isPresent: true, files, disc: { number: disc.number, place } }
    }
    const isOthersPlaylist = given && setup.playlists.has(given) && !filesIn(folder).map(nameOf).includes(nameOf(given))
    const named = isOthersPlaylist ? undefined : given
    // What was launched last comes first. It also stands for a ROM that was renamed on the server and not yet here.
    const last = onDevice(setup.remembered.get(rom.id))
    const absent = filesIn(folder).slice(0, Math.max(paths.length, 1))
    const likely =
      named !== undefined
        ? [gameAt(named, joined(named.split("/")[0] ?? "", ...folder.split("/").slice(1)))]
        : last.length + present.length > 0
          ? [...(isClear && present.length > 0 ? [] : last), ...present]
          : absent.map((file) => gameAt(file, folder))
    const [likeliest = gameAt(own, folder), ...rest] = likely
    const isPresent = named !== undefined || last.length + present.length > 0
    return {
      rom,
      places: [
        yield* placeOfGame(likeliest, setup),
        ...(yield* Either.all(rest.map((game) => placeOfGame(game, setup)))),
      ],
      isClear: isClear || !isFolder || rest.length === 0,
      isPresent,
      files,
    }
  })
