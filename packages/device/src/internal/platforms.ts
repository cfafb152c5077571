/** What the frontends call the common platforms, and where the cores look for their firmware. */

/**
 * RomM's slugs, ES-DE's folders, Batocera's folders, and RetroArch's database. Of several folders the first is made,
 * and any is used if it exists. Slugs after the first are those of earlier RomM releases, or of the same system.
 */
const table: ReadonlyArray<readonly [slugs: string, esDe: string, batocera: string, database: string]> = [
  ["gb", "gb", "gb", "Nintendo - Game Boy"],
  ["gbc", "gbc", "gbc", "Nintendo - Game Boy Color"],
  ["gba", "gba", "gba", "Nintendo - Game Boy Advance"],
  ["nds", "nds", "nds", "Nintendo - Nintendo DS"],
  ["3ds", "n3ds", "3ds", "Nintendo - Nintendo 3DS"],
  ["virtualboy", "virtualboy", "virtualboy", "Nintendo - Virtual Boy"],
  ["pokemon-mini", "pokemini", "pokemini", "Nintendo - Pokemon Mini"],
  ["nes", "nes", "nes", "Nintendo - Nintendo Entertainment System"],
  ["famicom", "famicom nes", "nes", "Nintendo - Nintendo Entertainment System"],
  ["fds", "fds", "fds", "Nintendo - Family Computer Disk System"],
  ["snes", "snes", "snes", "Nintendo - Super Nintendo Entertainment System"],
  ["sfam", "sfc snes", "snes", "Nintendo - Super Nintendo Entertainment System"],
  ["n64", "n64", "n64", "Nintendo - Nintendo 64"],
  ["ngc", "gc", "gamecube", "Nintendo - GameCube"],
  ["wii", "wii", "wii", "Nintendo - Wii"],
  ["wiiu", "wiiu", "wiiu", "Nintendo - Wii U"],
  ["switch", "switch", "switch", "Nintendo - Switch"],
  ["sg1000", "sg-1000", "sg1000", "Sega - SG-1000"],
  ["sms", "mastersystem", "mastersystem", "Sega - Master System - Mark III"],
  ["gamegear", "gamegear", "gamegear", "Sega - Game Gear"],
  ["genesis genesis-slash-megadrive", "megadrive genesis", "megadrive", "Sega - Mega Drive - Genesis"],
  ["segacd", "megacd segacd", "segacd megacd", "Sega - Mega-CD - Sega CD"],
  ["sega32", "sega32x", "sega32x", "Sega - 32X"],
  ["saturn", "saturn", "saturn", "Sega - Saturn"],
  ["dc", "dreamcast", "dreamcast", "Sega - Dreamcast"],
  ["psx ps", "psx", "psx", "Sony - PlayStation"],
  ["ps2", "ps2", "ps2", "Sony - PlayStation 2"],
  ["ps3", "ps3", "ps3", "Sony - PlayStation 3"],
  ["psp", "psp", "psp", "Sony - PlayStation Portable"],
  ["xbox", "xbox", "xbox", "Microsoft - Xbox"],
  ["tg16 turbografx16--1", "pcengine tg16", "pcengine", "NEC - PC Engine - TurboGrafx 16"],
  ["turbografx-cd", "pcenginecd tg-cd", "pcenginecd", "NEC - PC Engine CD - TurboGrafx-CD"],
  ["supergrafx", "supergrafx", "supergrafx", "NEC - PC Engine SuperGrafx"],
  ["pc-fx", "pcfx", "pcfx", "NEC - PC-FX"],
  ["pc-9800-series", "pc98", "pc98", "NEC - PC-98"],
  ["arcade", "arcade mame fbneo", "mame fbneo", "MAME"],
  ["neogeoaes neogeomvs", "neogeo", "neogeo", "FBNeo - Arcade Games"],
  ["neo-geo-cd", "neogeocd", "neogeocd", "SNK - Neo Geo CD"],
  ["neo-geo-pocket", "ngp", "ngp", "SNK - Neo Geo Pocket"],
  ["neo-geo-pocket-color", "ngpc", "ngpc", "SNK - Neo Geo Pocket Color"],
  ["wonderswan", "wonderswan", "wswan", "Bandai - WonderSwan"],
  ["wonderswan-color", "wonderswancolor", "wswanc", "Bandai - WonderSwan Color"],
  ["atari2600", "atari2600", "atari2600", "Atari - 2600"],
  ["atari5200", "atari5200", "atari5200", "Atari - 5200"],
  ["atari7800", "atari7800", "atari7800", "Atari - 7800"],
  ["lynx", "atarilynx", "lynx", "Atari - Lynx"],
  ["jaguar", "atarijaguar", "jaguar", "Atari - Jaguar"],
  ["3do", "3do", "3do", "The 3DO Company - 3DO"],
  ["colecovision", "colecovision", "colecovision", "Coleco - ColecoVision"],
  ["intellivision", "intellivision", "intellivision", "Mattel - Intellivision"],
  ["vectrex", "vectrex", "vectrex", "GCE - Vectrex"],
  ["amiga", "amiga", "amiga500 amiga1200", "Commodore - Amiga"],
  ["c64", "c64", "c64", "Commodore - 64"],
  ["acpc", "amstradcpc", "amstradcpc", "Amstrad - CPC"],
  ["zxs", "zxspectrum", "zxspectrum", "Sinclair - ZX Spectrum"],
  ["msx", "msx", "msx1", "Microsoft - MSX"],
  ["msx2", "msx2", "msx2", "Microsoft - MSX2"],
  ["sharp-x68000", "x68000", "x68000", "Sharp - X68000"],
  ["dos", "dos", "dos", "DOS"],
  ["scummvm", "scummvm", "scummvm", "ScummVM"],
]

export interface Names {
  readonly esDe: ReadonlyArray<string>
  readonly batocera: ReadonlyArray<string>
  readonly database: string
}

export const bySlug = <A>(pick: (names: Names) => A): Readonly<Record<string, A>> =>
  Object.fromEntries(
    table.flatMap(([slugs, esDe, batocera, database]) =>
      slugs.split(" ").map((slug) => [slug, pick({ esDe: esDe.split(" "), batocera: batocera.split(" "), database })]),
    ),
  )

/** The platforms whose libretro cores look below the top of the firmware folder. */
export const coreFirmwareFolders: Readonly<Record<string, string>> = {
  dc: "dc",
  "neo-geo-cd": "neocd",
  "pc-8800-series": "quasi88",
  "pc-9800-series": "np2kai",
  "philips-cd-i": "same_cdi/bios",
  ps2: "pcsx2/bios",
  "sharp-x68000": "keropi",
  x1: "xmil",
  zxs: "fuse",
}

/** A table's own value for a key that the server chose, which may be `constructor`. */
export const lookUp = <A>(table: Readonly<Record<string, A>> | undefined, key: string): A | undefined =>
  table !== undefined && Object.hasOwn(table, key) ? table[key] : undefined
