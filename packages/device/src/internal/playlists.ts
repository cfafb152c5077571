/** Writes and prunes the playlists that join separate ROMs into one game. One that the player wrote or changed stays. */
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { playlistText } from "#library/shared/Discs"
import { type Game, pathOf } from "#library/shared/Game"
import { utf8 } from "#storage/shared/Bytes"
import * as OwnFiles from "#storage/shared/OwnFiles"
import type { Services } from "../Device.js"
import type { GameOnDevice } from "./games.js"
import { apply, expectedOutcome, type Step } from "./ownFile.js"
import { eventsOf, type FileEvent, type Run } from "./run.js"
import type { PlaylistEntry } from "./state.js"

interface Wanted {
  readonly entry: PlaylistEntry
  readonly bytes: Uint8Array
}

const bytesOf = ({ discs, file }: Game): Uint8Array =>
  utf8(playlistText(discs.map((disc) => disc.slice(file.lastIndexOf("/") + 1))))

const decide = (
  path: string,
  wanted: Wanted | undefined,
  entry: PlaylistEntry | undefined,
  found: OwnFiles.Found | undefined,
): Step<PlaylistEntry> => {
  const own = OwnFiles.isOwn(entry, found) ? found : undefined
  if (wanted === undefined) return own ? { _tag: "Remove", path, own } : { _tag: "Forget", path }
  if (found === undefined) return { _tag: "Write", ...wanted }
  if (own && own.digest !== wanted.entry.digest) return { _tag: "Write", ...wanted, replaces: { path, own } }
  // The ledger also tells a save sync which ROM a playlist launches, whoever wrote it.
  const { discs, rom } = wanted.entry
  if (entry?.rom === rom && entry.discs.join("\n") === discs.join("\n")) return { _tag: "Keep" }
  return { _tag: "Record", entry: { path, written: false, ...entry, rom, discs } }
}

/** The playlists whose game has lost a disc. */
export const brokenPlaylists = (
  { isGone, state }: Run,
  games: ReadonlyArray<Game>,
): Effect.Effect<ReadonlyArray<PlaylistEntry>, never, Services> => {
  const present = new Set(games.map(pathOf))
  return Effect.filter(state.playlists.entries.values(), ({ discs, path }) =>
    present.has(path) ? Effect.succeed(false) : Effect.exists(discs, isGone),
  )
}

/** Removes the broken playlists, and writes those of the joined games. */
export const syncPlaylists = (
  run: Run,
  games: ReadonlyArray<GameOnDevice>,
  broken: ReadonlyArray<PlaylistEntry>,
): Stream.Stream<FileEvent, never, Services> =>
  Effect.gen(function* () {
    const { join } = yield* Path
    const { device, state } = run

    const wantedBy = Effect.fnUntraced(function* (game: GameOnDevice) {
      const bytes = bytesOf(game)
      const discs = game.discs.map((file) => pathOf({ ...game, file }))
      const digest = yield* OwnFiles.digestOf(bytes)
      return { bytes, entry: { path: pathOf(game), digest, rom: game.rom.id, discs, written: true } }
    })

    const syncPlaylist = ([path, game]: readonly [string, GameOnDevice?]) =>
      Effect.gen(function* () {
        const wanted = game && (yield* wantedBy(game))
        const found = yield* OwnFiles.find(join(device.paths.games, path))
        const step = decide(path, wanted, state.playlists.entries.get(path), found)
        return yield* run.take(expectedOutcome(step), ({ playlists }) => apply(step, playlists, device))
      }).pipe(eventsOf("List", device.paths.games, path))

    const joined = games.filter(({ isJoined }) => isJoined)
    const all = [...broken.map(({ path }) => [path] as const), ...joined.map((game) => [pathOf(game), game] as const)]
    return Stream.mapConcatEffect(Stream.fromIterable(all), syncPlaylist)
  }).pipe(Stream.unwrap)
