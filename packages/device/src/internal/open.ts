/** Reading and writing a profile, and from a profile to the folders that it stands for. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Config from "effect/Config"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Record from "effect/Record"
import { SettingsError } from "#client/SettingsError"
import * as UserFile from "#library/UserFile"
import * as RetroArch from "#saves/RetroArch"
import type * as Device from "../Device.js"
import * as Frontend from "../Frontend.js"
import * as GameList from "../GameList.js"
import * as Profile from "../Profile.js"
import { exists } from "./files.js"

const maxProfileBytes = 1024 * 1024

const profileIn = (directory: string) => Effect.map(Path, ({ resolve }) => resolve(directory, ".romm", "device.json"))

const refusing = (source: string) => Either.mapLeft((problem: string) => new SettingsError({ source, problem }))

const home = Config.nonEmptyString("HOME").pipe(
  Config.orElse(() => Config.nonEmptyString("USERPROFILE")),
  Effect.orElseSucceed(() => "~"),
)

const deviceOf = (given: string, profile: Profile.Profile, { frontends = Frontend.all }: Device.Options = {}) =>
  Effect.gen(function* () {
    const { resolve } = yield* Path
    const [directory, profilePath, homeFolder] = [resolve(given), yield* profileIn(given), yield* home]
    const frontend = frontends.find(({ name }) => name.toLowerCase() === profile.frontend.trim().toLowerCase())
    if (frontend === undefined) {
      const problem = `"frontend" must be one of ${frontends.map(({ name }) => name).join(", ")}`
      return yield* new SettingsError({ source: profilePath, problem })
    }
    const absolute = (path: string) =>
      resolve(
        directory,
        path.replace(/^~(?=$|[\\/])/, () => homeFolder),
      )
    const firstOf = (paths: ReadonlyArray<string> = []) =>
      Effect.map(Effect.findFirst(paths.map(absolute), exists), Option.getOrUndefined)

    const retroarch = profile.retroarch
      ? absolute(profile.retroarch)
      : yield* firstOf(profile.paths?.saves === undefined ? frontend.retroArchConfigs : [])
    const set = retroarch === undefined ? undefined : yield* RetroArch.folders(retroarch)
    const fromConfig: Profile.Profile["paths"] = {
      firmware: set?.system,
      ...(frontend.listFormat === GameList.retroArch && { lists: set?.playlists, covers: set?.thumbnails }),
    }
    const paths = yield* Effect.all(
      Record.map(frontend.places, (candidates, place) => {
        const named = profile.paths?.[place] ?? fromConfig[place]
        return named === undefined
          ? Effect.map(firstOf(candidates), (found) => found ?? absolute(candidates[0]))
          : Effect.succeed(absolute(named))
      }),
    )
    return { directory, profilePath, profile, frontend, paths, retroarch } satisfies Device.Device
  })

export const open: typeof Device.open = (directory, options) =>
  Effect.gen(function* () {
    const source = yield* profileIn(directory)
    const file = yield* UserFile.read(source, maxProfileBytes).pipe(
      Effect.mapError(({ detail }) => new SettingsError({ source, problem: detail })),
    )
    if (Option.isNone(file)) {
      const problem = "there is no such file; mount the device, or set it up with `romm device init`"
      return yield* new SettingsError({ source, problem })
    }
    const profile = yield* refusing(source)(Either.flatMap(UserFile.text(file.value), Profile.parse))
    return yield* deviceOf(directory, profile, options)
  })

export const init: typeof Device.init = (given, wanted, options) =>
  Effect.gen(function* () {
    const { isAbsolute, relative, sep } = yield* Path
    const source = yield* profileIn(given)
    if (yield* exists(source)) {
      return yield* new SettingsError({ source, problem: "it exists already; edit it, or delete it to start again" })
    }
    const checked = yield* refusing(source)(Profile.parse(Profile.format(wanted)))
    const device = yield* deviceOf(given, checked, options)
    const { directory, frontend, retroarch } = device
    // A card is mounted at another place next time.
    const portable = (path: string) => {
      const inside = relative(directory, path)
      return isAbsolute(inside) || inside.split(sep)[0] === ".." ? path : inside.replaceAll(sep, "/") || "."
    }
    const { saves, ...others } = Record.map(device.paths, portable)
    // Without `saves`, a `retroarch.cfg` that appears later is still found.
    const paths = frontend.retroArchConfigs && !checked.paths?.saves ? others : { ...others, saves }
    const profile = { ...checked, prune: checked.prune ?? true, paths, retroarch: retroarch && portable(retroarch) }
    yield* UserFile.write(source, Profile.format(profile), { directory })
    return { ...device, profile }
  })

export const find: typeof Device.find = (game, options) =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const { dirname, join, resolve, sep } = yield* Path
    const real = (path: string) => Effect.orElseSucceed(fs.realPath(path), () => resolve(path))
    const [path, realFolder] = [resolve(game), join(yield* real(dirname(game)), sep)]
    for (let folder = path; folder !== dirname(folder); ) {
      folder = dirname(folder)
      if (!(yield* exists(yield* profileIn(folder)))) continue
      const device = yield* open(folder, options)
      const { games } = device.paths
      if (path.startsWith(join(games, sep)) || realFolder.startsWith(join(yield* real(games), sep))) {
        return Option.some(device)
      }
    }
    return Option.none()
  })
