/** A device's folders, for a command that is given a path and has to act as the device's own sync would. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Platforms from "#client/generated/Platforms"
import * as RommClient from "#client/RommClient"
import type { RommError } from "#client/RommError"
import type { SettingsError } from "#client/SettingsError"
import type { DiskFailed } from "#download/DownloadError"
import * as SaveLayout from "#saves/SaveLayout"
import * as StateLayout from "#saves/shared/StateLayout"
import * as Device from "../Device.js"
import { exists } from "../internal/files.js"
import { chooseFolders } from "../internal/folders.js"
import { openNotes } from "../internal/notes.js"
import * as State from "../internal/state.js"
import { refuseVanished } from "../internal/vanishedFolders.js"

/** Follows the links in as much of a path as exists. */
const realPathOf = (path: string): Effect.Effect<string, never, FileSystem | Path> =>
  Effect.gen(function* () {
    const { basename, dirname, join, resolve } = yield* Path
    const full = resolve(path)
    const found = yield* Effect.option((yield* FileSystem).realPath(full))
    if (Option.isSome(found) || dirname(full) === full) return Option.getOrElse(found, () => full)
    return join(yield* realPathOf(dirname(full)), basename(full))
  })

/** The path from a folder to something in it, even if one of the two is named through a link. */
export const pathInside = (folder: string, path: string): Effect.Effect<string | undefined, never, FileSystem | Path> =>
  Effect.gen(function* () {
    const { isAbsolute, relative, sep } = yield* Path
    const paths = [relative(folder, path), relative(yield* realPathOf(folder), yield* realPathOf(path))]
    return paths.find((each) => !isAbsolute(each) && each.split(sep)[0] !== "..")
  })

/** Where a device's emulator loads save states. Batocera keeps them with the saves, and RetroArch beside that folder. */
export const stateLayoutOf = (
  { frontend, paths, retroarch }: Device.Device,
  cores?: SaveLayout.CoreOptions["cores"],
): Effect.Effect<SaveLayout.SaveLayout, SettingsError, FileSystem | Path> =>
  retroarch !== undefined
    ? StateLayout.fromRetroArch(retroarch, cores)
    : Effect.map(Path, ({ resolve }) =>
        frontend.saveLayout(frontend.retroArchConfigs ? resolve(paths.saves, "../states") : paths.saves),
      )

const playFoldersOf = Effect.fnUntraced(function* (device: Device.Device) {
  const { retroarch, paths } = device
  const saves = retroarch === undefined ? paths.saves : (yield* SaveLayout.fromRetroArch(retroarch)).directory
  return [paths.games, saves ?? paths.games, (yield* stateLayoutOf(device)).directory ?? paths.games]
})

/**
 * The device that a path is, or among whose games, saves or save states it lies. Other paths under a device's folder do
 * not count, since that folder may be a home folder.
 */
export const deviceAt = (path: string): Effect.Effect<Option.Option<Device.Device>, SettingsError, FileSystem | Path> =>
  Effect.gen(function* () {
    const { dirname, join, resolve } = yield* Path
    for (const start of new Set([resolve(path), yield* realPathOf(path)])) {
      for (let folder = start, below = ""; folder !== below; below = folder, folder = dirname(folder)) {
        if (!(yield* exists(join(folder, ".romm", "device.json")))) continue
        const device = yield* Device.open(folder)
        const holdsPath = (each: string) => Effect.map(pathInside(each, start), (inside) => inside !== undefined)
        if (folder === start || (yield* Effect.exists(yield* playFoldersOf(device), holdsPath)))
          return Option.some(device)
      }
    }
    return Option.none()
  })

/** Whether the games' folder holds nothing of what a sync put there, as when its card is not mounted. */
export const hasLostGames = (
  device: Device.Device,
): Effect.Effect<boolean, SettingsError | DiskFailed, FileSystem | Path> =>
  Effect.gen(function* () {
    const notes = yield* openNotes(device, false)
    return yield* Effect.isFailure(refuseVanished(device, "games", notes.get(), yield* State.read(device)))
  })

/** By `fs_slug`, the folder that a sync would give each of the server's platforms. `earlier` holds the last sync's. */
export const platformFoldersOf = (
  device: Device.Device,
  earlier: Readonly<Record<string, string>> = {},
): Effect.Effect<Record<string, string>, RommError, RommClient.RommClient | FileSystem | Path> =>
  RommClient.call(Platforms.list()).pipe(
    Effect.flatMap((platforms) => chooseFolders(device, platforms, new Map(Object.entries(earlier)))),
    Effect.map(Object.fromEntries),
  )
