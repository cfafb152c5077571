/** The flags that `saves` and `play` share. */
import { hostname } from "node:os"
import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Struct from "effect/Struct"
import type { SettingsError } from "#client/SettingsError"
import * as Device from "#device/Device"
import type { DiskFailed } from "#download/DownloadError"
import { expandHome } from "#node/shared/SettingsPaths"
import * as SaveLayout from "#saves/SaveLayout"
import type * as SaveSync from "#saves/SaveSync"
import * as Flag from "../commandLine/Flag.js"
import * as Input from "../commandLine/Input.js"
import * as Value from "../commandLine/Value.js"
import { cores, folders } from "./folders.js"

const layouts = {
  platform: SaveLayout.byPlatform,
  flat: SaveLayout.flat,
  core: SaveLayout.byCore,
  content: SaveLayout.byContentFolder,
  beside: SaveLayout.besideGame,
  minui: SaveLayout.minUI,
}

const flags = {
  retroarch: Flag.optional(
    "--retroarch",
    Value.file("CFG"),
    "Take the layout and the saves folder from a retroarch.cfg.",
  ),
  layout: Flag.optional(
    "--layout",
    Value.oneOf(Struct.keys(layouts), "NAME"),
    `How saves are sorted: ${Object.keys(layouts).join(", ")}. Default: in the platforms' folders.`,
  ),
  savesDirectory: Flag.optional(
    "--saves-dir",
    Value.folder,
    "The folder of the saves, if it is not that of the games.",
  ),
  battery: Flag.optional("--battery", Value.oneOf(["srm", "sav"]), "The only one of the two that the emulator reads."),
  cores,
  folders,
  slot: Flag.optional("--slot", Value.text("NAME"), "The slot on the server. Default: the game's last, or autosave."),
  extensions: Flag.repeated("--extension", Value.text("EXT"), "Extensions that mark a save, beside the usual ones."),
  emulator: Flag.optional("--emulator", Value.text("NAME"), "The emulator that RomM shows beside uploads."),
  deviceName: Flag.optional("--device-name", Value.text("NAME"), "The name to register under. Default: the host name."),
}

export type SaveFlags = Input.Values<typeof flags>

const problemOf = ({ retroarch, layout, savesDirectory, battery, cores }: SaveFlags): string | undefined => {
  if (retroarch !== undefined) {
    return (
      (layout ?? savesDirectory ?? battery) &&
      "--retroarch sets the layout. Leave out --layout, --saves-dir and --battery."
    )
  }
  if (layout === "beside" && savesDirectory !== undefined) return "--layout beside takes no --saves-dir."
  return Object.keys(cores).length > 0 && layout !== "core" ? "--core needs --retroarch or --layout core." : undefined
}

/** Where saves lie, and how they are uploaded. */
export const saveFlags: Input.Input<SaveFlags> = Input.mapOrFail(Input.all(flags), (values) => {
  const problem = problemOf(values)
  return problem === undefined ? Either.right(values) : Either.left(problem)
})

export const prefer: Input.Input<SaveSync.Options["prefer"]> = Flag.optional(
  "--prefer",
  Value.oneOf(["local", "server"]),
  "Settle conflicts for this side.",
)

/** The options of a sync. `running` is the core that is about to run the game, if that is known. */
export const saveOptionsOf = (
  { retroarch, layout: name, savesDirectory, battery, cores: named, deviceName = hostname(), ...rest }: SaveFlags,
  running?: string,
): Effect.Effect<Omit<SaveSync.Options, "directory">, SettingsError, FileSystem | Path> =>
  Effect.gen(function* () {
    const cores = running === undefined ? named : { ...named, "*": running }
    const directory = savesDirectory && (yield* Path).resolve(yield* expandHome(savesDirectory))
    const layout =
      retroarch !== undefined
        ? yield* SaveLayout.fromRetroArch(yield* expandHome(retroarch), { cores })
        : (name ?? directory ?? battery) === undefined
          ? undefined
          : layouts[name ?? "platform"]({ directory, battery, cores })
    return { ...rest, deviceName, layout }
  })

/** The options of a sync on a device, if there is one: its profile gives what the flags leave out. */
export const deviceSaveOptionsOf = (
  device: Option.Option<Device.Device>,
  flags: SaveFlags,
  running?: string,
): Effect.Effect<Partial<SaveSync.Options>, SettingsError | DiskFailed, FileSystem | Path> =>
  Effect.gen(function* () {
    const given = yield* saveOptionsOf(flags, running)
    if (Option.isNone(device)) return given
    const own = yield* Device.saveOptions(device.value, { cores: running === undefined ? {} : { "*": running } })
    return { ...given, ...own, layout: given.layout ?? own.layout, folders: { ...own.folders, ...given.folders } }
  })
