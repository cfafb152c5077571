/** Clears up a folder of saves after a sync that was killed, as the next one lists it. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { extensionOf } from "#library/shared/Paths"
import * as AsideNames from "#storage/shared/AsideNames"
import * as Leftovers from "#storage/shared/Leftovers"
import type { Services } from "#storage/shared/Replace"
import { type Digest, matches } from "./decide/compare.js"
import type { Folder } from "./folder.js"
import { basesOf } from "./record.js"

/** Where a version of a file is kept, from the games' folder. */
export const copyOf = (file: string, { hash }: Digest): string =>
  `.romm/saves/${file.replace(/^(\.\.|\w:)?\//, "")}/${hash}.${extensionOf(file) || "bin"}`

/**
 * Drops a save that was moved aside, if a copy is kept and it must not go back. One that is not the version last synced
 * may be older than that, and would pass for new progress.
 */
const dropIfSuperseded = Effect.fnUntraced(function* (
  folder: Folder,
  directory: string,
  names: ReadonlyArray<string>,
  name: string,
) {
  const { join } = yield* Path
  const original = AsideNames.isMoving(name) ? undefined : AsideNames.originalOf(name, names)
  const version = original === undefined ? undefined : yield* folder.inspect(join(directory, name))
  if (original === undefined || version === undefined) return false
  const file = folder.fileOf(join(directory, original))
  if ((yield* folder.inspect(copyOf(file, version)))?.md5 !== version.md5) return false
  if (!names.includes(original)) {
    const bases = yield* basesOf(folder, file)
    if (bases.length === 0 || bases.some((hash) => matches(version, hash))) return false
  }
  return yield* Effect.as((yield* FileSystem).remove(join(directory, name)), true)
})

/** Settles the leftovers among a directory's names, whoever left them, and says whether there were any. */
export const recover: (
  folder: Folder,
  directory: string,
  names: ReadonlyArray<string>,
) => Effect.Effect<boolean, never, Services> = Effect.fnUntraced(function* (folder, directory, names) {
  if (!names.some(Leftovers.isLeftover)) return false
  const stays = (name: string) =>
    AsideNames.isAside(name)
      ? Effect.match(dropIfSuperseded(folder, directory, names, name), {
          onSuccess: (is) => !is,
          onFailure: () => true,
        })
      : Effect.succeed(true)
  const files = new Map(names.flatMap((name) => (Leftovers.isLeftover(name) ? [] : [[name, undefined] as const])))
  const owner = { directory: folder.pathOf(""), files, takesAll: true }
  return yield* Effect.as(Leftovers.sweep(directory, yield* Effect.filter(names, stays), owner), true)
})
