/** Where RetroArch loads save states. It sorts them as it sorts saves, but by settings of their own. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type { SettingsError } from "#client/SettingsError"
import { folderOf, joined, nameOf } from "#library/shared/Paths"
import { readRetroArchConfig } from "../internal/retroArchConfig.js"
import * as SaveLayout from "../SaveLayout.js"

/** The layout and the folder of save states that a `retroarch.cfg` sets. */
export const fromRetroArch = (
  file: string,
  cores?: SaveLayout.CoreOptions["cores"],
): Effect.Effect<SaveLayout.SaveLayout, SettingsError, FileSystem | Path> =>
  Effect.map(readRetroArchConfig(file, "state"), ({ directory, installed, isBesideGame, isByContent, isByCore }) => {
    if (isBesideGame) return SaveLayout.besideGame()
    const sorted = (isByContent ? SaveLayout.byContentFolder : SaveLayout.flat)({ directory })
    if (!isByCore) return sorted
    return {
      directory,
      locate: (game, existing) => {
        const { folder: parent = "", stem } = sorted.locate(game, existing)
        const inParent = new Set([...existing].filter((folder) => folderOf(folder) === parent).map(nameOf))
        const { folder } = SaveLayout.byCore({ cores, installed }).locate(game, inParent)
        return { folder: folder && joined(parent, folder), stem }
      },
    }
  })
