/** Names the folder of a multi-disc game like its playlist, which ES-DE shows as one game. */
import { playlistNameOf } from "#library/shared/Game"
import { fold } from "#storage/shared/Names"
import type { DesiredFile } from "./desiredFiles.js"

/** The playlist's name for the folder of a ROM that starts from one, as `[old path, new path]`. */
const renamingOf = ({ origin, path }: DesiredFile): readonly [string, string] | undefined => {
  const names = path.split("/")
  const [folder = "", name] = names.slice(-2)
  if (origin._tag !== "Playlist" && !(origin._tag === "Server" && name === playlistNameOf(folder))) return undefined
  return [names.slice(0, -1).join("/"), [...names.slice(0, -2), name].join("/")]
}

/** `Tale/Tale.m3u` becomes `Tale.m3u/Tale.m3u`, with its discs, unless another ROM has that name. */
export const inPlaylistFolders = (
  desiredFiles: ReadonlyArray<DesiredFile>,
  depthOf: (rom: number) => number,
): ReadonlyArray<DesiredFile> => {
  const homeOf = (path: string, rom: number) => path.split("/", depthOf(rom)).join("/")
  const taken = new Set(desiredFiles.flatMap(({ path, rom }) => (rom === undefined ? [] : fold(homeOf(path, rom)))))
  const renamings = new Map<number | undefined, readonly [string, string]>()
  for (const desired of desiredFiles) {
    const renaming = renamingOf(desired)
    if (renaming === undefined || desired.rom === undefined || taken.has(fold(renaming[1]))) continue
    if (renaming[0] === homeOf(desired.path, desired.rom)) renamings.set(desired.rom, renaming)
  }
  return desiredFiles.map((desired) => {
    const [from, to] = renamings.get(desired.rom) ?? []
    if (from === undefined || !desired.path.startsWith(`${from}/`)) return desired
    return { ...desired, path: to + desired.path.slice(from.length) }
  })
}
