/** Pairs each ROM's files with its slots. RomM keeps one line of versions in each slot. */
import * as Arr from "effect/Array"
import * as Either from "effect/Either"
import * as Order from "effect/Order"
import { UnsafeName } from "#library/LibraryError"
import { nameOf } from "#library/shared/Paths"
import { AmbiguousSave } from "../../SaveError.js"
import type { Skip } from "../decide/skips.js"
import { endingAfter, furtherSlot, isCompanion, isSameFormat, mainSlotOf, rankOf } from "../names.js"
import type { Entry } from "../record.js"
import type { ServerSave } from "../server.js"
import { isGame, otherGameAt } from "./namesakes.js"
import {
  ambiguous,
  chooseOwner,
  claim,
  claimantsOf,
  findOwners,
  keysOf,
  type OwnedSave,
  partsWith,
  successorOf,
} from "./owners.js"
import { destinationOf, endingAt, type LocalRom } from "./places.js"
import type { RomIndex } from "./romIndex.js"

/** The slot that other clients use too. */
export const defaultSlot = "autosave"

/** A file, which need not exist, and its slot, which may be empty. */
export interface Pair extends OwnedSave, Pick<Entry, "slot" | "games" | "identity" | "rivals"> {
  /** The slot of the game's main save. */
  readonly mainSlot: string
  /** The version to put in the file before it is synced: one that the user asked for, or another client's. */
  readonly restore?: { readonly id: number; readonly reason: "Requested" | "OtherClient" } | undefined
}

export const isMain = ({ slot, mainSlot }: Pair): boolean => slot === mainSlot

/** One ROM while its saves are being paired. */
interface RomDraft {
  readonly index: RomIndex
  readonly rom_id: number
  /** Its saves on the device, starting with the likeliest main save. */
  readonly files: ReadonlyArray<OwnedSave>
  readonly mainSlot: string
  /** What its saves are called, less their endings. */
  readonly stem: string
  /** The ROM that has replaced this one and carries on its saves. */
  readonly successor: number | undefined
  /** Its pairs so far, by slot. */
  readonly pairs: Map<string, Pair>
  /** The skips so far. All ROMs share these, and the two sets below. */
  readonly skips: Array<Skip>
  /** The keys of the files that belong to some ROM. */
  readonly taken: Set<string>
  /** The keys of the files that were reported as ambiguous. */
  readonly contested: Set<string>
}

/** A game stays in the slot that its files were last synced in, until another is named. */
export const mainSlotFor = (
  { slot, former, lastOf }: RomIndex,
  rom_id: number,
  files: ReadonlyArray<OwnedSave>,
): string => {
  const ofFiles = files.flatMap(({ file, movedFrom = file }) => former.get(movedFrom) ?? [])
  const entry = ofFiles[0] ?? lastOf(rom_id)
  return slot ?? (entry === undefined ? defaultSlot : mainSlotOf(entry.slot, entry.file))
}

/** Whether a version is in this main slot, or in the slot of one of its further files. */
export const belongsTo = (main: string, { slot, name }: Pick<ServerSave, "slot" | "name">): boolean =>
  slot === main || mainSlotOf(slot, name) === main

/** Whether a version is another client's main save. A slot that a person named is someone's own game, and is not. */
export const isOtherClients = ({ slot, name }: ServerSave): boolean =>
  (slot === "" || slot === "default" || slot.endsWith(":battery")) && !isCompanion(name)

const endingIn = ({ slot, name }: ServerSave, { stem }: RomDraft): string => {
  const further = slot.slice(mainSlotOf(slot, name).length)
  return further === "" ? endingAfter(stem, name) : further.replace(/^\._/, "_")
}

/** Adds a skip. A file is reported as ambiguous only once. */
const addSkip = (skip: Skip, { index, skips, contested }: Pick<RomDraft, "index" | "skips" | "contested">): void => {
  const file = skip.problem instanceof AmbiguousSave ? index.key(skip.problem.path) : undefined
  if (file === undefined || !contested.has(file)) skips.push(skip)
  if (file !== undefined) contested.add(file)
}

/** Adds a pair, unless another file has its slot. */
const addPair = (save: Omit<Pair, "mainSlot">, rom: RomDraft): void => {
  if (!save.isLeaving) rom.taken.add(rom.index.key(save.file))
  const other = rom.pairs.get(save.slot)
  if (other === undefined) rom.pairs.set(save.slot, { ...save, mainSlot: rom.mainSlot })
  else addSkip(ambiguous(save.file, "files", [other.file, save.file], [rom.rom_id]), rom)
}

