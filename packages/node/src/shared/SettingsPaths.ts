/** Where the settings files are on each operating system, and how the paths in settings are resolved. */
import { homedir } from "node:os"
import * as NodePath from "node:path"
import * as Effect from "effect/Effect"
import { SettingsError } from "#client/SettingsError"
import { variable } from "#client/shared/Variables"

/** What decides where settings live. */
export interface Machine {
  readonly platform: NodeJS.Platform
  readonly home: string
  readonly xdg?: string | undefined
  readonly appData?: string | undefined
}

/** The paths of our settings file and of romm-cli's. */
export interface SettingsPaths {
  readonly ours: string
  readonly rommCli: string
}

/** We honour `XDG_CONFIG_HOME` everywhere; romm-cli honours it neither on macOS nor on Windows. */
export const pathsOn = ({ platform, home, xdg, appData }: Machine): SettingsPaths => {
  const { isAbsolute, join } = platform === "win32" ? NodePath.win32 : NodePath.posix
  const chosen = xdg !== undefined && isAbsolute(xdg) ? xdg : undefined
  const native =
    platform === "win32"
      ? (appData ?? join(home, "AppData", "Roaming"))
      : platform === "darwin"
        ? join(home, "Library", "Application Support")
        : (chosen ?? join(home, ".config"))
  return {
    ours: join(chosen ?? native, "romm-effect", "settings.json"),
    rommCli: join(native, "romm-cli", "config.json"),
  }
}

// `homedir` throws for a container's user who has neither HOME nor an entry in /etc/passwd.
const home = Effect.flatMap(variable(process.platform === "win32" ? "USERPROFILE" : "HOME"), (set) =>
  set === undefined ? Effect.orElseSucceed(Effect.try(homedir), () => "/") : Effect.succeed(set),
)

export const settingsPaths: Effect.Effect<SettingsPaths, SettingsError> = Effect.map(
  Effect.all({ home, xdg: variable("XDG_CONFIG_HOME"), appData: variable("APPDATA") }),
  (found) => pathsOn({ platform: process.platform, ...found }),
)

/** Expands a leading `~`. The shell does not do so in a settings file, an env file or `--to=~/roms`. */
export const expandHome = (path: string): Effect.Effect<string, SettingsError> =>
  Effect.map(home, (folder) => path.replace(/^~(?=$|[\\/])/, () => folder))

/** Resolves a path found in a settings file against that file's folder. */
export const pathIn = (file: string, path: string | undefined): Effect.Effect<string | undefined, SettingsError> => {
  if (path === undefined) return Effect.succeed(undefined)
  // In JSON, "C:\roms" is valid, and holds a carriage return.
  if (/\p{Cc}/u.test(path.trimEnd())) {
    const problem = `the path ${JSON.stringify(path)} has a single backslash, which JSON reads as a control character; write \\\\ or / for each`
    return new SettingsError({ source: file, problem })
  }
  return Effect.map(expandHome(path.trim()), (expanded) => NodePath.resolve(NodePath.dirname(file), expanded))
}
