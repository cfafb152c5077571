import type { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type { RommClient } from "#client/RommClient"
import { RommConfig } from "#client/RommConfig"
import type { RommError } from "#client/RommError"
import type { SettingsError } from "#client/SettingsError"
import type * as DownloadManager from "#download/DownloadManager"
import type * as Library from "#library/Library"
import type { InvalidSelection } from "#library/LibraryError"
import type * as LocalGame from "#library/LocalGame"
import type * as NodeRomm from "#node/NodeRomm"
import { expandHome } from "#node/shared/SettingsPaths"
import * as Flag from "../commandLine/Flag.js"
import * as Input from "../commandLine/Input.js"
import * as Value from "../commandLine/Value.js"
import { CommandError } from "../errors.js"
import type { Common } from "./common.js"
import { type RomName, romIdOf, romNames } from "./games.js"
import { parseRate } from "./quantities.js"

/** A selection whose ROMs may still be named by path. */
export interface SelectionFlags extends Omit<Library.Selection, "roms"> {
  readonly roms: ReadonlyArray<RomName>
}

/** The selection, with the id of each ROM. */
export const selectionOf = (
  flags: SelectionFlags,
  options?: LocalGame.Options,
): Effect.Effect<Library.Selection, InvalidSelection | SettingsError | RommError, RommClient | Path> =>
  Effect.map(
    Effect.forEach(flags.roms, (name) => romIdOf(name, options)),
    (roms) => ({ ...flags, roms }),
  )

/** `--rom`, `--platform`, `--collection`, `--search`, `--all` and `--hidden`. */
export const selection: Input.Input<SelectionFlags> = Input.all({
  roms: romNames("ROMs by id, or by the path of a copy here."),
  platforms: Flag.repeated("--platform", Value.suggested(Value.text("SLUG")), "The ROMs of these platforms."),
  collection: Flag.optional("--collection", Value.text("NAME"), "The ROMs of a regular, smart or virtual collection."),
  search: Flag.optional("--search", Value.suggested(Value.text("TEXT")), "The ROMs with this text in their name."),
  all: Flag.toggle("--all", "Every ROM."),
  hidden: Flag.toggle("--hidden", "Also the ROMs that you have hidden in RomM."),
})

/** `--region`. */
export const regions: Input.Input<ReadonlyArray<string>> = Flag.repeated(
  "--region",
  Value.text("NAME"),
  "Of a game's siblings, take the first of these regions.",
  { commas: true },
)

/** `--to`. */
export const to: Input.Input<string | undefined> = Flag.optional(
  ["--to", "--dir"],
  Value.folder,
  "The folder to fill, with one folder a platform.",
)

/** `--names`. */
export const names: Input.Input<Library.Target["names"]> = Flag.optional(
  "--names",
  Value.oneOf(["auto", "posix", "portable"]),
  "With portable, names also suit Windows, macOS and exFAT. Default: what the folder can hold.",
)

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

/** The options of `NodeRomm.layer` for a command that downloads. */
export const withDownloads = (flags: Common & { readonly downloads: DownloadManager.Options }): NodeRomm.Options => ({
  ...flags.server,
  downloads: { ...flags.downloads, idleTimeout: flags.server.timeout },
})
