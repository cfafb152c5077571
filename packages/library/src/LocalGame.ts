/** Games on the device: the ROM that a path stands for, and the file of a ROM that is launched. */
import type { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type { Rom } from "#client/generated/Roms"
import type { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import type { InvalidSelection } from "./LibraryError.js"
import { findGame } from "./shared/FindGame.js"
import { launchableIn, romNamesOf } from "./shared/Game.js"
import { romPathOf } from "./shared/LibraryLayout.js"

/** A path that is a ROM, or one of its files. */
export interface LocalGame {
  readonly rom_id: number
  /** The games' folder, which holds the platform's. */
  readonly directory: string
  /** The path below `directory`, written with `/`. */
  readonly file: string
}

/** What is known of the folder that holds a game. */
export interface Options {
  /** The games' folder. Default: wherever the platform's folder turns out to be. */
  readonly directory?: string | undefined
  /** Other names for platforms' folders, by `fs_slug` or slug. Only namesakes on two platforms need them. */
  readonly folders?: Readonly<Record<string, string>> | undefined
}

/** The ROM that a download or a mirror would put at this path. Fails if there is none, or several. */
export const find = (
  path: string,
  options: Options = {},
): Effect.Effect<LocalGame, InvalidSelection | RommError, RommClient | Path> =>
  Effect.map(findGame(path, options), ({ rom_id, directory, file }) => ({ rom_id, directory, file }))

/**
 * The path inside its platform, in the server's spelling, of the file that starts a ROM: `Quest.gb`, a folder's cue
 * sheet or playlist, or for several discs the playlist that a mirror writes, `Tale/Tale.m3u`. Undefined if it could be
 * any of several. The ROM needs its `files`.
 */
export const launchedFile = (rom: Rom): string | undefined => {
  const names = romNamesOf(rom)
  const { paths, isClear } = launchableIn(names)
  return names.inside.length === 0 || isClear ? [...romPathOf(rom), ...paths.slice(0, 1)].join("/") : undefined
}
