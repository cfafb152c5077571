/** Which folder a RetroArch core saves in. It is named by the core's own name for itself. */
import { folderOf, joined, nameOf } from "#library/shared/Paths"

const gameBoy = "gb gbc"
const sega = "genesis genesis-slash-megadrive sms gamegear segacd"
const pcEngine = "tg16 turbografx16--1 turbografx-cd supergrafx"

/** A core's file less `_libretro`, its name, and the slugs of its platforms. */
const table: ReadonlyArray<readonly [string, string, string]> = [
  ["gambatte", "Gambatte", gameBoy],
  ["sameboy", "SameBoy", gameBoy],
  ["gearboy", "Gearboy", gameBoy],
  ["tgbdual", "TGB Dual", gameBoy],
  ["mgba", "mGBA", `${gameBoy} gba`],
  ["vbam", "VBA-M", `${gameBoy} gba`],
  ["vba_next", "VBA Next", "gba"],
  ["gpsp", "gpSP", "gba"],
  ["nestopia", "Nestopia", "nes famicom fds"],
  ["fceumm", "FCEUmm", "nes famicom fds"],
  ["mesen", "Mesen", "nes famicom fds"],
  ["quicknes", "QuickNES", "nes famicom"],
  ["snes9x", "Snes9x", "snes sfam"],
  ["snes9x2010", "Snes9x 2010", "snes sfam"],
  ["snes9x2005", "Snes9x 2005", "snes sfam"],
  ["bsnes", "bsnes", "snes sfam"],
  ["mupen64plus_next", "Mupen64Plus-Next", "n64"],
  ["parallel_n64", "ParaLLEl N64", "n64"],
  ["desmume", "DeSmuME", "nds"],
  ["melonds", "melonDS", "nds"],
  ["melondsds", "melonDS DS", "nds"],
  ["genesis_plus_gx", "Genesis Plus GX", sega],
  ["picodrive", "PicoDrive", `${sega} sega32`],
  ["mednafen_saturn", "Beetle Saturn", "saturn"],
  ["flycast", "Flycast", "dc"],
  ["pcsx_rearmed", "PCSX-ReARMed", "psx ps"],
  ["swanstation", "SwanStation", "psx ps"],
  ["mednafen_psx", "Beetle PSX", "psx ps"],
  ["mednafen_psx_hw", "Beetle PSX HW", "psx ps"],
  ["mednafen_pce", "Beetle PCE", pcEngine],
  ["mednafen_pce_fast", "Beetle PCE Fast", pcEngine],
  ["mednafen_vb", "Beetle VB", "virtualboy"],
  ["mednafen_wswan", "Beetle WonderSwan", "wonderswan wonderswan-color"],
]

const platformsOf = new Map(table.map(([, name, slugs]) => [name, slugs.split(" ")]))

/** The name of the core in a file such as `gambatte_libretro.so`, if it is a known one. */
const coreIn = (path: string): string | undefined => {
  const file = /([^\\/]+?)(_libretro(_android)?(\.\w+)?)?$/.exec(path)?.[1]
  return table.find(([known]) => known === file)?.[1]
}

/** What is known of a device's cores. */
export interface Cores {
  readonly existing: ReadonlySet<string>
  readonly installed: ReadonlyArray<string>
  /** The name or the file of the core that runs the platform. */
  readonly named: string | undefined
}

const theOnly = (names: ReadonlyArray<string>) => (new Set(names).size === 1 ? names[0] : undefined)

/**
 * A platform's folder below `parent`: that of the core that was named, else of its only core that has a folder, else of
 * its only core that is installed. Saves are also looked for in any folder that is not another platform's core's.
 */
export const coreFolders = (
  parent: string,
  platform: string,
  { existing, installed, named }: Cores,
): { readonly folder: string | undefined; readonly otherFolders: ReadonlyArray<string> } => {
  const chosen = named !== undefined && /_libretro/.test(named) ? coreIn(named) : named
  if (chosen !== undefined) return { folder: joined(parent, chosen), otherFolders: [] }
  const runs = (name: string) => platformsOf.get(name)?.includes(platform)
  const present = [...existing].filter((folder) => folderOf(folder) === parent).map(nameOf)
  const used = present.filter(runs)
  const likely = used.length > 0 ? used : installed.flatMap((file) => coreIn(file) ?? []).filter(runs)
  // A named file that the table lacks is none of these cores.
  const only = named === undefined ? theOnly(likely) : undefined
  return {
    folder: only && joined(parent, only),
    otherFolders: present.filter((name) => runs(name) !== false).map((name) => joined(parent, name)),
  }
}
