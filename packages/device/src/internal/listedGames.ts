/** Which game each entry of a list belongs to, when the id that was stored with it may be another game's. No I/O. */
import * as Arr from "effect/Array"
import { isPlaylist } from "#library/shared/Discs"
import { pathOf } from "#library/shared/Game"
import { type Identity, isSamePath, isSameRom } from "#library/shared/Identity"
import { folderOf } from "#library/shared/Paths"
import type { GameOnDevice } from "./games.js"
import type { Notes } from "./notes.js"
import type { State, WrittenEntry } from "./state.js"

/** No ROM has this id. */
const noRom = 0

/**
 * The written entries, each with the id that its game has now. An entry whose game has no noted identity goes by the
 * file that was moved, which `moved` gives as the new ROM of each old path.
 */
export const withPresentIds = (
  { lists, playlists }: State,
  games: ReadonlyArray<GameOnDevice>,
  noted: Notes["games"],
  moved: ReadonlyMap<string, number>,
): State["lists"] => {
  const byPath = new Map(games.map((game) => [pathOf(game), game]))
  const keysOf = ({ hash, name }: Identity) => [`hash ${hash}`, `name ${name}`]
  const alike = Arr.groupBy(
    games.flatMap((game) => keysOf(game.identity).map((key) => ({ key, game }))),
    ({ key }) => key,
  )
  const movedFolders = new Map(Array.from(moved, ([path, rom]) => [folderOf(path), rom]))

  const idOf = ({ game: path, rom }: WrittenEntry): number | undefined => {
    const was = noted[path]
    if (byPath.has(path)) return byPath.get(path)?.rom.id
    if (was === undefined) {
      const file = playlists.entries.get(path)?.discs[0] ?? path
      return (
        moved.get(file) ??
        (isPlaylist(file) && folderOf(file).includes("/") ? movedFolders.get(folderOf(file)) : undefined)
      )
    }
    const candidates = keysOf(was).flatMap((key) => alike[key]?.map(({ game }) => game) ?? [])
    // Where a size and a time stand in for a hash, two games of one scan may agree in them.
    const isRenamed = (game: GameOnDevice) =>
      isSameRom(game.identity, was) && (!was.hash.includes("@") || game.rom.id === rom)
    return (candidates.find(({ identity }) => isSamePath(identity, was)) ?? candidates.find(isRenamed))?.rom.id
  }
  const confirmed = (entry: WrittenEntry) => (entry.rom === undefined ? entry : { ...entry, rom: idOf(entry) ?? noRom })
  return new Map(Array.from(lists, ([name, written]) => [name, written.map(confirmed)]))
}

/** The identities of the present games, and of the others that still have an entry. */
export const identitiesOf = (
  { lists }: State,
  games: ReadonlyArray<GameOnDevice>,
  noted: Notes["games"],
): Notes["games"] => {
  const earlier = [...lists.values()].flat().flatMap(({ game }) => (noted[game] ? [[game, noted[game]] as const] : []))
  const all = new Map([...earlier, ...games.map((game) => [pathOf(game), game.identity] as const)])
  return Object.fromEntries([...all].sort(([a], [b]) => (a < b ? -1 : 1)))
}
