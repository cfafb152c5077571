/** Finds out whose progress a file holds, where several games save to it. Only times on this device are compared. */
import { FileSystem } from "@effect/platform/FileSystem"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Order from "effect/Order"
import * as Stream from "effect/Stream"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { candidates, searchTermOf } from "#client/shared/RomSearch"
import { folderOf, nameOf, stemOf } from "#library/shared/Paths"
import { coarsestTick } from "#storage/shared/Ledger"
import type { Game } from "../../SaveLayout.js"
import { matches } from "../decide/compare.js"
import type { Folder, LocalFile } from "../folder.js"
import { topOf } from "../names.js"
import { gamesOf, savingTo } from "../pair/namesakes.js"
import { isReadFor, knownRomOf } from "../pair/places.js"
import { indexRoms, type RomIndex } from "../pair/romIndex.js"
import type { Played } from "../playSessions.js"

/** A save that several games use, or have used since it was last synced. */
export interface SharedFile {
  readonly file: string
  readonly local: LocalFile
  readonly games: ReadonlyArray<Game>
  /** The game whose progress it holds. Undefined if that cannot be told. */
  readonly writer: Game | undefined
  /** The game that is to have the file from now on, if that is another. */
  readonly next: Game | undefined
}

/** When a file or folder came to the device or last changed. For one that is gone, its folder's time stands in. */
const timeOf = (folder: Folder, path: string): Effect.Effect<number, never, FileSystem> =>
  Effect.matchEffect(
    Effect.flatMap(FileSystem, (fs) => fs.stat(folder.pathOf(path))),
    {
      // A download or a copy may give a file an earlier time of change than that of its arrival.
      onSuccess: ({ birthtime, mtime }) => Effect.succeed(Math.max(...Arr.getSomes([birthtime, mtime]).map(Number))),
      onFailure: () => (path === "" ? Effect.succeed(Number.POSITIVE_INFINITY) : timeOf(folder, folderOf(path))),
    },
  )

/** What else tells who wrote a file. */
export interface Witnesses {
  readonly sessions: ReadonlyArray<Played>
  /** Whether the user says that the games which the request names did. A game that is only about to start did not. */
  readonly isNamedWriter: boolean
  readonly isFirstSync: boolean
}

/**
 * The namesakes on the server that may have written a new file and then left the device. They are looked for only if
 * the file is older than the game that reads it, and a folder whose games would save there has changed since.
 */
const departedFrom = Effect.fnUntraced(function* (folder: Folder, index: RomIndex, file: string, reader: Game) {
  const { setup } = index
  const others = [...setup.survey.platforms].filter((top) => top !== topOf(reader.file))
  const possible = savingTo(
    file,
    others.map((top) => `${top}/${nameOf(reader.file)}`),
    setup,
  )
  const written = possible.length > 0 ? yield* timeOf(folder, file) : Number.POSITIVE_INFINITY
  const changedSince = (path: string) => Effect.map(timeOf(folder, path), (time) => time > written)
  if (possible.length === 0 || !(yield* changedSince(reader.file))) return []
  const tops = yield* Effect.filter(
    possible.map((game) => game.folder),
    changedSince,
  )
  if (tops.length === 0) return []
  const roms = yield* Stream.runCollect(candidates(yield* RommClient, searchTermOf(stemOf(nameOf(reader.file)))))
  const locals = indexRoms(index, Array.from(roms, knownRomOf)).namesakesOf(file)
  const games = locals.map(({ places }) => places[0].game)
  return games.filter((game) => tops.includes(topOf(game.file)) && isReadFor(game, file, setup))
})

const only = <A>(all: ReadonlyArray<A>): A | undefined => (all.length === 1 ? all[0] : undefined)

const observeFile = Effect.fnUntraced(function* (folder: Folder, index: RomIndex, file: string, witnesses: Witnesses) {
  const entry = index.former.get(file)
  const isPresent = (game: Game) => index.setup.survey.find(game.file) !== undefined
  const rivals = (entry?.rivals ?? []).map((file) => ({ rom_id: 0, platform_slug: "", folder: topOf(file), file }))
  const here = gamesOf(file, index)
  // A folder that has never been synced is full of saves that are older than their games.
  const reader = entry === undefined && !witnesses.isFirstSync ? only(here) : undefined
  const departed = reader ? yield* departedFrom(folder, index, file, reader) : []
  const games = [...here, ...departed, ...rivals.filter((game) => !isPresent(game))]
  const local = games.length > 1 ? yield* Effect.orElseSucceed(folder.inspect(file), () => undefined) : undefined
  if (!local?.size) return Option.none()

  const last = entry?.game && games[0]
  const wasThere = (game: Game) =>
    Effect.map(timeOf(folder, game.file), (time) =>
      isPresent(game) ? game === last || entry?.rivals?.includes(game.file) || time <= local.mtime : local.mtime < time,
    )
  const session = Arr.sortWith(witnesses.sessions, ({ start }) => start, Order.number).findLast(
    ({ start, end }) => start - coarsestTick <= local.mtime && local.mtime <= end + coarsestTick,
  )
  const named = only(games.filter((game) => index.playing.has(game.file)))
  const writer =
    (matches(local, entry?.base?.hash) || matches(local, entry?.pending) ? last : undefined) ??
    only(yield* Effect.filter(games, (game) => Effect.map(wasThere(game), (was) => was || game === reader))) ??
    games.find((game) => session && folder.fileOf(session.game) === game.file) ??
    (witnesses.isNamedWriter ? named : undefined)
  const next = writer && (named ?? (isPresent(writer) ? writer : games.find(isPresent)))
  return Option.some<SharedFile>({ file, local, games, writer, next: next === writer ? undefined : next })
})

/** The shared files among the device's saves. If the request names games, only theirs are looked at. */
export const observeSharedFiles = (
  folder: Folder,
  index: RomIndex,
  witnesses: Witnesses,
): Effect.Effect<ReadonlyMap<string, SharedFile>, RommError, FileSystem | RommClient> => {
  const { named, namesakesOf, setup } = index
  const files = setup.survey.saves.filter(
    (file) => named.size === 0 || namesakesOf(file).some(({ rom }) => named.has(rom.id)),
  )
  return Effect.map(
    Effect.forEach(files, (file) => observeFile(folder, index, file, witnesses)),
    (found) => new Map(Arr.getSomes(found).map((shared) => [shared.file, shared])),
  )
}