/** The main slot goes to the file whose ending matches the slot's content or, if it is empty, to the first main save. */
const slotFor = (ending: string, rom: RomDraft): string => {
  const latestIn = (slot: string) => rom.index.latestOf(rom.rom_id).find((save) => save.slot === slot)
  const own = furtherSlot(rom.mainSlot, ending)
  if (latestIn(own) !== undefined) return own
  const main = latestIn(rom.mainSlot)
  const mainEnding = main && endingIn(main, rom)
  if (mainEnding === ending) return rom.mainSlot
  const fits =
    mainEnding === undefined
      ? !isCompanion(ending)
      : isSameFormat(mainEnding, ending) && !rom.files.some((other) => other.ending === mainEnding)
  return fits && !rom.pairs.has(rom.mainSlot) ? rom.mainSlot : own
}

/** A namesake that is not on the device and has no saves does not compete for a file. */
const competesWith = (local: LocalRom, { latestOf }: RomIndex, other: LocalRom): boolean =>
  latestOf(other.rom.id).length > 0 || (other.isPresent && !local.rom.missing_from_fs)

/** The file that a version would be downloaded to, or a skip if something speaks against that. */
const newFileFor = (version: ServerSave, rom: RomDraft): Either.Either<OwnedSave | undefined, Skip> => {
  const { index, rom_id, successor, pairs } = rom
  const skip = (problem: Skip["problem"], more?: Pick<Skip, "file" | "roms">) =>
    Either.left({ rom_id, slot: version.slot, version, problem, ...more })
  const located = index.located.get(rom_id)
  if (successor !== undefined) return skip("OtherSlot", { roms: [successor] })
  if (located === undefined) return skip("HiddenRom")
  if (Either.isLeft(located)) return skip(located.left)
  const local = located.right
  const ending = endingIn(version, rom)
  if (!/^([._]\d)?\.[\w-]{1,16}$/.test(ending)) return skip(new UnsafeName({ file: version.name }))
  if (ending === ".zip" && !index.extensions.has("zip")) return skip("FolderSave")
  if (index.presentOnly && !local.isPresent && pairs.size === 0) return skip("NotOnDevice")

  const file = destinationOf(local, ending, pairs.values(), index.setup)
  if (file === undefined) return skip(local.isClear ? "UnknownFolder" : "UnknownFile")
  const others = claimantsOf(file, index).filter((other) => other !== local)
  // Another disc or track of the same game has the file, so this version is only offered.
  const parts = partsWith(local, index).map(({ rom }) => rom.id)
  const taken = skip(parts.length > 0 ? "OtherSlot" : "NameTaken", { file, roms: parts })
  if (index.isRomFile(file) || rom.taken.has(index.key(file))) return taken
  if (rom.contested.has(index.key(file))) return Either.right(undefined)
  const save = claim(local, file, index.setup)
  const next = index.sharedFiles.get(file)?.next
  if (next) return isGame(local, next, file, index) ? Either.right(save && { ...save, isVacated: true }) : taken
  if (otherGameAt(local, file, index)) return taken
  const rivals = others.filter((other) => competesWith(local, index, other))
  return Either.flatMap(chooseOwner(file, [local, ...rivals], index), (owner) =>
    owner === local ? Either.right(save) : taken,
  )
}

/** Pairs a version with a file that does not exist yet. */
const addNewFile = (version: ServerSave, rom: RomDraft, restore?: Pair["restore"]): void =>
  Either.match(newFileFor(version, rom), {
    onLeft: (skip) => addSkip(skip, rom),
    onRight: (save) =>
      save && addPair({ ...save, slot: restore ? slotFor(save.ending, rom) : version.slot, restore }, rom),
  })

/** The slot that a file was last synced in, if that is still one of its game's. */
const keptSlotOf = ({ entry }: OwnedSave, { rom_id, mainSlot }: RomDraft): string | undefined =>
  entry?.rom_id === rom_id && belongsTo(mainSlot, { slot: entry.slot, name: entry.file }) ? entry.slot : undefined

/** Finds a slot for each file. Those that were synced before choose first. */
const addFiles = (rom: RomDraft): void => {
  for (const save of Arr.sortWith(rom.files, (save) => keptSlotOf(save, rom) === undefined, Order.boolean))
    addPair({ ...save, slot: keptSlotOf(save, rom) ?? slotFor(save.ending, rom) }, rom)
}

