/** The folders between a platform and its ROMs. The server lists none, so they are read from the ROMs' paths. */
import * as Cache from "effect/Cache"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Stream from "effect/Stream"
import type { Service as Client } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { isOnDisk, romPathOf } from "#client/shared/RomPlace"
import { canNest } from "#client/shared/RomSearch"
import type { MediaError } from "../../MediaError.js"
import type { Item } from "../../MediaProvider.js"

/** A ROM, and the folders from its platform down to it. */
export interface Placed {
  readonly folders: ReadonlyArray<string>
  readonly item: Item
}

/** The children of the folder at `depth`: its own ROMs as they are listed, then its subfolders. */
export const inFolders = (all: Stream.Stream<Placed, MediaError>, depth: number): Stream.Stream<Item, MediaError> =>
  Stream.suspend(() => {
    const groups = new Map<string, Array<Placed>>()
    const own = Stream.mapConcat(all, (placed) => {
      const name = placed.folders[depth]
      if (name === undefined) return [placed.item]
      groups.get(name)?.push(placed) ?? groups.set(name, [placed])
      return []
    })
    const subfolders = Stream.map(
      Stream.suspend(() => Stream.fromIterable(groups)),
      ([name, group]): Item => ({
        _tag: "Directory",
        name,
        children: inFolders(Stream.fromIterable(group), depth + 1),
      }),
    )
    return Stream.concat(own, subfolders)
  })

/** Makes the test of whether a path inside a platform is such a folder. */
export const makeIsSubfolder = (
  romm: Client,
): Effect.Effect<(platform: number, names: ReadonlyArray<string>) => Effect.Effect<boolean, RommError>> =>
  Effect.gen(function* () {
    const known = yield* Cache.makeWith({
      capacity: 16,
      lookup: (platform: number) =>
        Stream.runFold(
          romm.roms({ platform_ids: [platform] }, { onUnusable: "keep" }),
          new Set<string>(),
          (folders, rom) => (isOnDisk(rom) ? folders.add(`${romPathOf(rom).slice(0, -1).join("/")}/`) : folders),
        ),
      timeToLive: (exit) => (Exit.isSuccess(exit) ? "10 seconds" : 0),
    })
    return (platform, names) =>
      Effect.gen(function* () {
        if (!(yield* canNest(romm))) return false
        const path = names.join("/")
        // A copy to the server asks about each new file's name, and must not list the platform for each.
        if (!/\.\w+$/.test(path)) yield* known.invalidate(platform)
        return [...(yield* known.get(platform))].some((folder) => folder.startsWith(`${path}/`))
      })
  })
