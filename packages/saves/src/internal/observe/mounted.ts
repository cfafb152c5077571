/** Notices a saves' folder that has vanished. What is downloaded in its place would be rolled back when it returns. */
import * as Effect from "effect/Effect"
import { DiskFailed } from "#download/DownloadError"
import type { Folder } from "../folder.js"

/** With fewer saves than this, an empty folder is more likely the player's doing. */
const minSaves = 5

/** Fails if the layout's own folder, in which these files were synced, is missing or empty. */
export const checkMounted = (
  folder: Folder,
  root: string,
  files: ReadonlyArray<string>,
): Effect.Effect<void, DiskFailed> =>
  Effect.gen(function* () {
    const synced = root === "" ? 0 : files.filter((file) => file.startsWith(`${root}/`)).length
    if (synced < minSaves || (yield* folder.list(root, false)).length > 0) return
    return yield* new DiskFailed({
      path: folder.pathOf(root),
      detail: `it held ${synced} saves, and is missing or empty now`,
      option: "allowEmptyFolder",
      remedy: "Is the card mounted? To fill the folder anew, set `allowEmptyFolder`.",
    })
  })
