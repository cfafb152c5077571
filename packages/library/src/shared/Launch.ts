/** Which of a ROM's files an emulator is given. Its saves are named after that file. */
import type { Rom, RomFile } from "#client/generated/Roms"
import * as UnusableRom from "#client/shared/UnusableRom"
import { categoryOf, namesOf, type Place, romPathOf } from "./LibraryLayout.js"
import { extensionOf, nameOf, stemOf } from "./Paths.js"
import { discsOf } from "./Playlist.js"

/** What a sync keeps of a ROM. */
export interface RomNames extends Place, Pick<Rom, "id" | "fs_name_no_ext" | "platform_slug" | "missing_from_fs"> {
  /** The files of a ROM that is a folder, by their paths inside it. */
  readonly inside: ReadonlyArray<{ readonly path: string; readonly size: number }>
  /** Set when the server lists it without a field that its saves are named by. */
  readonly unusable?: UnusableRom.UnusableRom | undefined
}

const needed = ["id", "fs_name", "fs_name_no_ext", "fs_path", "platform_fs_slug", "files.*.full_path"]

/** Keeps those fields of a ROM that was listed with its files. */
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

/** Whether a file that lies among games is no game: hidden, a picture, a text or a save state. */
export const isSideFile = (path: string): boolean =>
  /(^|\/)\.|\.(png|jpe?g|webp|gif|mp4|pdf|txt|nfo|xml|json|db|cfg|sbi|ips|bps|ups|state\d*|auto)$/i.test(path)

/** The files that could be launched, the likeliest first. Without `isClear`, nothing speaks for the first. */
export interface Launchable {
  readonly paths: ReadonlyArray<string>
  readonly isClear: boolean
}

/** Paths inside a ROM that is a folder. A game of several discs starts from its playlist, which a mirror writes. */
export const launchableIn = ({ fs_name, inside }: RomNames): Launchable => {
  const files = inside.filter(({ path }) => !isSideFile(path))
  const paths = files.map(({ path }) => path).sort()
  const ofType = (...extensions: Array<string>) => paths.filter((path) => extensions.includes(extensionOf(path)))
  const [playlists, sheets] = [ofType("m3u", "m3u8"), ofType("cue", "gdi", "ccd")]
  const discs = discsOf(paths.filter((path) => !playlists.includes(path)))
  if (playlists.length === 0 && discs.length > 0) return { paths: [`${fs_name}.m3u`, ...discs], isClear: true }

  const largest = files.reduce((a, b) => (b.size > a.size ? b : a), { path: "", size: -1 })
  const best = [playlists, sheets].find(({ length }) => length > 0) ?? ofType(extensionOf(largest.path))
  const namesakes = best.filter((path) => stemOf(nameOf(path)) === fs_name)
  const isClear = namesakes.length > 0 || new Set(best.map((path) => stemOf(path))).size === 1
  return { paths: [...new Set([...namesakes, ...best, ...discs, ...sheets])], isClear }
}
