/** What a `retroarch.cfg` says about saves and folders, read as RetroArch reads it. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Config from "effect/Config"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { SettingsError } from "#client/SettingsError"
import { decodeText, readNamed, readOptional } from "#client/shared/SmallFile"

/** The settings that decide where a save, or a save state, lies. */
export interface RetroArchConfig {
  readonly directory: string
  readonly isBesideGame: boolean
  readonly isByContent: boolean
  readonly isByCore: boolean
  /** The files in the cores' folder. */
  readonly installed: ReadonlyArray<string>
  /** The folder that a setting names, unless it is left to RetroArch. */
  readonly folderSet: (key: string) => string | undefined
}

const maxFiles = 16

// RetroArch takes any bytes, so a nickname in an older encoding must not cost the other settings.
const textOf = (bytes: Uint8Array) => Either.getOrElse(decodeText(bytes), () => new TextDecoder("latin1").decode(bytes))

const variable = (name: string) => Effect.orElseSucceed(Config.nonEmptyString(name), () => undefined)

/** Reads the file and those that it includes. `kind` chooses between the settings of save files and of save states. */
export const readRetroArchConfig = (
  file: string,
  kind: "file" | "state" = "file",
): Effect.Effect<RetroArchConfig, SettingsError, FileSystem | Path> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const { basename, dirname, join, resolve, sep } = yield* Path
    const home = (yield* variable("HOME")) ?? (yield* variable("USERPROFILE"))
    const own = dirname(resolve(file))
    // `:` is RetroArch's own folder, which on the systems that use it also holds this file.
    const pathOf = (value: string) => {
      const path = value.replace(/^~(?=$|[\\/])/, () => home ?? "~")
      return resolve(own, path.startsWith(":") ? `.${sep}${path.slice(1).replaceAll("\\", "/")}` : path)
    }

    const values = new Map<string, string>()
    const visited = new Set<string>()
    const read = (path: string, bytes: Uint8Array): Effect.Effect<void, SettingsError, FileSystem> =>
      Effect.gen(function* () {
        if (visited.add(path).size > maxFiles) {
          return yield* new SettingsError({ source: file, problem: `it includes more than ${maxFiles} files` })
        }
        for (const line of textOf(bytes).split(/[\r\n]+/)) {
          const [, key, quoted, bare] = /^\s*(\w+)\s*=\s*(?:"([^"]*)"?|([^\s#]*))/.exec(line) ?? []
          // The first value of a key counts.
          if (key !== undefined && !values.has(key)) values.set(key, quoted ?? bare ?? "")
          const included = /^#include\s+"([^"]+)"/.exec(line)?.[1]
          if (included === undefined) continue
          const next = /^[~:]/.test(included) ? pathOf(included) : resolve(dirname(path), included)
          const content = visited.has(next) ? undefined : yield* readOptional(next)
          if (content !== undefined) yield* read(next, content)
        }
      })
    yield* read(resolve(file), yield* readNamed(file))
    if (values.size === 0) {
      return yield* new SettingsError({ source: file, problem: "it holds no RetroArch settings; name a retroarch.cfg" })
    }

    const isOn = (key: string) => ["true", "1"].includes(values.get(key) ?? "")
    const entriesOf = (folder: string) => Effect.orElseSucceed(fs.readDirectory(folder), () => undefined)
    const configHome = (yield* variable("XDG_CONFIG_HOME")) ?? (home && join(home, ".config"))
    const base = configHome === undefined || /^retroarch/i.test(basename(own)) ? own : join(configHome, "retroarch")
    const folderSet = (key: string) => {
      const value = values.get(key) ?? ""
      return value === "" || value === "default" ? undefined : pathOf(value)
    }

    const usual = join(base, kind === "file" ? "saves" : "states")
    const set = folderSet(`save${kind}_directory`) ?? usual
    // While the folder that is set is missing, RetroArch saves in its usual one. Making it would hide those saves.
    const fellBack = (yield* entriesOf(set)) === undefined && ((yield* entriesOf(usual)) ?? []).length > 0
    return {
      directory: fellBack ? usual : set,
      folderSet,
      isBesideGame: isOn(`save${kind}s_in_content_dir`),
      isByContent: isOn(`sort_save${kind}s_by_content_enable`),
      isByCore: isOn(`sort_save${kind}s_enable`),
      installed: ((yield* entriesOf(folderSet("libretro_directory") ?? join(base, "cores"))) ?? []).filter((name) =>
        /\.(so|dll|dylib)$/.test(name),
      ),
    }
  })
