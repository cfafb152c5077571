/** Small questions about the device's files. */
import { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import { pathOf } from "#library/shared/Game"
import type { Game } from "../Frontend.js"

/** The launched files and the discs of these games. An unwanted entry or cover of one of them is outdated. */
export const filesOf = (games: ReadonlyArray<Game>): ReadonlySet<string> =>
  new Set(games.flatMap((game) => [game.file, ...game.discs].map((file) => pathOf({ ...game, file }))))

/** Whether anything is at a path. What cannot be looked at counts as there, so that nothing is pruned for it. */
export const exists = (path: string): Effect.Effect<boolean, never, FileSystem> =>
  Effect.flatMap(FileSystem, (fs) =>
    Effect.catchAll(fs.exists(path), (error) =>
      Effect.succeed(error._tag === "SystemError" && error.reason !== "BadResource"),
    ),
  )

/** Whether a path written with `/` leads down from its folder on every system. */
export const staysInside = (path: string): boolean => !/(^|[\\/])(\.\.)?([\\/]|$)|^[a-z]:|\0/i.test(path)
