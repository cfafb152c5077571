/** What a `retroarch.cfg` says, beyond the saves that `SaveLayout.fromRetroArch` reads from it. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type { SettingsError } from "#client/SettingsError"
import { readRetroArchConfig } from "./internal/retroArchConfig.js"

/** Absolute paths. Each is undefined where the file leaves it to RetroArch. */
export interface Folders {
  /** Where the cores look for firmware. */
  readonly system: string | undefined
  readonly playlists: string | undefined
  readonly thumbnails: string | undefined
}

/** The folders that a `retroarch.cfg` sets. */
export const folders = (file: string): Effect.Effect<Folders, SettingsError, FileSystem | Path> =>
  Effect.map(readRetroArchConfig(file), ({ folderSet }) => ({
    system: folderSet("system_directory"),
    playlists: folderSet("playlist_directory"),
    thumbnails: folderSet("thumbnails_directory"),
  }))