/** Finds a file for each slot that is left. Where `.sav` and `.srm` want one file, the one that is called so gets it. */
const addSlots = (rom: RomDraft): void => {
  const place = rom.index.locals.get(rom.rom_id)?.places[0]
  const isConverted = (ending: string) => place !== undefined && endingAt(place, ending) !== ending
  const turnOf = (save: ServerSave) => (save.slot === rom.mainSlot ? 1 : isConverted(endingIn(save, rom)) ? 2 : 0)
  const inSlots = rom.index.latestOf(rom.rom_id).filter((save) => belongsTo(rom.mainSlot, save))
  for (const save of Arr.sortWith(inSlots, turnOf, Order.number)) if (!rom.pairs.has(save.slot)) addNewFile(save, rom)
}

/** Gives the version that the user asked for, or else another client's if ours is empty, to the file of its kind. */
const addRestore = (requested: ServerSave | undefined, rom: RomDraft): void => {
  const latest = rom.index.latestOf(rom.rom_id)
  const hasMainSave = latest.some((save) => belongsTo(rom.mainSlot, save) && !isCompanion(save.name))
  const version = requested ?? (rom.mainSlot === defaultSlot && !hasMainSave ? latest.find(isOtherClients) : undefined)
  if (version === undefined) return
  const restore = { id: version.id, reason: requested ? "Requested" : "OtherClient" } as const
  const isOfKind = ({ file }: Pair) => isSameFormat(endingAfter(rom.stem, nameOf(file)), endingIn(version, rom))
  const target = rom.pairs.get(version.slot) ?? [...rom.pairs.values()].find(isOfKind)
  if (target) rom.pairs.set(target.slot, { ...target, restore })
  else if (requested || rom.files.every(({ file }) => isCompanion(file))) addNewFile(version, rom, restore)
}

/** Pairs a ROM's files and slots. If two files have one ending and neither was synced before, it pairs nothing. */
const pairRom = (rom: RomDraft, requested: ServerSave | undefined): void => {
  const alike = Object.values(Arr.groupBy(rom.files, ({ ending }) => ending)).find(
    (alike) => alike.length > 1 && alike.every((save) => keptSlotOf(save, rom) === undefined),
  )
  if (alike === undefined) {
    addFiles(rom)
    addSlots(rom)
    addRestore(requested, rom)
  } else {
    const names = Arr.map(alike, ({ file }) => file)
    addSkip(ambiguous(names[0], "files", names, [rom.rom_id]), rom)
  }
}

const byRank = (a: OwnedSave, b: OwnedSave) => rankOf(a.file) - rankOf(b.file) || a.ending.length - b.ending.length

/** The ROM whose slots a game's files are synced with. It is another only if this one is a part of that game. */
const holderOf = (rom_id: number, owned: ReadonlyArray<OwnedSave>, index: RomIndex): number => {
  const local = index.locals.get(rom_id)
  const parts = local ? [local, ...partsWith(local, index)].map(({ rom }) => rom.id) : []
  return parts.find((id) => owned.some((save) => save.rom_id === id)) ?? rom_id
}

/** Pairs every save and filled slot. First each file finds its ROM, and then each ROM's files find their slots. */
export const pairAll = (index: RomIndex): { pairs: ReadonlyArray<Pair>; skips: ReadonlyArray<Skip> } => {
  const { owned, skips } = findOwners(index)
  const filesOf = Arr.groupBy(owned.toSorted(byRank), ({ rom_id }) => `${rom_id}`)
  const ids = [owned, index.latest].flatMap((saves) => saves.map(({ rom_id }) => rom_id).sort((a, b) => a - b))
  const withSaves = new Set(ids)
  const activeSuccessorOf = (rom_id: number) => {
    const id = successorOf(rom_id, index)?.rom.id
    return id !== undefined && withSaves.has(id) ? id : undefined
  }
  const restoredRom =
    index.restore && (activeSuccessorOf(index.restore.rom_id) ?? holderOf(index.restore.rom_id, owned, index))

  const taken = new Set(owned.flatMap((save) => (save.isLeaving ? [] : keysOf(save, index))))
  const shared = { index, skips: [], taken, contested: new Set<string>() }
  for (const skip of skips) addSkip(skip, shared)
  const pairs = [...withSaves].flatMap((rom_id) => {
    const files = filesOf[`${rom_id}`] ?? []
    const stem = index.locals.get(rom_id)?.places[0].stem ?? ""
    const mainSlot = mainSlotFor(index, rom_id, files)
    const rom = {
      ...shared,
      rom_id,
      files,
      mainSlot,
      stem,
      successor: activeSuccessorOf(rom_id),
      pairs: new Map<string, Pair>(),
    }
    pairRom(rom, rom_id === restoredRom ? index.restore : undefined)
    return [...rom.pairs.values()]
  })
  return { pairs, skips: shared.skips }
}
