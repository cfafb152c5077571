/** Discs that the server lists as separate ROMs, joined into one game by a playlist beside them. */
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { Hasher } from "#download/Hasher"
import * as UserFile from "#library/UserFile"
import type { Outcome, Services } from "../Device.js"
import type { Game } from "../Frontend.js"
import { fingerprint, pathOf } from "./files.js"
import type { Run } from "./run.js"

/** A game that may still need its playlist written. */
export interface Joined extends Game {
  readonly needsPlaylist?: boolean | undefined
}

/** The platforms whose usual emulators all change discs by a playlist. */
const withPlaylists = "psx ps saturn segacd dc turbografx-cd pc-fx ngc"

const maxPlaylistBytes = 1024 * 1024

/** Such as ` (Disc 2)` or ` (CD 1 of 3)`. */
export const discTag: RegExp = / ?\((?:dis[ck]|cd) ?(\d+)(?: of \d+)?\)/i

const discOf = <G extends Game>(game: G) => {
  const [, folders = "", stem = ""] = /^(.*\/)?([^/\p{Cc}]+)\.(?:cue|gdi|ccd|chd|iso|rvz)$/iu.exec(game.file) ?? []
  const number = Number(discTag.exec(stem)?.[1])
  if (Number.isNaN(number) || !withPlaylists.split(" ").includes(game.rom.platform_slug)) return []
  // A disc with tracks has a folder of its own, and the playlist lies above that.
  const parent = folders.replace(/[^/]*\/$/, (last) => (discTag.test(last) ? "" : last))
  return [{ game, number, file: `${parent}${stem.replace(discTag, "")}.m3u` }]
}

/** Puts one game in place of discs 1 to n whose names differ only in that number. It is the first disc's ROM. */
export const joinDiscs = <G extends Game>(games: ReadonlyArray<G>): ReadonlyArray<G & Joined> => {
  const byPath = new Map<string, G & Joined>(games.map((game) => [pathOf(game), game]))
  const sets = Arr.groupBy(games.flatMap(discOf), ({ file, game }) => pathOf({ ...game, file }))
  for (const [path, set] of Object.entries(sets)) {
    const [{ file, game: first }] = set.sort((a, b) => a.number - b.number)
    if (set.length < 2 || set.some(({ number }, index) => number !== index + 1)) continue
    const discs = set.map(({ game }) => game.file)
    const ofServer = byPath.get(path)
    for (const { game } of set) byPath.delete(pathOf(game))
    byPath.set(path, ofServer ? { ...ofServer, discs } : { ...first, file, discs, needsPlaylist: true })
  }
  return [...byPath.values()]
}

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

    return yield* Effect.filter(run.games, (game: Joined) =>
      Effect.gen(function* () {
        if (!game.needsPlaylist) return true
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
