/** Which files are saves. A library may hold saves among its ROMs, and a download must never replace the player's. */
import { extensionOf, stemOf } from "./Paths.js"

/** Of several saves of one ROM, the first in this order is the main one. */
export const mainExtensions: ReadonlyArray<string> =
  "srm sav dsv eep sra fla mcr mcd gci ps2 vmu brm bkr nv nvram sram eeprom flash".split(" ")

/** A clock, a controller's pack or a cartridge's memory: these come beside a main save. */
export const companionExtensions: ReadonlyArray<string> = "rtc mpk bcr smpc".split(" ")

/** On some platform a game or its data has each of these extensions, such as a VMU's game or an arcade board's flash. */
const alsoOfGames = new Set("fla ps2 vmu nv flash mpk".split(" "))

const extensions = new Set([...mainExtensions, ...companionExtensions])

const hasSaveExtension = (path: string): boolean =>
  extensions.has(extensionOf(path)) || /\.state\d*(\.auto)?$/i.test(path)

/**
 * Gives the test of whether a file is a save or a save state. One whose extension a game may have too counts only if it
 * is named after another of these files. They are read on first need, since most libraries hold no save.
 */
export const isSaveAmong = (paths: () => ReadonlyArray<string>): ((path: string) => boolean) => {
  let games: ReadonlySet<string> | undefined
  return (path) => {
    if (!hasSaveExtension(path)) return false
    if (!alsoOfGames.has(extensionOf(path))) return true
    games ??= new Set(paths().flatMap((each) => (hasSaveExtension(each) ? [] : stemOf(each))))
    return games.has(stemOf(path))
  }
}
