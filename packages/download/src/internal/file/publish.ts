/** The last step of every download to disk. */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Publish from "#storage/shared/Publish"
import * as Replace from "#storage/shared/Replace"
import type { Options } from "../../Download.js"

/** The options of a download that say how its file is published. */
export type PublishOptions = Pick<Options, "destination" | "keepReplaced" | "mtime">

/**
 * Gives a flushed and closed file its final name, and says where the file that it replaced is kept, if it is. After a
 * failure the file is still at `staged`. The folder is not flushed: a rename that a power cut undoes costs a download.
 */
export const publish: (
  staged: string,
  options: PublishOptions,
) => Effect.Effect<string | undefined, PlatformError, Replace.Services> = Effect.fnUntraced(function* (
  staged,
  { destination, keepReplaced, mtime },
) {
  if (mtime !== undefined) yield* Effect.ignore((yield* FileSystem).utimes(staged, new Date(mtime), new Date(mtime)))
  if (keepReplaced !== undefined) return yield* Replace.replace(staged, destination, keepReplaced)
  yield* (yield* Publish.make).commit(staged, destination, { flushFolder: false })
})
