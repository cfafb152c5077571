/** Which local file goes with which slot of which ROM. RomM keeps one line of versions in each slot. */
import * as Arr from "effect/Array"
import * as Either from "effect/Either"
import * as Order from "effect/Order"
import { UnsafeName } from "../../LibraryError.js"
import { AmbiguousSave } from "../../SaveError.js"
import {
  companionExtensions,
  extensionOf,
  folderOf,
  type Game,
  isSameFormat,
  keyOf,
  mainExtensions,
  placeOf,
  type Spelling,
  saveOf,
} from "./names.js"

/** A slot of a ROM. */
export interface Slot {
  readonly rom_id: number
  readonly slot: string
}

/** A file, which need not exist, and its slot, which may be empty. */
export interface Pair extends Slot {
  readonly file: string
}

/** What there is to pair. */
export interface Stock {
  /** The slot for main saves. A ROM's further files each have the slot `<slot>.<extension>`. */
  readonly slot: string
  readonly spelling: Spelling
  /** Every file in the platforms' folders, saves or not. */
  readonly files: ReadonlyArray<string>
  /** The extensions that mark a file as a save. */
  readonly extensions: ReadonlySet<string>
  /** The server's slots that hold something, by `slotKey`, each with the extension of its latest version. */
  readonly filled: ReadonlyMap<string, Slot & { readonly extension: string }>
  /** The pairs of earlier syncs. */
  readonly known: ReadonlyArray<Pair>
}

/** A file or slot that has no partner, and why. */
export interface Leftover {
  readonly file?: string
  readonly rom_id?: number
  readonly problem: "NoPlatform" | "NoRom" | "NameTaken" | AmbiguousSave | UnsafeName
}

/** Tells slots apart. */
export const slotKey = ({ rom_id, slot }: Slot): string => `${rom_id} ${slot}`

/** The earlier pairs that still hold, and the saves and slots that the rest of the work is about. */
export const carryOver = (
  stock: Stock,
): {
  readonly pairs: ReadonlyArray<Pair>
  readonly files: ReadonlyArray<string>
  readonly slots: ReadonlyArray<Slot>
} => {
  const unpaired = new Set(stock.files)
  const pairs = stock.known.filter((pair) => {
    // An empty slot may be that of a ROM that was deleted, and is back under another id.
    const extension = stock.filled.get(slotKey(pair))?.extension
    return extension !== undefined && isSameFormat(extension, extensionOf(pair.file)) && unpaired.delete(pair.file)
  })
  const paired = new Set(pairs.map(slotKey))
  return {
    pairs,
    files: [...unpaired].filter((file) => stock.extensions.has(extensionOf(file))),
    slots: [...stock.filled.values()].filter((slot) => !paired.has(slotKey(slot))),
  }
}

const byRank = Order.mapInput(Order.number, (file: string) => {
  const rank = mainExtensions.indexOf(extensionOf(file))
  return rank < 0 ? mainExtensions.length : rank
})

/** The main slot goes to the file with the extension of what it holds, and while it is empty, to the first that asks. */
const slotFor = (
  file: string,
  rom_id: number,
  siblings: ReadonlyArray<string>,
  stock: Stock,
  isFree: boolean,
): string => {
  const extension = extensionOf(file)
  const own = `${stock.slot}.${extension}`
  if (stock.filled.has(slotKey({ rom_id, slot: own }))) return own
  const main = stock.filled.get(slotKey({ rom_id, slot: stock.slot }))?.extension
  if (main === extension) return stock.slot
  const fits =
    main === undefined
      ? !companionExtensions.includes(extension)
      : isSameFormat(main, extension) && !siblings.some((other) => extensionOf(other) === main)
  return fits && isFree ? stock.slot : own
}

/** By key, the ROMs that would save to a file: under their name on the server, or the one that they have here. */
const claimantsOf = (roms: ReadonlyArray<Game>, extensions: ReadonlyArray<string>, spelling: Spelling) => {
  const claims = Arr.cartesian(roms, extensions).flatMap(([rom, extension]) => {
    const plain = `${folderOf(rom.platform_fs_slug, spelling)}/${rom.fs_name_no_ext}.${extension}`
    const local = Either.getOrElse(saveOf(rom, extension, spelling), () => plain)
    return Arr.dedupe([plain, local].map((file) => keyOf(file, spelling))).map((key) => ({ key, rom }))
  })
  return Arr.groupBy(claims, ({ key }) => key)
}

