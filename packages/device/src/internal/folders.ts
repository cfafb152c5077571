/** Which folder each of the server's platforms has on the device. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type { Platform } from "#client/generated/Platforms"
import type { Device } from "../Device.js"
import { lookUp } from "./platforms.js"

/**
 * By `fs_slug`: the profile's folder, else that of the last sync, else the fullest that exists under an accepted name,
 * else the first accepted. A platform that the frontend does not know is left out.
 */
export const chooseFolders = (
  { frontend, paths, profile }: Device,
  platforms: ReadonlyArray<Platform>,
  earlier: ReadonlyMap<string, string>,
): Effect.Effect<ReadonlyMap<string, string>, never, FileSystem | Path> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const { join } = yield* Path
    const sizeOf = (name: string) =>
      Effect.match(fs.readDirectory(join(paths.games, name)), {
        onSuccess: ({ length }) => length,
        onFailure: () => -1,
      })
    // ES-DE makes a folder for every name that it accepts, so the one in use is the one that holds most.
    const fullest = (names: ReadonlyArray<string>) =>
      Effect.map(Effect.forEach(names.length > 1 ? names : [], sizeOf), (sizes) =>
        names.at(Math.max(sizes.indexOf(Math.max(...sizes)), 0)),
      )

    const folders = new Map<string, string>()
    for (const { fs_slug, slug } of platforms) {
      const accepted = lookUp(frontend.folders, slug) ?? []
      const folder =
        lookUp(profile.folders, fs_slug) ??
        lookUp(profile.folders, slug) ??
        accepted.find((name) => name === earlier.get(fs_slug)) ??
        (yield* fullest(accepted))
      if (folder !== undefined) folders.set(fs_slug, folder)
    }
    return folders
  })
