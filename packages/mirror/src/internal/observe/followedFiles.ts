/** Finds the games that have a new path and hold something of the player's, which has to go with them. */
import { FileSystem } from "@effect/platform/FileSystem"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import { nameOf, stemOf } from "#library/shared/Paths"
import { hasStamp, type Stamp } from "#storage/shared/Replace"
import type { Options, RunError, Services, Step } from "../../Mirror.js"
import { asListed, isPlayers, type Keeping, movingEntry, outcomeOf } from "../changedFiles.js"
import { insidePlatform, type NotedEntry } from "../entries.js"
import type { Folder } from "../folder.js"
import { type GamePair, pairGames } from "../pairGames.js"
import { lookUpFiles } from "./serverFiles.js"
import type { Survey } from "./survey.js"

/** A file that moves with its game. */
export interface FollowedFile extends Pick<Step, "changed" | "rom"> {
  /** Equal for the files of one game. */
  readonly game: string
  readonly from: string
  readonly path: string
  readonly stamp: Stamp
  /** Absent for a file that the game has made. */
  readonly entry?: NotedEntry | undefined
}

/** The paths below a folder. No link is entered. */
const pathsBelow = (folder: Folder, path: string): Effect.Effect<ReadonlyArray<string>, never, FileSystem> =>
  Effect.gen(function* () {
    const [fs, absolute] = [yield* FileSystem, folder.files.absolute(path)]
    if (yield* Effect.isSuccess(fs.readLink(absolute))) return []
    const names = yield* Effect.orElseSucceed(fs.readDirectory(absolute), () => undefined)
    return names ? (yield* Effect.forEach(names, (name) => pathsBelow(folder, `${path}/${name}`))).flat() : [path]
  })

/** The files to move with their games. `departed` are the entries at whose paths the server has nothing to offer. */
export const findFollowed = (
  folder: Folder,
  { selected, unselected }: Survey,
  departed: ReadonlyArray<NotedEntry>,
  options: Keeping & Pick<Options, "folders"> & { readonly trustsIds: boolean },
): Effect.Effect<ReadonlyArray<FollowedFile>, RunError, Services> =>
  Effect.gen(function* () {
    const absent = selected.flatMap(({ desired, onDisk }) =>
      !onDisk && desired.origin._tag === "Server" ? desired : [],
    )
    if (absent.length === 0 || departed.length === 0) return []
    const stampOf = (path: string) => Effect.orElseSucceed(folder.files.stamp(path), () => undefined)
    const examined = new Map(
      unselected.map(({ entry, onDisk }) => [entry.path, onDisk && "intact" in onDisk && onDisk.intact]),
    )
    const selectedPaths = new Set(selected.map(({ desired }) => desired.path))

    const listedFile = Effect.fnUntraced(function* ({ desired, entry }: GamePair["files"][number]) {
      const stamp = yield* stampOf(entry.path)
      if (stamp === undefined) return []
      const intact = examined.get(entry.path) ?? hasStamp(stamp, entry)
      const isChanged = isPlayers(entry, { ...stamp, intact }, options.isSave(entry.path))
      if (!isChanged && (!intact || entry.edition !== desired.serverVersion)) return []
      const changed = isChanged ? outcomeOf(entry, desired, { ...options, keepLocal: false }) : undefined
      return [
        {
          from: entry.path,
          path: desired.path,
          rom: desired.rom,
          stamp,
          entry: changed ? movingEntry(entry, stamp) : entry,
          changed,
        },
      ]
    })

    const madeFiles = Effect.fnUntraced(function* ({ from, to }: NonNullable<GamePair["folders"]>) {
      const made: Array<Omit<FollowedFile, "game">> = []
      for (const old of from === to ? [] : yield* pathsBelow(folder, from)) {
        const path = to + old.slice(from.length)
        // A save that is named after the folder is a save sync's to move, since it needs a new name too.
        const isNamedSave = options.isSave(old) && stemOf(nameOf(old)) === nameOf(from).replace(/\.m3u$/, "")
        const isOther = folder.entries.has(old) || selectedPaths.has(old) || selectedPaths.has(path)
        const stamp = isOther || isNamedSave || /\.part(\.|$)/.test(nameOf(old)) ? undefined : yield* stampOf(old)
        if (stamp !== undefined) made.push({ from: old, path, stamp, changed: "kept" })
      }
      return made
    })

    const observeGame = Effect.fnUntraced(function* ({ files, folders, game }: GamePair) {
      const listed = (yield* Effect.forEach(files, listedFile)).flat()
      const made = folders && listed.length > 0 ? yield* madeFiles(folders) : []
      // The unchanged files move last, since after a stop it is by them that the game is recognised again.
      const moves = [...made, ...listed.sort((a, b) => Number(!a.changed) - Number(!b.changed))]
      const renamed = files.find(({ desired, entry }) => insidePlatform(entry.path) !== insidePlatform(desired.path))
      const isPlayed = moves.some(({ changed }) => changed)
      // Pruning moves no file of a missing ROM, and the player might go on with that copy.
      const isMissing = renamed?.entry.written === true && !examined.has(renamed.entry.path)
      return isPlayed || isMissing ? [{ game, moves, isPlayed, renamed: renamed?.entry }] : []
    })
    // A stopped run leaves entries of files that it has moved, which would hide that the rest belong together.
    const remaining = yield* Effect.filter(departed, ({ path }) => Effect.map(stampOf(path), Boolean), {
      concurrency: 32,
    })
    const pairs = pairGames(remaining.map(asListed), absent, options.trustsIds)
    const games = (yield* Effect.forEach(pairs, observeGame)).flat()

    // A game that is still on the server under its old name has only left the selection, and the other is a lookalike.
    const renamed = games.flatMap(({ renamed }) => renamed ?? [])
    const server = renamed.length === 0 ? undefined : yield* lookUpFiles(renamed, options.folders, folder.rules)
    const confirmed = games.filter(({ renamed }) => !(renamed && server?.hasName(renamed)))
    const playedFirst = confirmed.sort((a, b) => Number(b.isPlayed) - Number(a.isPlayed))
    return Object.values(Arr.groupBy(playedFirst, ({ game }) => `/${game}`)).flatMap(([{ game, moves }]) =>
      moves.map((move) => ({ ...move, game })),
    )
  })
