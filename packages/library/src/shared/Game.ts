/**
 * What a game is, for mirrors, saves and devices alike: which files and ROMs make one, what its discs are, and which
 * file is launched. An emulator names a game's saves after the launched file.
 */
import * as Arr from "effect/Array"
import type { Rom, RomFile } from "#client/generated/Roms"
import * as UnusableRom from "#client/shared/UnusableRom"
import { isUnsafe, localName, type NameRules, tagged } from "#storage/shared/Names"
import { discsOf, discTag, fitsOneLine, isDisc, isPartAmong, isPlaylist, sheets } from "./Discs.js"
import { categoryOf, namesOf, type Place, romPathOf } from "./LibraryLayout.js"
import { extensionOf, folderOf, joined, nameOf, stemOf } from "./Paths.js"

/** The names of a ROM and of its files, in the server's spelling. */
export interface RomNames extends Place, Pick<Rom, "id" | "fs_name_no_ext" | "platform_slug" | "missing_from_fs"> {
  /** The files of a ROM that is a folder, by their paths inside it. Updates, manuals and the like are left out. */
  readonly inside: ReadonlyArray<{ readonly path: string; readonly size: number }>
  /** Set when the server lists the ROM without a field that its saves are named by. */
  readonly unusable?: UnusableRom.UnusableRom | undefined
}

const needed = ["id", "fs_name", "fs_name_no_ext", "fs_path", "platform_fs_slug", "files.*.full_path"]

/** The names of a ROM that was listed with its files. */
export const romNamesOf = (rom: Rom): RomNames => {
  const { id, fs_name, fs_name_no_ext, fs_path, platform_slug, platform_fs_slug, missing_from_fs }: Rom = rom
  const { is_physical }: Place = rom
  const depth = 1 + romPathOf(rom).length
  const inside = (file: RomFile) => ({ path: namesOf(rom, file).slice(depth).join("/"), size: file.file_size_bytes })
  const files = rom.files.filter((file) => categoryOf(file) === "game").map(inside)
  return {
    ...{ id, fs_name, fs_name_no_ext, fs_path, is_physical, platform_slug, platform_fs_slug, missing_from_fs },
    inside: files.filter(({ path }) => path !== ""),
    unusable: UnusableRom.check(rom, needed),
  }
}

/** Whether a file that lies among games is no game: it is hidden, or a picture, a text or a save state. */
export const isSideFile = (path: string): boolean =>
  /(^|\/)\.|\.(png|jpe?g|webp|gif|mp4|pdf|txt|nfo|xml|json|db|cfg|sbi|ips|bps|ups|state\d*|auto)$/i.test(path)

/** The name of the playlist that is written for the game of this name. */
export const playlistNameOf = (game: string): string => `${game}.m3u`

/** The discs inside a ROM's folder that a mirror writes a playlist for. Most ROMs have none. */
export const discsIn = ({ inside }: RomNames): ReadonlyArray<string> => discsOf(inside.map(({ path }) => path))

/** The files inside a ROM's folder that could be launched, the likeliest first. */
export interface Launchable {
  readonly paths: ReadonlyArray<string>
  /** Whether the first path is known to be the one, and not merely first in the alphabet. */
  readonly isClear: boolean
}

/** A game starts from its playlist, or else from a sheet, or else from a file of the same type as its largest. */
export const launchableIn = (rom: RomNames): Launchable => {
  const discs = discsIn(rom)
  if (discs.length > 0) return { paths: [playlistNameOf(rom.fs_name), ...discs], isClear: true }

  const files = rom.inside.filter(({ path }) => !isSideFile(path))
  const paths = files.map(({ path }) => path).sort()
  const ofType = (extensions: ReadonlyArray<string>) => paths.filter((path) => extensions.includes(extensionOf(path)))
  const largest = files.reduce((a, b) => (b.size > a.size ? b : a), { path: "", size: -1 })
  const best =
    [paths.filter(isPlaylist), ofType(sheets)].find(Arr.isNonEmptyArray) ?? ofType([extensionOf(largest.path)])
  const namesakes = best.filter((path) => stemOf(nameOf(path)) === rom.fs_name)
  const isClear = namesakes.length > 0 || new Set(best.map((path) => stemOf(path))).size === 1
  const others = [...discsOf(paths.filter((path) => !isPlaylist(path))), ...ofType(sheets)]
  return { paths: [...new Set([...namesakes, ...best, ...others])], isClear }
}

