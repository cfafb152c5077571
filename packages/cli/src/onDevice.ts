/** What a folder or a game's path stands for when it lies on a device, whose profile then says where things are. */
import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import type { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import type { SettingsError } from "#client/SettingsError"
import { decodeText, readNamed } from "#client/shared/SmallFile"
import * as Device from "#device/Device"
import { deviceAt, hasLostGames, pathInside, platformFoldersOf } from "#device/shared/DeviceFolders"
import type { DiskFailed } from "#download/DownloadError"
import type { InvalidSelection } from "#library/LibraryError"
import { isPlaylist } from "#library/shared/Discs"
import { expandHome } from "#node/shared/SettingsPaths"
import type * as SaveSync from "#saves/SaveSync"
import { CommandError } from "./errors.js"
import { type RomName, romIdOf } from "./flags/games.js"
import { type SaveFlags, saveOptionsOf } from "./flags/saves.js"

type Services = RommClient | FileSystem | Path

/** The games' folder that `--dir` stands for, and its platforms' folders with those of `--map` on top. */
export const gamesFolderOf = (
  typed: string,
  mapped: SaveSync.Folder["folders"] = {},
): Effect.Effect<
  SaveSync.Folder & { readonly device: Option.Option<Device.Device> },
  CommandError | SettingsError | DiskFailed | RommError,
  Services
> =>
  Effect.gen(function* () {
    const given = yield* expandHome(typed)
    const device = given.trim() === "" ? Option.none() : yield* deviceAt(given)
    if (Option.isNone(device)) return { device, directory: given, folders: mapped }
    const { directory, folders } = yield* Device.saveOptions(device.value)
    if (yield* hasLostGames(device.value)) {
      const problem = `${directory} held this device's games, and now holds none. Is the card mounted?`
      return yield* new CommandError({ message: `${problem} If it is, run \`romm device sync\` first.` })
    }
    return { device, directory, folders: { ...(yield* platformFoldersOf(device.value, folders)), ...mapped } }
  })

/** The options of a save sync of the folder that `--dir` names. */
export const syncOptionsAt = (
  typed: string,
  flags: SaveFlags,
): Effect.Effect<
  SaveSync.Options & { readonly device: Option.Option<Device.Device> },
  CommandError | SettingsError | DiskFailed | RommError,
  Services
> =>
  Effect.gen(function* () {
    const found = yield* gamesFolderOf(typed, flags.folders)
    const [given, { device }] = [yield* expandHome(typed), found]
    // `--layout` sorts the saves inside `--dir`, so with a device's saves folder it must not move them among the games.
    const isAmongSaves =
      Option.isSome(device) &&
      flags.layout !== undefined &&
      (yield* pathInside(given, found.directory)) === undefined &&
      (yield* pathInside(found.directory, given)) === undefined
    const savesDirectory = flags.savesDirectory ?? (isAmongSaves ? given : undefined)
    return { ...(yield* saveOptionsOf(device, { ...flags, savesDirectory })), ...found }
  })

/** A game's path as its device spells it, which a path through a link does not. */
export const gamePathOn = (
  device: Option.Option<Device.Device>,
  game: string,
): Effect.Effect<string, never, FileSystem | Path> =>
  Effect.gen(function* () {
    if (Option.isNone(device)) return game
    const { games } = device.value.paths
    const inside = yield* pathInside(games, game)
    return inside === undefined ? game : (yield* Path).join(games, inside)
  })

/** What `--rom` names, as the options of a save sync. */
export const gamesOn = (
  device: Option.Option<Device.Device>,
  names: ReadonlyArray<RomName>,
): Effect.Effect<
  { readonly games: ReadonlyArray<string>; readonly roms: ReadonlyArray<number> },
  SettingsError,
  FileSystem | Path
> => {
  const [paths, roms] = Arr.partition(names, Predicate.isNumber)
  const games = Effect.forEach(paths, (path) => Effect.flatMap(expandHome(path), (game) => gamePathOn(device, game)))
  return Effect.map(games, (games) => ({ games, roms }))
}

/** The first disc that a playlist names. */
const firstDiscOf = Effect.fnUntraced(function* (playlist: string) {
  const { dirname, resolve } = yield* Path
  const text = yield* decodeText(yield* readNamed(playlist))
  return resolve(dirname(playlist), yield* Effect.fromNullable(/^[^#\s].*/m.exec(text)?.[0]))
})

/** The id of a ROM that was named either way. A playlist that a device made to join ROMs stands for its first disc. */
export const romIdOnDevice = (
  name: RomName,
): Effect.Effect<number, CommandError | InvalidSelection | SettingsError | DiskFailed | RommError, Services> =>
  Effect.gen(function* () {
    if (typeof name === "number") return name
    const { device, ...folder } = yield* gamesFolderOf(name)
    if (Option.isNone(device)) return yield* romIdOf(name)
    const game = yield* gamePathOn(device, yield* expandHome(name))
    return yield* Effect.catchTag(romIdOf(game, folder), "InvalidSelection", (error) =>
      isPlaylist(game)
        ? Effect.flatMap(
            Effect.orElseFail(firstDiscOf(game), () => error),
            (disc) => romIdOf(disc, folder),
          )
        : error,
    )
  })
