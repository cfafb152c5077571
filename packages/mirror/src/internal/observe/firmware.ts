/** The files of a mirror that holds only firmware. */
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Platforms from "#client/generated/Platforms"
import { RommClient } from "#client/RommClient"
import { findPlatforms } from "#client/shared/PlatformLookup"
import { checksumOf } from "#download/shared/Verify"
import type { PlanError } from "#library/Library"
import { InvalidSelection, type SelectionError } from "#library/LibraryError"
import type { Keep, Planner } from "#library/shared/FilePlan"
import { isUnsafe, localName, type NameRules } from "#storage/shared/Names"
import type { FirmwareOptions } from "../../Mirror.js"
import { type DesiredFile, type DesiredFiles, versionOf, withoutClashes } from "./desiredFiles.js"

/** The firmware of some platforms, each in the folder that is given for it. */
export const listFirmware = (
  { directory, platforms }: FirmwareOptions,
  planner: Planner,
  rules: NameRules,
): Effect.Effect<DesiredFiles, SelectionError | PlanError, Path | RommClient> =>
  Effect.gen(function* () {
    const { basename } = yield* Path
    const all = yield* (yield* RommClient).call(Platforms.list())
    const folders = new Map<string | undefined, ReadonlyArray<string>>()
    for (const [slug, folder] of Object.entries(platforms)) {
      const names = folder === "" ? [] : folder.split("/")
      if (names.some((name) => isUnsafe(name) || localName(name, rules) !== name || /^\.romm$/i.test(name))) {
        return yield* new InvalidSelection({
          message: `${JSON.stringify(folder)} cannot hold the firmware of ${slug}.`,
        })
      }
      for (const { fs_slug } of yield* findPlatforms(all, [slug])) folders.set(fs_slug, names)
    }
    const slugs = Object.keys(platforms)
    const desiredFileOf: Keep<DesiredFile> = (file, listing) => {
      const [, slug, ...rest] = file.name.split("/")
      const name = file.path === undefined ? rest.join("/") : basename(file.path)
      const names = [...(folders.get(slug) ?? []), /^\.romm$/i.test(name) ? `_${name}` : name]
      const base = { path: names.join("/"), size: file.size ?? 0, rom: undefined }
      if (listing._tag === "Left") return { ...base, romDepth: names.length, origin: listing.left }
      const checksum = checksumOf(listing.right)
      const origin = { _tag: "Server", remote: listing.right.remote } as const
      return { ...base, checksum, serverVersion: checksum && versionOf(checksum), origin }
    }
    const desiredFiles =
      slugs.length === 0 ? [] : yield* planner.firmware({ directory, rules, platforms: slugs }, desiredFileOf)
    return { roms: 0, hasUnknownRom: false, desiredFiles: withoutClashes(desiredFiles, rules) }
  })