/** The local paths at which a ROM's launched file may lie, the likeliest first. `home` is the ROM's own local path. */
export const launchPathsOf = (rom: RomNames, home: string, rules: NameRules): ReadonlyArray<string> => {
  // A mirror tags the name of a ROM whose namesake differs only in case.
  if (rom.inside.length === 0) return [home, joined(folderOf(home), tagged(rom.fs_name, rules))]
  const inside = launchableIn(rom)
    .paths.map((path) => path.split("/"))
    .filter((parts) => !parts.some(isUnsafe))
    .map((parts) => joined(home, ...parts.map((part) => localName(part, rules))))
  // The others are ES-DE's playlist folder, a playlist beside the folder, and the server's zip.
  const playlist = playlistNameOf(home)
  return [...inside, `${playlist}/${nameOf(playlist)}`, playlist, `${home}.zip`]
}

/** A game on a disk. Its paths are written with `/`. */
export interface Game {
  readonly rom: Pick<Rom, "platform_slug">
  /** The platform's folder. */
  readonly folder: string
  /** The file that is launched, inside `folder`. */
  readonly file: string
  /** The discs inside `folder`, if `file` is their playlist. */
  readonly discs: ReadonlyArray<string>
  /** Whether the discs are separate ROMs, for which the server has no playlist. */
  readonly isJoined?: boolean | undefined
}

/** The path of a game's launched file, from the games' folder. */
export const pathOf = ({ file, folder }: Pick<Game, "file" | "folder">): string => `${folder}/${file}`

/** Finds a ROM's launched file and its discs among its local files, which the disk may spell differently. */
export const gameAmong = (paths: ReadonlyArray<string>, launched: string): Omit<Game, "rom"> | undefined => {
  const alike = paths.filter((path) => extensionOf(path) === extensionOf(launched))
  const path =
    alike.find((path) => path.endsWith(`/${launched}`)) ??
    alike.find((path) => nameOf(path) === nameOf(launched)) ??
    [alike, paths].find(({ length }) => length === 1)?.[0]
  if (path === undefined) return undefined
  const folder = path.slice(0, path.indexOf("/"))
  const inside = (path: string) => path.slice(folder.length + 1)
  return { folder, file: inside(path), discs: isPlaylist(path) ? paths.filter(isDisc).map(inside).sort() : [] }
}

/** The platforms whose usual emulators all change discs by a playlist. */
const platformsWithPlaylists = new Set("psx ps saturn segacd dc turbografx-cd pc-fx ngc".split(" "))

/** If a file is one numbered disc, gives its number and the playlist that would join it with the others. */
export const asDisc = (path: string): { readonly number: number; readonly playlist: string } | undefined => {
  const name = nameOf(path)
  const number = Number(discTag.exec(stemOf(name))?.[1])
  if (Number.isNaN(number) || !isDisc(name) || !fitsOneLine(name)) return undefined
  // A disc with tracks has a folder of its own, and the playlist lies above that.
  const folder = folderOf(path)
  const parent = discTag.test(nameOf(folder)) ? folderOf(folder) : folder
  return { number, playlist: joined(parent, playlistNameOf(stemOf(name).replace(discTag, ""))) }
}

/**
 * Leaves out the ROMs that are parts of a disc. Then puts one game in place of discs 1 to n whose names differ only in
 * that number. It has the first disc's ROM.
 */
export const joinDiscs = <G extends Game>(roms: ReadonlyArray<G>): ReadonlyArray<G & Game> => {
  const isPart = isPartAmong(roms.map(pathOf))
  const games = roms.filter((game) => !isPart(pathOf(game)))
  const byPath = new Map<string, G>(games.map((game) => [pathOf(game), game]))
  const numbered = games.flatMap((game) => {
    const disc = platformsWithPlaylists.has(game.rom.platform_slug) ? asDisc(game.file) : undefined
    return disc ? { game, number: disc.number, file: disc.playlist } : []
  })
  const sets = Arr.groupBy(numbered, ({ file, game }) => pathOf({ ...game, file }))
  for (const [path, set] of Object.entries(sets)) {
    const [{ file, game: first }] = set.sort((a, b) => a.number - b.number)
    if (set.length < 2 || set.some(({ number }, index) => number !== index + 1)) continue
    const discs = set.map(({ game }) => game.file)
    const ofServer = byPath.get(path)
    for (const { game } of set) byPath.delete(pathOf(game))
    byPath.set(path, ofServer ? { ...ofServer, discs } : { ...first, file, discs, isJoined: true })
  }
  return [...byPath.values()]
}
