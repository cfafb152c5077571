/** Where a ROM lies inside its platform, if anywhere. */
import type { Rom } from "../generated/Roms.js"

/** The fields that say where a ROM lies. */
export interface Place extends Pick<Rom, "fs_name" | "fs_path" | "platform_fs_slug"> {
  /** Only a server that can nest its library sends this. */
  readonly is_physical?: boolean | undefined
}

/**
 * A ROM's path inside its platform: the folders that group it, if any, and its name. `roms/gb/USA/Game.gb` and
 * `gb/roms/USA/Game.gb` both give `["USA", "Game.gb"]`. The parts are the server's, and may be unsafe.
 */
export const romPathOf = ({ fs_name, fs_path, is_physical, platform_fs_slug }: Place): ReadonlyArray<string> => {
  const parts = fs_path.split("/").filter((part) => part !== "" && part !== ".")
  const platform = parts.indexOf(platform_fs_slug)
  if (platform < 0) return [fs_name]
  const folders = parts.slice(platform + 1)
  if (platform === 0 && folders[0]?.toLowerCase() === "roms") return [...folders.slice(1), fs_name]
  // Before libraries could nest, any other folder here was `roms` under a configured name.
  return platform === 0 && is_physical === undefined ? [fs_name] : [...folders, fs_name]
}

/** Whether a game is a cartridge or disc on the user's shelf, and so has no files. */
export const isPhysical = ({ fs_path, is_physical }: Place): boolean => is_physical ?? fs_path.endsWith("/.physical")

/** Whether the last scan found a ROM's file or folder. */
export const isOnDisk = (rom: Place & Pick<Rom, "missing_from_fs">): boolean => !rom.missing_from_fs && !isPhysical(rom)
