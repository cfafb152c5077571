/** Where an emulator keeps a game's saves, and what it calls them. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type { SettingsError } from "#client/SettingsError"
import { folderOf, joined, nameOf, stemOf } from "#library/shared/Paths"
import { coreFolders } from "./internal/cores.js"
import { readRetroArchConfig } from "./internal/retroArchConfig.js"

/** A game as the device has it, or would have it. Paths are relative to the games' folder, and written with `/`. */
export interface Game {
  readonly rom_id: number
  readonly platform_slug: string
  /** The platform's folder and, in a nested library, the folders that group the ROM: `gb`, or `gb/Hacks`. */
  readonly folder: string
  /** The file that is launched: `gb/Quest.gb`, or `psx/Tale/Tale.m3u`. */
  readonly file: string
}

/** Where one game's saves lie. Folders are relative to the layout's `directory`, which is `""`. */
export interface Place {
  /** Where the emulator looks. Undefined if that cannot be told: the sync then reports what it cannot download. */
  readonly folder: string | undefined
  /** Further folders in which a save of this name is the game's. */
  readonly otherFolders?: ReadonlyArray<string> | undefined
  /** A save's name, less an ending such as `.srm`, `.rtc` or `_1.mcd`. */
  readonly stem: string
  /** What the emulator calls a battery save, if it reads only one of the two. */
  readonly battery?: "srm" | "sav" | undefined
}

/** A way to keep saves. An application can write its own. */
export interface SaveLayout {
  /** The folder of the saves, absolute or relative to the games' folder. Default: the games' folder. */
  readonly directory?: string | undefined
  /** A pure function. `existing` holds every folder below `directory`. */
  readonly locate: (game: Game, existing: ReadonlySet<string>) => Place
}

/** What the layouts share. */
export interface Options {
  /** The folder of the saves, absolute or relative to the games' folder. Default: the games' folder. */
  readonly directory?: string | undefined
  /** Default: `.srm` and `.sav` are both read, and a new save is called as on the server. */
  readonly battery?: Place["battery"]
}

/** Options of a layout with a folder for each core. */
export interface CoreOptions extends Options {
  /** The core that runs a platform, by slug or folder name: `{ gb: "Gambatte" }`. `*` stands for every platform. */
  readonly cores?: Readonly<Record<string, string>> | undefined
  /** The files of the cores that are installed. They decide where no core's folder exists yet. */
  readonly installed?: ReadonlyArray<string> | undefined
}

const platformFolderOf = ({ folder }: Game): string => folder.split("/")[0] ?? ""

const contentFolderOf = ({ file }: Game): string => nameOf(folderOf(file))

const inFolder = (folder: (game: Game) => string, { directory, battery }: Options = {}): SaveLayout => ({
  directory,
  locate: (game) => ({ folder: folder(game), stem: stemOf(nameOf(game.file)), battery }),
})

const withCoreFolders = (layout: SaveLayout, { cores = {}, installed = [] }: CoreOptions): SaveLayout => ({
  ...layout,
  locate: (game, existing) => {
    const place = layout.locate(game, existing)
    const key = [platformFolderOf(game), game.platform_slug, "*"].find((key) => Object.hasOwn(cores, key))
    const named = key === undefined ? undefined : cores[key]
    return { ...place, ...coreFolders(place.folder ?? "", game.platform_slug, { existing, installed, named }) }
  },
})

/** The default: `gb/Quest.srm`, in the games' folder. In a nested library, `gb/Hacks/Quest.srm`. */
export const standard: SaveLayout = inFolder(({ folder }) => folder)

/** `gb/Quest.srm`, however deep the game lies in `gb`. Batocera's is `{ directory: "../saves", battery: "srm" }`. */
export const byPlatform = (options?: Options): SaveLayout => inFolder(platformFolderOf, options)

/** `Quest.srm`: one folder for every platform. */
export const flat = (options?: Options): SaveLayout => inFolder(() => "", options)

/** `Gambatte/Quest.srm`: a folder for each RetroArch core. */
export const byCore = (options: CoreOptions = {}): SaveLayout => withCoreFolders(flat(options), options)

/** `Tale/Tale.srm` for `psx/Tale/Tale.m3u`: a folder named like the one that holds the launched file. */
export const byContentFolder = (options?: Options): SaveLayout => inFolder(contentFolderOf, options)

/** `psx/Tale/Tale.srm`: beside the launched file. */
export const besideGame = (options?: Pick<Options, "battery">): SaveLayout =>
  inFolder(({ file }) => folderOf(file), { battery: options?.battery })

/** `Saves/GB/Quest.gb.sav` for `Roms/Game Boy (GB)/Quest.gb`. The default `directory` is `../Saves`. */
export const minUI = (options?: Pick<Options, "directory">): SaveLayout => ({
  directory: options?.directory ?? "../Saves",
  locate: (game) => {
    const platform = platformFolderOf(game)
    return { folder: /\(([^()]+)\)\s*$/.exec(platform)?.[1] ?? platform, stem: nameOf(game.file), battery: "sav" }
  },
})

/**
 * The layout and the saves folder that a `retroarch.cfg` sets. `~` and the default folder are found through the
 * `Config` values `HOME` and `XDG_CONFIG_HOME`.
 */
export const fromRetroArch = (
  file: string,
  options?: Pick<CoreOptions, "cores">,
): Effect.Effect<SaveLayout, SettingsError, FileSystem | Path> =>
  Effect.map(readRetroArchConfig(file), ({ directory, installed, isBesideGame, isByContent, isByCore }) => {
    const sorted = isBesideGame ? besideGame() : (isByContent ? byContentFolder : flat)({ directory })
    const withCores = isByCore ? withCoreFolders(sorted, { cores: options?.cores, installed }) : sorted
    return {
      directory: sorted.directory,
      locate: (game, existing) => {
        // Some cores for the DS write a `.sav` of their own.
        const battery = game.platform_slug === "nds" ? undefined : "srm"
        if (!isBesideGame) return { ...withCores.locate(game, existing), battery }
        // RetroArch 1.14 does not sort beside the game, and later releases do. A folder that exists tells which this is.
        const beside = sorted.locate(game, existing)
        const inner = joined(beside.folder ?? "", isByContent ? contentFolderOf(game) : "")
        const inInner = inFolder(() => inner)
        const { folder } = (isByCore ? withCoreFolders(inInner, options ?? {}) : inInner).locate(game, existing)
        return { ...beside, battery, folder: folder !== undefined && existing.has(folder) ? folder : beside.folder }
      },
    }
  })
