/** Playing a game: its saves are synced before and after, and RomM is told the play time. Nothing here stops a game. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Cause from "effect/Cause"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { RommClient } from "#client/RommClient"
import * as Endpoint from "#http/Endpoint"
import { TimeoutError } from "#http/HttpError"
import { findGame } from "#library/shared/FindGame"
import { sessionsIn } from "./internal/playSessions.js"
import { startStopwatch } from "./internal/stopwatch.js"
import { sync } from "./internal/sync.js"
import type * as SaveSync from "./SaveSync.js"

/** The game, and how its saves are synced. */
export interface Options extends Omit<SaveSync.Options, "directory" | "roms" | "games" | "presentOnly" | "dryRun"> {
  /** The path of the file that is launched. */
  readonly game: string
  /** The games' folder. Default: the nearest above the game that was synced or mirrored, or else its platform's parent. */
  readonly directory?: string | undefined
  /** How long the server may take to give any answer. Default 3 seconds. */
  readonly reachTimeout?: Duration.DurationInput | undefined
  /** How long the sync may keep the game from starting. Default 30 seconds. */
  readonly startTimeout?: Duration.DurationInput | undefined
}

/** How one of the two syncs went. */
export interface Report {
  readonly outcomes: ReadonlyArray<SaveSync.Outcome>
  /** Why the sync did not start or end, as when the server is out of reach. A later one makes up for it. */
  readonly error: SaveSync.SyncError | undefined
}

/** The nearest folder above a game that has a record of saves or of a mirror. */
const recordedFolder = Effect.fnUntraced(function* (game: string) {
  const fs = yield* FileSystem
  const { dirname, join } = yield* Path
  for (let folder = dirname(game); folder !== dirname(folder); ) {
    folder = dirname(folder)
    const names = yield* Effect.orElseSucceed(fs.readDirectory(join(folder, ".romm")), () => [])
    if (names.some((name) => /^(saves\.json|mirror-.*\.jsonl)$/.test(name))) return folder
  }
  return undefined
})

/** Where the game is. Until the server has said which folder is its platform's, sessions wait two levels above it. */
const locate = Effect.fnUntraced(function* (options: Options) {
  const { dirname, resolve } = yield* Path
  const game = resolve(options.game)
  const directory = options.directory === undefined ? yield* recordedFolder(game) : resolve(options.directory)
  const fallback = dirname(dirname(game))
  return { game, directory, fallback, sessions: yield* sessionsIn(directory ?? fallback) }
})

const within = (limit: Duration.DurationInput, request: string) =>
  Effect.timeoutFail({
    duration: limit,
    onTimeout: () => new TimeoutError({ request, timeout: Duration.decode(limit) }),
  })

const heartbeat = Endpoint.retry(Endpoint.request("GET", "/api/heartbeat", Endpoint.none), false)

const syncGame = (options: Options, half: "start" | "end"): Effect.Effect<Report, never, SaveSync.Services> =>
  Effect.gen(function* () {
    const { reachTimeout = "3 seconds", startTimeout = "30 seconds" } = options
    const { game, directory: known, fallback } = yield* locate(options)
    const outcomes: Array<SaveSync.Outcome> = []
    const error = yield* Effect.gen(function* () {
      yield* within(reachTimeout, "GET /api/heartbeat")((yield* RommClient).call(heartbeat))
      const directory = known ?? (yield* findGame(game, options)).directory
      const events = sync({ ...options, directory, games: [game], catchUp: half === "end", sessionsAlsoIn: fallback })
      yield* Stream.runForEach(events, (outcome) => Effect.sync(() => outcomes.push(outcome)))
    }).pipe(
      within(half === "start" ? startTimeout : Duration.infinity, "The sync before the game"),
      Effect.match({ onFailure: (error) => error, onSuccess: () => undefined }),
    )
    return { outcomes, error }
  })

const warn = ({ message }: { readonly message: string }) =>
  Effect.logWarning(`The play time is not recorded: ${message}`)

/** The half before the game: syncs its saves, and notes the time. */
export const start = (options: Options): Effect.Effect<Report, never, SaveSync.Services> =>
  Effect.tap(syncGame(options, "start"), () =>
    Effect.flatMap(locate(options), ({ game, sessions }) => Effect.catchAll(sessions.open(game), warn)),
  )

const closeSession = Effect.fnUntraced(function* (options: Options, duration?: number) {
  const { game, sessions, fallback } = yield* locate(options)
  // A sync may have found the games' folder since the game started.
  for (const each of [sessions, yield* sessionsIn(fallback)]) yield* Effect.catchAll(each.close(game, duration), warn)
})

/**
 * The half after the game, which another process may run: syncs its saves and sends the session. The saves and sessions
 * of games that were played without a server go up with them.
 */
export const end = (options: Options): Effect.Effect<Report, never, SaveSync.Services> =>
  Effect.zipRight(closeSession(options), syncGame(options, "end"))

/**
 * Runs `emulator` between the two halves, and gives each one's report to `onReport`. An emulator that fails counts as
 * never started. If it is interrupted, the session is kept for the next sync.
 */
export const run = <A, E, R>(
  emulator: Effect.Effect<A, E, R>,
  options: Options & {
    readonly onReport?: ((report: Report, half: "start" | "end") => Effect.Effect<void>) | undefined
  },
): Effect.Effect<A, E, R | SaveSync.Services> =>
  Effect.gen(function* () {
    const { onReport = () => Effect.void } = options
    yield* onReport(yield* start(options), "start")
    const cancel = Effect.flatMap(locate(options), ({ game, sessions }) => sessions.cancel(game))
    const result = yield* Effect.scopedWith((scope) =>
      Effect.flatMap(Scope.extend(startStopwatch, scope), (played) =>
        Effect.onExit(emulator, (exit) =>
          Exit.isFailure(exit) && Cause.isFailure(exit.cause)
            ? cancel
            : Effect.flatMap(played, (duration) => closeSession(options, duration)),
        ),
      ),
    )
    yield* onReport(yield* syncGame(options, "end"), "end")
    return result
  })
