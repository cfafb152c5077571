/** The rows that a scan makes. */
import type { Artwork, Metadata } from "../../StandIn.js"
import type { ServerState, Stamped } from "../serverState.js"
import type { FileHashes, Hashes } from "./hashes.js"
import type { NameParts, Tags } from "./names.js"

interface Scanned extends Stamped {
  readonly id: number
  /** Set when a later scan no longer finds the file or folder. */
  missing: boolean
}

/** A folder under `roms/`. */
export interface Platform extends Scanned {
  readonly slug: string
  readonly name: string
}

/** A file or folder directly inside a platform or one of its subfolders, or a physical game. */
export interface Rom extends Scanned, NameParts, Tags {
  readonly platform: Platform
  /** The folder that holds it, from the library's root. */
  readonly fsPath: string
  readonly fsName: string
  readonly title: string
  readonly sortKey: string
  readonly metadata: Metadata
  artwork?: Artwork | undefined
  /** What the user has set: `hidden`, `rating` and the like, with the id of that row. */
  props?: Readonly<Record<string, unknown>>
  files: ReadonlyArray<RomFile>
  hashes: Hashes
}

/** One file of a ROM. */
export interface RomFile extends Stamped {
  readonly id: number
  readonly rom: Rom
  /** Relative to the library's root. */
  readonly path: string
  readonly size: number
  readonly modified: number
  readonly hashes: FileHashes
}

/** A file under `bios/`. */
export interface Firmware extends Scanned {
  readonly platform: Platform
  readonly name: string
  size: number
  hashes: Hashes
}

/** What a ROM shows until the user sets something. */
export const unplayed = {
  last_played: null,
  is_main_sibling: false,
  backlogged: false,
  now_playing: false,
  hidden: false,
  rating: 0,
  difficulty: 0,
  completion: 0,
  status: null,
} as const

export const pathOf = (rom: Rom): string => `${rom.fsPath}/${rom.fsName}`

/** Whether a game is on the user's shelf, and not on the disk. */
export const isPhysical = (rom: Rom): boolean => rom.fsPath.endsWith("/.physical")

export const sizeOf = (rom: Rom): number => rom.files.reduce((sum, { size }) => sum + size, 0)

/** Whether a file is the ROM itself, or lies directly in its folder. */
export const isTopLevel = ({ path, rom }: RomFile): boolean => !path.includes("/", pathOf(rom).length + 1)

export const removeRom = (state: ServerState, rom: Rom): void => {
  state.roms.delete(rom.id)
  for (const file of rom.files) state.files.delete(file.id)
  for (const collection of state.collections.values()) collection.romIds.delete(rom.id)
  for (const assets of [state.saves, state.states]) {
    for (const asset of assets.values()) if (asset.rom === rom) assets.delete(asset.id)
  }
}
