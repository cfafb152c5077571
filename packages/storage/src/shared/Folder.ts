/** Making folders. */
import type { PlatformError } from "@effect/platform/Error"
import type { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"

/** Makes a folder and those above it, unless it is there. Windows refuses to make a drive's root even then. */
export const makeFolder = (fs: FileSystem, folder: string): Effect.Effect<void, PlatformError> =>
  Effect.catchAll(fs.makeDirectory(folder, { recursive: true }), (error) =>
    Effect.matchEffect(fs.stat(folder), {
      onFailure: () => Effect.fail(error),
      onSuccess: ({ type }) => (type === "Directory" ? Effect.void : Effect.fail(error)),
    }),
  )
