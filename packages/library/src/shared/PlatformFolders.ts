import * as Effect from "effect/Effect"
import * as Platforms from "#client/generated/Platforms"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { findPlatforms } from "#client/shared/PlatformLookup"
import { isUnsafe, localName, type NameRules } from "#storage/shared/Names"
import { InvalidSelection, type UnknownPlatform } from "../LibraryError.js"

/** Checks the names that a user gave to platforms' folders, and gives them by `fs_slug`. */
export const foldersOf = (
  given: Readonly<Record<string, string>> | undefined = {},
  rules: NameRules,
): Effect.Effect<ReadonlyMap<string, string>, InvalidSelection | UnknownPlatform | RommError, RommClient> =>
  Effect.gen(function* () {
    const folders = new Map<string, string>()
    if (Object.keys(given).length === 0) return folders
    const platforms = yield* (yield* RommClient).call(Platforms.list())
    for (const [slug, folder] of Object.entries(given)) {
      if (isUnsafe(folder) || localName(folder, rules) !== folder || /^(\.romm|bios)$/i.test(folder)) {
        const message = `${JSON.stringify(folder)} cannot be the folder of ${slug}. Give the plain name of one folder.`
        return yield* new InvalidSelection({ message })
      }
      for (const { fs_slug } of yield* findPlatforms(platforms, [slug])) folders.set(fs_slug, folder)
    }
    return folders
  })
