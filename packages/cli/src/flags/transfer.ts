import * as Effect from "effect/Effect"
import { RommConfig } from "#client/RommConfig"
import type { SettingsError } from "#client/SettingsError"
import type * as DownloadManager from "#download/DownloadManager"
import type * as Library from "#library/Library"
import type * as Mirror from "#mirror/Mirror"
import { expandHome } from "#node/shared/SettingsPaths"
import * as Flag from "../commandLine/Flag.js"
import * as Input from "../commandLine/Input.js"
import * as Value from "../commandLine/Value.js"
import { CommandError } from "../errors.js"
import { parseRate } from "./quantities.js"

export const regions: Input.Input<ReadonlyArray<string>> = Flag.repeated(
  "--region",
  Value.text("NAME"),
  "Of a game's siblings, take the first of these regions.",
  { commas: true },
)

export const to: Input.Input<string | undefined> = Flag.optional(
  ["--to", "--dir"],
  Value.folder,
  "The folder to fill, with one folder a platform.",
)

export const names: Input.Input<Library.Target["names"]> = Flag.optional(
  "--names",
  Value.oneOf(["auto", "posix", "portable"]),
  "With portable, names also suit Windows, macOS and exFAT. Default: what the folder can hold.",
)

/** The flags that settle what a mirror or a device sync holds back. */
export const consent: Input.Input<Pick<Mirror.Options, "keepLocal" | "allowMassRemoval" | "allowEmptyFolder">> =
  Input.all({
    keepLocal: Flag.toggle("--keep-local", "Where a game's file changed both here and on the server, keep this one."),
    allowMassRemoval: Flag.toggle("--allow-mass-removal", "Prune even if many games have vanished from the server."),
    allowEmptyFolder: Flag.toggle("--allow-empty-folder", "Fill a folder even if all its games have vanished."),
  })

/** The folder that `--to` names, or else the one in the settings. */
export const directoryOf = (
  flag: string | undefined,
): Effect.Effect<string, CommandError | SettingsError, RommConfig> =>
  Effect.gen(function* () {
    const directory = flag === undefined ? (yield* RommConfig).downloadDirectory : yield* expandHome(flag)
    return directory || (yield* new CommandError({ message: "Name a folder with --to DIR." }))
  })

/** `--jobs`, `--connections`, `--limit-rate`, `--no-batch` and `--no-verify`. */
export const downloads: Input.Input<DownloadManager.Options> = Input.all({
  concurrency: Flag.optional("--jobs", Value.positive("N", 64), "Files at once. Default: 4."),
  connections: Flag.optional("--connections", Value.positive("N", 16), "Connections for each large file. Default: 1."),
  limitRate: Flag.optional(
    "--limit-rate",
    Value.make("RATE", "bytes a second, such as 500k or 2M", parseRate),
    "Bytes a second for all files together, such as 500k or 2M.",
  ),
  batch: Input.map(
    Flag.toggle("--no-batch", "Ask for each small file alone, and not for many in one request."),
    (off) => !off,
  ),
  verify: Input.map(Flag.toggle("--no-verify", "Check sizes, and no hashes."), (off) => !off),
})
