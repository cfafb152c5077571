/** Refuses a run that would prune many files which have vanished from the server. The folder may hold the last copies. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import { isPlaylist } from "#library/shared/Discs"
import type { Options, RunError, Services } from "../../Mirror.js"
import { massRemoval } from "../../shared/Refusals.js"
import { byGame, type NotedEntry, platformFolderOf } from "../entries.js"
import type { Folder } from "../folder.js"
import type { DesiredFile } from "../observe/desiredFiles.js"
import { lookUpFiles } from "../observe/serverFiles.js"

/** Whether losing these games, each given by one file, is more than tidying a library does. */
const isManyGames = (
  lost: ReadonlyArray<NotedEntry>,
  all: ReadonlyArray<NotedEntry>,
  isRenumbered: boolean,
): boolean => {
  if (lost.length >= 5 && (isRenumbered || lost.length > all.length / 2)) return true
  if (lost.length >= 10 && lost.length > all.length / 3) return true
  // A scan takes one platform after another.
  const byPlatform = (games: ReadonlyArray<NotedEntry>) =>
    Arr.groupBy(games, ({ path }): string => `/${platformFolderOf(path)}`)
  const had = byPlatform(all)
  return Object.entries(byPlatform(lost)).some(([folder, { length }]) => length >= 10 && length === had[folder]?.length)
}

/** Firmware files are few, and hard to come by again. */
const isMuchFirmware: typeof isManyGames = (lost, all) => lost.length >= 2 && lost.length > all.length / 3

/** What a run is about to prune. */
export interface Pruning {
  readonly entries: ReadonlyArray<NotedEntry>
  readonly unselected: ReadonlyArray<NotedEntry>
  readonly desiredFiles: ReadonlyArray<DesiredFile>
  /** Whether most ROMs have other ids than at the last run, as in a new database. */
  readonly isRenumbered: boolean
}

/** Asks the server only if the removals are many. Those that it refuses stay refused until they are back or allowed. */
export const refuseMassRemoval = (
  { files, remember, rules }: Folder,
  { desiredFiles, entries, isRenumbered, unselected }: Pruning,
  folders: Options["folders"],
): Effect.Effect<void, RunError, Services> =>
  Effect.gen(function* () {
    if (unselected.length === 0) return
    const isUnselected = new Set(unselected)
    const games = byGame(entries.filter(({ path, written }) => written && !isPlaylist(path)))
    const filesOf = new Map(games.map((files) => [files[0], files]))
    // Games share files, such as an engine, so one file's content does not show that a game is there.
    const hasEach = (game: NotedEntry, has: (file: NotedEntry) => boolean) => filesOf.get(game)?.every(has)
    const wanted = new Set(desiredFiles.flatMap(({ checksum, serverVersion }) => (checksum ? serverVersion : [])))

    for (const [kind, isMany] of [
      ["games", isManyGames],
      ["firmware files", isMuchFirmware],
    ] as const) {
      const all = [...filesOf.keys()].filter(({ rom }) => (rom !== undefined) === (kind === "games"))
      const isAlarming = (lost: ReadonlyArray<NotedEntry>) =>
        lost.some(({ held }) => held) || isMany(lost, all, isRenumbered)
      const leaving = all.filter(
        (entry) => isUnselected.has(entry) && !hasEach(entry, ({ edition }) => wanted.has(edition)),
      )
      if (!isAlarming(leaving)) continue
      const server = yield* lookUpFiles(
        leaving.flatMap((game) => filesOf.get(game) ?? []),
        folders,
        rules,
      )
      const lost = yield* Effect.filter(
        leaving.filter((entry) => !server.hasName(entry) && !hasEach(entry, server.hasContent)),
        ({ path }) => files.isThere(path),
      )
      if (!isAlarming(lost)) continue

      yield* remember(lost.flatMap((entry) => (entry.held ? [] : { ...entry, held: true })))
      const examples = lost
        .slice(0, 3)
        .map(({ path }) => path)
        .join(", ")
      return yield* massRemoval(
        `The server no longer has ${lost.length} of the ${all.length} ${kind} in ${files.directory}, such as ${examples}. These may be the last copies, so they are held back and nothing was changed. Check that it is the right server, and let its scan finish.`,
        lost.length,
      )
    }
  })
