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
import { CommandError } from "../errors.js"
import { cores, folders } from "./folders.js"

const layouts = {
  platform: SaveLayout.byPlatform,
  flat: SaveLayout.flat,
  core: SaveLayout.byCore,
  content: SaveLayout.byContentFolder,
  beside: SaveLayout.besideGame,
  minui: SaveLayout.minUI,
}

export const allowShrunk: Input.Input<boolean> = Flag.toggle(
  "--allow-shrunk-saves",
  "Pass on a save that is blank, or less than half of the one that it replaces.",
)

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
  allowShrunk,
  allowEmptyFolder: Flag.toggle("--allow-empty-folder", "Fill the saves' folder even if all its saves have vanished."),
  deviceName: Flag.optional(
    "--device-name",
    Value.text("NAME"),
    "The name to register under. Default: the device's own, or the host name.",
  ),
}

export type SaveFlags = Input.Values<typeof flags>

const needlessCore = "--core needs --retroarch, --layout core or a device's folder."

const problemOf = ({ retroarch, layout, savesDirectory, battery, cores }: SaveFlags): string | undefined => {
  if (retroarch !== undefined) {
    return (
      (layout ?? savesDirectory ?? battery) &&
      "--retroarch sets the layout. Leave out --layout, --saves-dir and --battery."
    )
  }
  if (layout === "beside" && savesDirectory !== undefined) return "--layout beside takes no --saves-dir."
  // Without a layout of the flags' own, a device's profile may yet give one that has cores.
  const isCoreless = layout === undefined ? savesDirectory !== undefined : layout !== "core"
  return Object.keys(cores).length > 0 && isCoreless ? needlessCore : undefined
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

/** A profile's layout, for an emulator that reads only one of `.srm` and `.sav`. */
const withBattery = (layout: SaveLayout.SaveLayout, battery: SaveFlags["battery"]): SaveLayout.SaveLayout =>
  battery === undefined ? layout : { ...layout, locate: (...args) => ({ ...layout.locate(...args), battery }) }

/**
 * The options of a sync. On a device, the profile gives what the flags leave out. `running` is the core that is about to
 * run the game, if that is known.
 */
export const saveOptionsOf = (
  device: Option.Option<Device.Device>,
  { retroarch, layout: name, savesDirectory, battery, cores: named, folders, deviceName, ...rest }: SaveFlags,
  running?: string,
): Effect.Effect<Partial<SaveSync.Options>, CommandError | SettingsError | DiskFailed, FileSystem | Path> =>
  Effect.gen(function* () {
    const cores = running === undefined ? named : { ...named, "*": running }
    if (Option.isNone(device) && (retroarch ?? name) === undefined && Object.keys(named).length > 0) {
      return yield* new CommandError({ message: needlessCore })
    }
    const own: Partial<SaveSync.Options> = Option.isSome(device)
      ? yield* Device.saveOptions(device.value, { cores })
      : {}
    const directory = savesDirectory && (yield* Path).resolve(yield* expandHome(savesDirectory))
    const layout =
      retroarch !== undefined
        ? yield* SaveLayout.fromRetroArch(yield* expandHome(retroarch), { cores })
        : (name ?? directory ?? (own.layout ? undefined : battery)) === undefined
          ? own.layout && withBattery(own.layout, battery)
          : layouts[name ?? "platform"]({ directory, battery, cores })
    return {
      ...rest,
      ...own,
      layout,
      folders: { ...own.folders, ...folders },
      deviceName: deviceName ?? own.deviceName ?? hostname(),
    }
  })
