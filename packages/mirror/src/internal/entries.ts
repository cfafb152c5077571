/** What a mirror's ledger notes beyond the files that it wrote, and which of its entries make one game. */
import * as Arr from "effect/Array"
import type { Stamp } from "#storage/shared/Replace"
import type { Entry } from "./folder.js"

/** A file of the player's at a selected path, with the size and time that it had when it was last looked at. */
export interface Change extends Stamp {
  /** The server's file in whose place the player's stands. */
  readonly base: Pick<Entry, "edition" | "size">
  /** The server's file from which hashing has shown it to differ. */
  readonly differsFrom?: string | undefined
}

/** An entry's other fields still describe the server's copy, so that a run which keeps nothing reads it as before. */
export interface NotedEntry extends Entry {
  readonly changed?: Change | undefined
  /** Set when a run has refused to prune this file, because it vanished from the server with many others. */
  readonly held?: boolean | undefined
}

/** Equal for the files of one ROM. Each firmware file stands alone. */
const gameKeyOf = ({ path, rom }: Pick<Entry, "path" | "rom">): string =>
  rom === undefined ? path : `${path.split("/", 2).join("/")} ${rom}`

/** The files of each ROM, the largest first. */
export const byGame = <A extends Pick<Entry, "path" | "rom" | "size">>(
  files: Iterable<A>,
): ReadonlyArray<Arr.NonEmptyReadonlyArray<A>> =>
  Object.values(Arr.groupBy(files, gameKeyOf)).map((game) => game.sort((a, b) => b.size - a.size))

/** The folder of a path's platform. */
export const platformFolderOf = (path: string): string => path.slice(0, Math.max(path.indexOf("/"), 0))

/** A path inside its platform's folder, as it is without `playlistFolders`. */
export const insidePlatform = (path: string): string => path.slice(path.indexOf("/") + 1).replace(".m3u/", "/")