/** Pairs every save and filled slot. `roms` holds the ROMs of what `carryOver` left, and may hold others. */
export const pairUp = (
  stock: Stock,
  roms: ReadonlyArray<Game>,
): { readonly pairs: ReadonlyArray<Pair>; readonly leftovers: ReadonlyArray<Leftover> } => {
  const { spelling } = stock
  const key = (file: string) => keyOf(file, spelling)
  const romKey = (rom: Game) => key(Either.getOrElse(placeOf(rom, rom.fs_name, spelling), () => ""))
  const carried = carryOver(stock)
  const onDisk = new Map(stock.files.map((file) => [key(file), file]))
  const romFiles = new Set(roms.map(romKey))
  const romsById = new Map(roms.map((rom) => [rom.id, rom]))
  const withSaves = new Set([...stock.filled.values()].map(({ rom_id }) => rom_id))

  const bySlot = new Map(carried.pairs.map((pair) => [slotKey(pair), pair]))
  const byFile = new Map(carried.pairs.map((pair) => [key(pair.file), pair]))
  const leftovers: Array<Leftover> = []
  const refused = new Set<string>()
  const ambiguous = (file: string, among: "roms" | "files", candidates: ReadonlyArray<string>) => {
    if (!refused.has(file)) leftovers.push({ file, problem: new AmbiguousSave({ path: file, among, candidates }) })
    refused.add(file)
  }
  const taken = (file: string, rom_id: number) => void leftovers.push({ file, rom_id, problem: "NameTaken" })
  const add = (pair: Pair) => {
    const rival = bySlot.get(slotKey(pair))
    if (rival !== undefined) return ambiguous(pair.file, "files", [rival.file, pair.file])
    if (byFile.has(key(pair.file))) return taken(pair.file, pair.rom_id)
    bySlot.set(slotKey(pair), pair)
    byFile.set(key(pair.file), pair)
  }

  /** Of the ROMs that would save to one file: the one that lies beside it, or else the one that has saves. */
  const ownerOf = (file: string, candidates: ReadonlyArray<Game>): Game | undefined => {
    const beside = candidates.filter((rom) => onDisk.has(romKey(rom)))
    const likely = beside.length > 0 ? beside : candidates
    const [owner, another] = likely.length > 1 ? likely.filter((rom) => withSaves.has(rom.id)) : likely
    if (owner !== undefined && another === undefined) return owner
    const names = likely.map((rom) => rom.fs_name)
    ambiguous(file, "roms", names)
    return undefined
  }

  // Each save here finds its ROM and slot.
  const saves = Arr.sort(carried.files, byRank).filter((file) => !romFiles.has(key(file)))
  const claimants = claimantsOf(roms, Arr.dedupe(saves.map(extensionOf)), spelling)
  const owned = saves.flatMap((file) => {
    const candidates = claimants[key(file)]?.map(({ rom }) => rom)
    if (candidates === undefined) leftovers.push({ file, problem: "NoRom" })
    const owner = candidates && ownerOf(file, candidates)
    return owner === undefined ? [] : [{ file, rom_id: owner.id }]
  })
  for (const group of Object.values(Arr.groupBy(owned, ({ rom_id }) => `${rom_id}`))) {
    const siblings = group.map(({ file }) => file)
    for (const { file, rom_id } of group) {
      const isFree = !bySlot.has(slotKey({ rom_id, slot: stock.slot }))
      add({ file, rom_id, slot: slotFor(file, rom_id, siblings, stock, isFree) })
    }
  }

  // Each slot that is left finds its file.
  const wanted = carried.slots.flatMap(({ rom_id, slot }) => {
    const [rom, extension] = [romsById.get(rom_id), stock.filled.get(slotKey({ rom_id, slot }))?.extension ?? ""]
    if (rom === undefined || bySlot.has(slotKey({ rom_id, slot }))) return []
    const place = /^[\w-]{1,16}$/.test(extension)
      ? saveOf(rom, extension, spelling)
      : Either.left(new UnsafeName({ file: `${rom.platform_fs_slug}/${rom.fs_name_no_ext}.${extension}` }))
    if (Either.isLeft(place)) leftovers.push({ rom_id, problem: place.left })
    else if (romFiles.has(key(place.right))) taken(place.right, rom_id)
    else return [{ rom, slot, file: onDisk.get(key(place.right)) ?? place.right }]
    return []
  })
  for (const group of Object.values(Arr.groupBy(wanted, ({ file }) => key(file)))) {
    const { file } = group[0]
    const owner = refused.has(file) ? undefined : ownerOf(file, Arr.dedupe(group.map(({ rom }) => rom)))
    for (const { rom, slot } of group) {
      if (rom === owner) add({ file, rom_id: rom.id, slot })
      else if (owner !== undefined) taken(file, rom.id)
    }
  }

  return { pairs: [...bySlot.values()], leftovers }
}
