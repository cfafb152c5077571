/** Which files a ROM consists of, and their paths in the server's spelling. */
import * as Either from "effect/Either"
import type { Firmware } from "#client/generated/Firmware"
import type { Rom, RomFile } from "#client/generated/Roms"
import { isPhysical, romPathOf } from "#client/shared/RomPlace"
import * as UnusableRom from "#client/shared/UnusableRom"
import { isUnsafe } from "#storage/shared/Names"
import type { File, Layout } from "../Library.js"
import { MissingOnServer, UnsafeName } from "../LibraryError.js"
import { fileListing, firmwareListing, type Listing, type Remote, shapeOf } from "./RemoteFile.js"

export { type Place, romPathOf } from "#client/shared/RomPlace"

/** A file to download, in the server's spelling. */
export interface ServerFile {
  /** Its folders below the target, and its name. */
  readonly names: ReadonlyArray<string>
  /** For the server's zip, the name that it is made from. Nothing on the server has the zip's own name. */
  readonly zipOf?: string
  readonly size: number | undefined
  readonly rom: File["rom"]
  readonly listing: Either.Either<Listing, MissingOnServer | UnsafeName>
}

/** The categories that RomM 5.4 knows. */
export const categories: ReadonlyArray<string> =
  "game update dlc patch hack mod translation demo prototype cheat manual soundtrack screenshot walkthrough".split(" ")

/** RomM 4 gives a category only to files in a category's folder, and RomM 5 none to those in other folders. */
export const categoryOf = (file: RomFile): string => file.category ?? "game"

/** The folder of this package's own state. */
const reserved = /^\.romm$/i

const checkedListing = (
  names: ReadonlyArray<string>,
  listing: Listing | undefined,
  reason?: MissingOnServer["reason"],
): ServerFile["listing"] => {
  const file = names.join("/")
  if (reason !== undefined) return Either.left(new MissingOnServer({ file, reason }))
  if (names.some(isUnsafe) || reserved.test(names[0] ?? "")) return Either.left(new UnsafeName({ file }))
  return Either.fromNullable(listing, () => new MissingOnServer({ file }))
}

const fromRomOn = ({ fs_name, fs_path }: Rom, path: string): ReadonlyArray<string> => {
  if (path.startsWith(`${fs_path}/`)) return path.slice(fs_path.length + 1).split("/")
  // RomM tidies its files' paths and renews them in a rescan, but keeps `fs_path` as it was first configured. So the two
  // differ under `roms_folder: ./roms`, and after a move to the other library layout.
  const parts = path.split("/")
  return parts.includes(fs_name) && !parts.some(isUnsafe) ? parts.slice(parts.indexOf(fs_name)) : ["", ...parts]
}

/** A file's folders and name. One outside both its ROM and its platform gets an empty part, and so is refused. */
export const namesOf = (rom: Rom, file: RomFile, folder: string = rom.platform_fs_slug): ReadonlyArray<string> =>
  // A plan holds one of these for each file, and an array made by spreading has room for 17 more items.
  [folder].concat(romPathOf(rom).slice(0, -1), fromRomOn(rom, file.full_path))

/** Why this ROM is expected to have no files. Undefined if it should have some. */
const whyNoFiles = (rom: Rom): MissingOnServer["reason"] => {
  if (isPhysical(rom)) return "physical"
  return rom.missing_from_fs || rom.fs_size_bytes > 0 ? undefined : "empty"
}

/** The files to download for a ROM, into the platform folder of this name. */
export const serverFilesOf = (
  whole: Rom,
  options: Pick<Layout, "categories" | "zip">,
  folder: string,
): ReadonlyArray<ServerFile> => {
  const { files, fs_name, fs_path, id, name, platform_fs_slug: platform } = whole
  const romNames = [folder, ...romPathOf(whole)]
  const rom = { id, name, fs_name }
  const present = (listing: Listing) => (whole.missing_from_fs ? undefined : listing)
  if (files.length === 0) {
    return [{ names: romNames, size: undefined, rom, listing: checkedListing(romNames, undefined, whyNoFiles(whole)) }]
  }

  const chosen = files.filter((file) => options.categories?.includes(categoryOf(file)) ?? true)
  if (options.zip === true && chosen.length > 1) {
    const only = chosen.length < files.length ? chosen.map((file) => file.full_path) : undefined
    const remote: Remote = { kind: "zip", path: `${fs_path}/${fs_name}`, rom: id, only, platform }
    const listing = checkedListing(romNames, present({ remote }))
    return [{ names: [...romNames.slice(0, -1), `${fs_name}.zip`], zipOf: fs_name, size: undefined, rom, listing }]
  }
  const shape = shapeOf(whole)
  return chosen.map((file) => {
    const names = namesOf(whole, file, folder)
    const listing = checkedListing(names, present(fileListing(file, shape, platform)))
    return { names, size: file.file_size_bytes, rom, listing }
  })
}

/** The refusal that takes the place of a ROM's files, if it lacks a field that every ROM needs or one of `also`. */
export const refusalOf = (whole: Rom, folder: string, also: ReadonlyArray<string>): ServerFile | undefined => {
  const unusable = whole.unreadable_fields && UnusableRom.check(whole, [...UnusableRom.neededFields(), ...also])
  if (unusable === undefined) return undefined
  const { id, name, fs_name } = whole
  const names = [folder, ...romPathOf(whole)].map((part) => part || "?")
  const listing = Either.left(new UnsafeName({ file: names.join("/"), unusable }))
  return { names, size: undefined, rom: { id, name, fs_name }, listing }
}

/** The folder that holds every platform's firmware. */
export const firmwareFolder = "bios"

/** A firmware file of the platform with this folder name. */
export const firmwareFileOf = (slug: string, firmware: Firmware): ServerFile => {
  const names = [firmwareFolder, slug, firmware.file_name]
  const listing = checkedListing(names, firmware.missing_from_fs ? undefined : firmwareListing(firmware))
  return { names, size: firmware.file_size_bytes, rom: undefined, listing }
}
