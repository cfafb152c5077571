/** A frontend as a value: where it looks for games, firmware, lists, covers and saves. */
import type { Rom } from "#client/generated/Roms"
import * as SaveLayout from "#saves/SaveLayout"
import * as GameList from "./GameList.js"
import { emulationStationFields } from "./internal/fields.js"
import { bySlug, coreFirmwareFolders, lookUp } from "./internal/platforms.js"

/** A game on the device. Paths are written with `/`. */
export interface Game {
  readonly rom: Pick<Rom, "id" | "platform_slug" | "summary" | "metadatum" | "path_cover_large">
  /** One line of text. Games of one name in one folder also have their tags in it. */
  readonly title: string
  /** The platform's folder. */
  readonly folder: string
  /** The file that is launched, inside `folder`: `Quest.gb`, or `Tale/Tale.m3u`. */
  readonly file: string
  /** The disc images inside `folder`, if `file` is their playlist. */
  readonly discs: ReadonlyArray<string>
}

/** What is known of a game once its cover has been fetched. */
export interface Placed {
  /** The absolute path of `file`, as the device sees it. */
  readonly path: string
  /** The cover's path inside the covers' folder. */
  readonly cover: string | undefined
}

/** An entry of a game list. A field without a value is left out. */
export interface Entry {
  readonly path: string
  readonly fields: Readonly<Record<string, string | undefined>>
}

/** The folders of a device. */
export type Place = "games" | "firmware" | "lists" | "covers" | "saves"

/** A frontend. To make your own, spread one of these and change what differs. */
export interface Frontend {
  /** What a profile calls it. */
  readonly name: string
  /** Where each folder may be, from the device's folder or from `~`. The first that exists is used, or else the first. */
  readonly places: Readonly<Record<Place, readonly [string, ...ReadonlyArray<string>]>>
  /** Where a `retroarch.cfg` may be. One that exists says where firmware and saves go. */
  readonly retroArchConfigs?: ReadonlyArray<string> | undefined
  /** The folder names that it accepts for a platform, by `platform_slug`. The first is made if none exists. */
  readonly folders: Readonly<Record<string, ReadonlyArray<string>>>
  /** By `platform_slug`, the folder of its firmware inside the firmware folder. Default: the top. */
  readonly firmwareFolders?: Readonly<Record<string, string>> | undefined
  /** Whether a game of several discs lies in a folder named like its playlist: `Tale.m3u/Tale.m3u`. */
  readonly playlistFolders?: boolean | undefined
  /** How saves lie in the saves folder, where no `retroarch.cfg` tells. */
  readonly saveLayout: (directory: string) => SaveLayout.SaveLayout
  readonly listFormat: GameList.Format
  /** The path of a game's list inside the lists' folder. */
  readonly listOf: (game: Game) => string
  /** The path of a game's cover inside the covers' folder, less the dot and the extension. */
  readonly coverOf: (game: Game) => string
  /** A game's entries in its list, its own first. */
  readonly entriesOf: (game: Game, placed: Placed) => ReadonlyArray<Entry>
}

const withoutExtension = (path: string): string => path.replace(/(?<=[^/])\.[^./]*$/, "")

const flatSaves = (directory: string) => SaveLayout.flat({ directory, battery: "srm" })

const hiddenDiscs = ({ discs }: Game): ReadonlyArray<Entry> =>
  discs.map((disc) => ({ path: `./${disc}`, fields: { hidden: "true" } }))

/** ES-DE takes a folder that holds a file of its own name for that file. */
const esDePathOf = ({ file }: Game): string => file.replace(/(?<=^|\/)([^/]+\.m3u)\/\1$/i, "$1")

/** ES-DE, with RetroArch as its emulator. */
export const esDe: Frontend = {
  name: "es-de",
  places: {
    games: ["ROMs", "roms"],
    firmware: ["bios", "BIOS"],
    lists: ["ES-DE/gamelists", "~/ES-DE/gamelists"],
    covers: ["ES-DE/downloaded_media", "tools/downloaded_media", "~/ES-DE/downloaded_media"],
    saves: ["saves"],
  },
  retroArchConfigs: [
    "retroarch.cfg",
    "~/.var/app/org.libretro.RetroArch/config/retroarch/retroarch.cfg",
    "~/.config/retroarch/retroarch.cfg",
  ],
  folders: bySlug((names) => names.esDe),
  firmwareFolders: coreFirmwareFolders,
  playlistFolders: true,
  saveLayout: flatSaves,
  listFormat: GameList.emulationStation,
  listOf: ({ folder }) => `${folder}/gamelist.xml`,
  // The cover of a folder keeps the folder's extension.
  coverOf: (game) =>
    `${game.folder}/covers/${esDePathOf(game) === game.file ? withoutExtension(game.file) : esDePathOf(game)}`,
  entriesOf: (game) => [
    { path: `./${esDePathOf(game)}`, fields: emulationStationFields(game) },
    ...(esDePathOf(game) === game.file ? hiddenDiscs(game) : []),
  ],
}

/** Batocera. The device's folder is the one that holds `roms`, `bios` and `saves`. */
export const batocera: Frontend = {
  name: "batocera",
  places: { games: ["roms"], firmware: ["bios"], lists: ["roms"], covers: ["roms"], saves: ["saves"] },
  folders: bySlug((names) => names.batocera),
  firmwareFolders: { ...coreFirmwareFolders, ps2: "ps2" },
  saveLayout: (directory) => SaveLayout.byPlatform({ directory, battery: "srm" }),
  listFormat: GameList.emulationStation,
  listOf: ({ folder }) => `${folder}/gamelist.xml`,
  coverOf: ({ file, folder }) => `${folder}/images/${withoutExtension(file)}-image`,
  // With its discs hidden, a game's folder holds one game, and can be shown as that game.
  entriesOf: (game, { cover }) => [
    {
      path: `./${game.file}`,
      fields: { ...emulationStationFields(game), image: cover && `.${cover.slice(game.folder.length)}` },
    },
    ...hiddenDiscs(game),
  ],
}

/** Knulli, which is laid out as Batocera is. */
export const knulli: Frontend = { ...batocera, name: "knulli" }

const databases = bySlug(({ database }) => database)

const playlistOf = ({ folder, rom }: Game): string => lookUp(databases, rom.platform_slug) ?? folder

/** RetroArch's own menu. The device's folder is the one that holds `retroarch.cfg`. */
export const retroArch: Frontend = {
  name: "retroarch",
  places: {
    games: ["roms", "ROMs"],
    firmware: ["system"],
    lists: ["playlists"],
    covers: ["thumbnails"],
    saves: ["saves"],
  },
  retroArchConfigs: ["retroarch.cfg"],
  folders: bySlug((names) => [...new Set([...names.esDe, ...names.batocera, names.database])]),
  firmwareFolders: coreFirmwareFolders,
  saveLayout: flatSaves,
  listFormat: GameList.retroArch,
  listOf: (game) => `${playlistOf(game)}.lpl`,
  coverOf: (game) => `${playlistOf(game)}/Named_Boxarts/${game.title.replace(/[&*/:`"<>?\\|]/g, "_")}`,
  entriesOf: (game, { path }) => [
    {
      path,
      fields: {
        label: game.title,
        core_path: "DETECT",
        core_name: "DETECT",
        crc32: "DETECT",
        db_name: `${playlistOf(game)}.lpl`,
      },
    },
  ],
}

/** The frontends that a profile can name by default. */
export const all: ReadonlyArray<Frontend> = [esDe, batocera, knulli, retroArch]
