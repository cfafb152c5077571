/** What saves are called, here and on the server. An `ending` is what follows a game's stem: `.srm`, or `_1.mcd`. */
import * as Either from "effect/Either"
import { UnsafeName } from "#library/LibraryError"
import { type Place, romPathOf } from "#library/shared/LibraryLayout"
import { extensionOf, nameOf } from "#library/shared/Paths"
import { companionExtensions, mainExtensions } from "#library/shared/SaveFiles"
import { utf8 } from "#storage/shared/Bytes"
import { fold, isUnsafe, localName, type NameRules, posix } from "#storage/shared/Names"

/** The names that the games' folder can hold, and its own names for platforms. */
export interface Naming {
  readonly rules: NameRules
  readonly folders?: ReadonlyMap<string, string>
}

/** The extensions that mark a save: the usual ones, and those that the user adds. */
export const saveExtensions = (added: ReadonlyArray<string> = []): ReadonlySet<string> =>
  new Set([...mainExtensions, ...companionExtensions, ...added.map((each) => each.replace(/^\./, "").toLowerCase())])

/** The first part of a path, which for a game is its platform's folder. */
export const topOf = (file: string): string => file.split("/")[0] ?? ""

/** Whether a name or an ending is that of a file that comes beside a main save. */
export const isCompanion = (name: string): boolean => companionExtensions.includes(extensionOf(name))

/** Lower for the likelier main save. */
export const rankOf = (name: string): number => {
  const rank = mainExtensions.indexOf(extensionOf(name))
  return rank >= 0 ? rank : mainExtensions.length + Number(isCompanion(name))
}

/** The ways to read a name's ending. `Game_1.mcd` is the save of `Game_1`, or the first card of `Game`. */
export const endingsOf = (name: string): ReadonlyArray<string> => {
  const card = /[._]\d\.mc[dr]$/i.exec(name)?.[0].toLowerCase()
  return [`.${extensionOf(name)}`, ...(card === undefined ? [] : [card])]
}

/** The stems that a save's name may have been made from. */
export const stemsOf = (file: string): ReadonlyArray<string> =>
  endingsOf(file).map((ending) => nameOf(file).slice(0, -ending.length))

/** The ending of a name that was made from this stem. */
export const endingAfter = (stem: string, name: string): string => {
  const [plain = "", card] = endingsOf(name)
  return card === undefined || `${stem}${plain}`.toLowerCase().endsWith(name.toLowerCase()) ? plain : card
}

/** A save's name on the server, without the time that RomM adds. */
export const withoutTime = (name: string): string => name.replace(/ \[\d{4}-\d\d-\d\d[^\]]*\]/g, "")

/** The slot of a further file: `autosave.rtc`, or `autosave._2.mcd`. */
export const furtherSlot = (main: string, ending: string): string => `${main}.${ending.replace(/^\./, "")}`

/** The main slot that a slot belongs with, given the name of what it holds. */
export const mainSlotOf = (slot: string, name: string): string => {
  const suffixes = endingsOf(name).map((ending) => furtherSlot("", ending))
  const suffix = suffixes.findLast((suffix) => slot.endsWith(suffix) && slot !== suffix)
  return suffix === undefined ? slot : slot.slice(0, -suffix.length)
}

/** Whether two endings mark one format. Emulators disagree on what to call a raw battery save. */
export const isSameFormat = (a: string, b: string): boolean => a.replace(".sav", ".srm") === b.replace(".sav", ".srm")

/** Equal for all paths that the disk takes for one, and for an extension in any case. */
export const keyOf = (file: string, rules: NameRules): string =>
  rules.foldsCase ? fold(file) : file.normalize().replace(/\.[^./]+$/, (extension) => extension.toLowerCase())

/** A save's name, which is shortened only if the disk could not hold it. */
export const saveName = (stem: string, ending: string, rules: NameRules): string => {
  const name = `${stem}${ending}`
  return name.length * 3 <= rules.maxBytes || utf8(name).length <= rules.maxBytes ? name : localName(name, rules)
}

/** A platform's folder, unless its name leads elsewhere. */
export const platformFolder = (slug: string, { folders, rules }: Naming): string | undefined => {
  const name = folders?.get(slug) ?? slug
  return isUnsafe(name) || /^\.romm$/i.test(name) ? undefined : localName(name, rules)
}

/** The file of this name beside a ROM. */
export const placeOf = (rom: Place, name: string, naming: Naming): Either.Either<string, UnsafeName> => {
  const folder = platformFolder(rom.platform_fs_slug, naming)
  const parts = [...romPathOf(rom).slice(0, -1), name]
  return folder === undefined || parts.some(isUnsafe)
    ? Either.left(new UnsafeName({ file: [rom.platform_fs_slug, ...parts].join("/") }))
    : Either.right([folder, ...parts.map((part) => localName(part, naming.rules))].join("/"))
}

/** A name as RomM would store it, leaving space for the 22 characters of the time that it adds. */
export const nameOnServer = (name: string): string => {
  const kept = name.replace(/[\\/:|]/g, "-").replace(/[*?"<>+\p{Cc}]/gu, "")
  return localName(kept.trim(), { ...posix, maxBytes: posix.maxBytes - 22 })
}

/** Whether a file is a memory card that all games of an emulator write to. */
export const isSharedCard = (file: string): boolean =>
  /^(mcd00\d\.ps2|shared_card_\d\.mcd|pcsx-card\d\.mcd|epsxe00\d\.mcr|\w+_libretro_shared\.\d\.mcr|memorycard[ab]\..*raw|vmu_save_[a-d]\d\.bin|scd_[uej]\.brm)$/i.test(
    nameOf(file),
  )

/** The folder save that a path lies in: a PSP game's folder, or a GameCube card's. */
export const folderSaveOf = (path: string): string | undefined =>
  /^(?:.*?\/)?(?:SAVEDATA\/[A-Z]{4}\d{5}[^/]*|Card [AB])(?=\/)/.exec(path)?.[0]
