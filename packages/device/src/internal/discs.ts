/** Discs that the server lists as separate ROMs, joined into one game by a playlist beside them. */
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { Hasher } from "#download/Hasher"
import * as UserFile from "#library/UserFile"
import type { Outcome, Services } from "../Device.js"
import type { Game } from "../Frontend.js"
import { fingerprint, pathOf } from "./files.js"
import type { Run } from "./run.js"

const maxPlaylistBytes = 1024 * 1024

/** Writes and prunes the playlists, never one that the player wrote or changed. Gives the games that have theirs. */
export const syncPlaylists = (run: Run): Effect.Effect<ReadonlyArray<Game>, never, Services> =>
  Effect.gen(function* () {
    const { device, dryRun, state } = run
    const [hasher, { join }] = [yield* Hasher, yield* Path]

    /** Gives the playlist these bytes, or removes it, and says whether that could be tried. */
    const put = (name: string, bytes: Uint8Array | undefined) => {
      const path = join(device.paths.games, name)
      const report = (outcome: Outcome) => run.emit({ _tag: "List", path, ...outcome })
      return Effect.gen(function* () {
        const found = Option.getOrUndefined(yield* UserFile.read(path, maxPlaylistBytes))
        const [is, should] = [found?.bytes, bytes].map((bytes) => bytes && fingerprint(hasher, bytes))
        if (is === should || (found && is !== state.playlists.get(name)?.fingerprint)) return
        const keep = { directory: device.directory, unless: found?.stamp }
        if (!dryRun) yield* bytes ? UserFile.write(path, bytes, keep) : UserFile.remove(path, keep)
        report({ status: bytes ? "written" : "removed" })
        return should
      }).pipe(
        Effect.tapError(({ message }) => Effect.sync(() => report({ status: "failed", problem: message }))),
        Effect.option,
      )
    }

    const present = new Set(run.games.map(pathOf))
    for (const [name, { discs }] of [...state.playlists]) {
      if (present.has(name) || !(yield* Effect.exists(discs, run.isGone))) continue
      if (Option.isSome(yield* put(name, undefined))) state.playlists.delete(name)
    }

    return yield* Effect.filter(run.games, (game: Game & { readonly isJoined?: boolean }) =>
      Effect.gen(function* () {
        if (!game.isJoined) return true
        const name = pathOf(game)
        const lines = game.discs.map((disc) => disc.slice(game.file.lastIndexOf("/") + 1).replace(/^(?=[#\s])/, "./"))
        const written = yield* put(name, new TextEncoder().encode(`${lines.join("\n")}\n`))
        if (Option.isNone(written)) return false
        const discs = game.discs.map((file) => pathOf({ ...game, file }))
        const own = written.value ?? state.playlists.get(name)?.fingerprint
        state.playlists.set(name, { rom: game.rom.id, discs, fingerprint: own })
        return true
      }),
    )
  }).pipe(Effect.uninterruptible)
