/** Pairs one ROM's files with its slots. RomM keeps one line of versions in each slot. */
import * as Arr from "effect/Array"
import * as Either from "effect/Either"
import * as HashSet from "effect/HashSet"
import * as Order from "effect/Order"
import { UnsafeName } from "#library/LibraryError"
import { nameOf } from "#library/shared/Paths"
import { AmbiguousSave } from "../../SaveError.js"
import type { Skip } from "../decide/skips.js"
import { endingAfter, furtherSlot, isCompanion, isSameFormat, mainSlotOf, rankOf } from "../names.js"
import type { Entry } from "../record.js"
import type { ServerSave } from "../server.js"
import { ambiguous, chooseOwner, claim, claimantsOf, type OwnedSave } from "./owners.js"
import { destinationOf, endingAt, type LocalRom } from "./places.js"
import type { PairingInput, RomIndex } from "./romIndex.js"

/** The slot that other clients use too. */
const defaultSlot = "autosave"

/** A file, which need not exist, and its slot, which may be empty. */
export interface Pair extends OwnedSave, Pick<Entry, "slot" | "games"> {
  /** The slot of the game's main save. */
  readonly mainSlot: string
  /** The version to put in the file before it is synced: one that the user asked for, or another client's. */
  readonly restore?: { readonly id: number; readonly reason: "Requested" | "OtherClient" } | undefined
}

/** Whether a pair is its game's main save. */
export const isMain = ({ slot, mainSlot }: Pair): boolean => slot === mainSlot

/** The result of pairing so far. Each function here takes one and gives a new one. */
export interface Draft {
  /** The pairs of the current ROM. */
  readonly pairs: ReadonlyArray<Pair>
  readonly skips: ReadonlyArray<Skip>
  /** The keys of the files that belong to some ROM. */
  readonly taken: HashSet.HashSet<string>
  /** The keys of the files that were reported as ambiguous. */
  readonly contested: HashSet.HashSet<string>
}

/** One ROM, and the saves that it has on the device. */
export interface RomSaves {
  readonly rom_id: number
  readonly files: ReadonlyArray<OwnedSave>
  /** The ROM that has replaced this one and carries on its saves. */
  readonly successor: number | undefined
  /** The version that the user asked to restore, if it is for this ROM. */
  readonly restore: ServerSave | undefined
}

interface Context extends RomSaves {
  readonly index: RomIndex
  readonly mainSlot: string
  /** What the ROM's saves are called, less their endings. */
  readonly stem: string
}

/** A game stays in the slot that its files were last synced in, until another is named. */
export const mainSlotFor = ({ slot, known }: PairingInput, rom_id: number, files: ReadonlyArray<string>): string => {
  const ofFiles = files.flatMap((file) => known.findLast((entry) => entry.file === file) ?? [])
  const entry = ofFiles[0] ?? known.findLast((entry) => entry.rom_id === rom_id)
  return slot ?? (entry === undefined ? defaultSlot : mainSlotOf(entry.slot, entry.file))
}

/** Whether a version is in this main slot, or in the slot of one of its further files. */
export const belongsTo = (main: string, { slot, name }: Pick<ServerSave, "slot" | "name">): boolean =>
  slot === main || mainSlotOf(slot, name) === main

/** Whether a version is another client's main save. A slot that a person named is someone's own game, and is not. */
export const isOtherClients = ({ slot, name }: ServerSave): boolean =>
  (slot === "" || slot === "default" || slot.endsWith(":battery")) && !isCompanion(name)

const endingIn = ({ slot, name }: ServerSave, { stem }: Context): string => {
  const further = slot.slice(mainSlotOf(slot, name).length)
  return further === "" ? endingAfter(stem, name) : further.replace(/^\._/, "_")
}

/** Adds a skip. A file is reported as ambiguous only once. */
export const addSkip = (draft: Draft, skip: Skip, { key }: RomIndex): Draft => {
  const added = { ...draft, skips: [...draft.skips, skip] }
  if (!(skip.problem instanceof AmbiguousSave)) return added
  const file = key(skip.problem.path)
  return HashSet.has(draft.contested, file) ? draft : { ...added, contested: HashSet.add(draft.contested, file) }
}

const pairIn = ({ pairs }: Draft, slot: string) => pairs.find((pair) => pair.slot === slot)

/** Adds a pair, unless another file has its slot. */
const addPair = (draft: Draft, save: Omit<Pair, "mainSlot">, { index, mainSlot, rom_id }: Context): Draft => {
  const next = { ...draft, taken: HashSet.add(draft.taken, index.key(save.file)) }
  const other = pairIn(draft, save.slot)
  if (other !== undefined) return addSkip(next, ambiguous(save.file, "files", [other.file, save.file], [rom_id]), index)
  return { ...next, pairs: [...draft.pairs, { ...save, mainSlot }] }
}

/** The main slot goes to the file whose ending matches the slot's content or, if it is empty, to the first main save. */
const slotFor = (draft: Draft, ending: string, rom: Context): string => {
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
  return fits && pairIn(draft, rom.mainSlot) === undefined ? rom.mainSlot : own
}

/** A namesake that is not on the device and has no saves does not compete for a file. */
const competesWith = (local: LocalRom, { latestOf }: RomIndex, other: LocalRom): boolean =>
  other !== local && (latestOf(other.rom.id).length > 0 || (other.isPresent && !local.rom.missing_from_fs))

/** Pairs a version with the file that it would be downloaded to, or skips it if something speaks against that. */
const addNewFile = (draft: Draft, version: ServerSave, rom: Context, restore?: Pair["restore"]): Draft => {
  const { index, rom_id, successor } = rom
  const skip = (problem: Skip["problem"], more?: Pick<Skip, "file" | "roms">) =>
    addSkip(draft, { rom_id, slot: version.slot, version, problem, ...more }, index)
  const located = index.located.get(rom_id)
  if (successor !== undefined) return skip("OtherSlot", { roms: [successor] })
  if (located === undefined) return skip("HiddenRom")
  if (Either.isLeft(located)) return skip(located.left)
  const local = located.right
  const ending = endingIn(version, rom)
  if (!/^([._]\d)?\.[\w-]{1,16}$/.test(ending)) return skip(new UnsafeName({ file: version.name }))
  if (ending === ".zip" && !index.extensions.has("zip")) return skip("FolderSave")
  if (index.presentOnly && !local.isPresent && draft.pairs.length === 0) return skip("NotOnDevice")

  const file = destinationOf(local, ending, draft.pairs, index.setup)
  if (file === undefined) return skip(local.isClear ? "UnknownFolder" : "UnknownFile")
  if (index.isRomFile(file) || HashSet.has(draft.taken, index.key(file))) return skip("NameTaken", { file })
  if (HashSet.has(draft.contested, index.key(file))) return draft
  const rivals = claimantsOf(file, index).filter((other) => competesWith(local, index, other))
  const owner = chooseOwner(file, [local, ...rivals], index)
  if (Either.isLeft(owner)) return addSkip(draft, owner.left, index)
  if (owner.right !== local) return skip("NameTaken", { file })
  const save = claim(local, file, index.setup)
  if (save === undefined) return draft
  return addPair(draft, { ...save, slot: restore ? slotFor(draft, save.ending, rom) : version.slot, restore }, rom)
}

/** The slot that a file was last synced in, if that is still one of its game's. */
const keptSlotOf = ({ entry }: OwnedSave, { rom_id, mainSlot }: Context): string | undefined =>
  entry?.rom_id === rom_id && belongsTo(mainSlot, { slot: entry.slot, name: entry.file }) ? entry.slot : undefined

/** Finds a slot for each file. Those that were synced before choose first. */
const addFiles = (draft: Draft, rom: Context): Draft =>
  Arr.sortWith(rom.files, (save) => keptSlotOf(save, rom) === undefined, Order.boolean).reduce(
    (draft, save) => addPair(draft, { ...save, slot: keptSlotOf(save, rom) ?? slotFor(draft, save.ending, rom) }, rom),
    draft,
  )

/** Finds a file for each slot that is left. Where `.sav` and `.srm` want one file, the one that is called so gets it. */
const addSlots = (draft: Draft, rom: Context): Draft => {
  const place = rom.index.locals.get(rom.rom_id)?.places[0]
  const isConverted = (ending: string) => place !== undefined && endingAt(place, ending) !== ending
  const turnOf = (save: ServerSave) => (save.slot === rom.mainSlot ? 1 : isConverted(endingIn(save, rom)) ? 2 : 0)
  const inSlots = rom.index.latestOf(rom.rom_id).filter((save) => belongsTo(rom.mainSlot, save))
  return Arr.sortWith(inSlots, turnOf, Order.number).reduce(
    (draft, save) => (pairIn(draft, save.slot) ? draft : addNewFile(draft, save, rom)),
    draft,
  )
}

/** Gives the version that the user asked for, or else another client's if ours is empty, to the file of its kind. */
const addRestore = (draft: Draft, rom: Context): Draft => {
  const latest = rom.index.latestOf(rom.rom_id)
  const hasMainSave = latest.some((save) => belongsTo(rom.mainSlot, save) && !isCompanion(save.name))
  const version =
    rom.restore ?? (rom.mainSlot === defaultSlot && !hasMainSave ? latest.find(isOtherClients) : undefined)
  if (version === undefined) return draft
  const restore = { id: version.id, reason: rom.restore ? "Requested" : "OtherClient" } as const
  const isOfKind = ({ file }: Pair) => isSameFormat(endingAfter(rom.stem, nameOf(file)), endingIn(version, rom))
  const target = pairIn(draft, version.slot) ?? draft.pairs.find(isOfKind)
  if (target) return { ...draft, pairs: draft.pairs.map((pair) => (pair === target ? { ...pair, restore } : pair)) }
  const hasMainFile = rom.files.some(({ file }) => !isCompanion(file))
  return hasMainFile && !rom.restore ? draft : addNewFile(draft, version, rom, restore)
}

/** Pairs a ROM's files and slots. If two files have one ending and neither was synced before, it pairs nothing. */
export const pairRom = (draft: Draft, saves: RomSaves, index: RomIndex): Draft => {
  const { rom_id } = saves
  const files = saves.files.toSorted((a, b) => rankOf(a.file) - rankOf(b.file) || a.ending.length - b.ending.length)
  const paths = files.map(({ file, movedFrom }) => movedFrom ?? file)
  const stem = index.locals.get(rom_id)?.places[0].stem ?? ""
  const rom = { ...saves, files, index, stem, mainSlot: mainSlotFor(index, rom_id, paths) }
  const alike = Object.values(Arr.groupBy(files, ({ ending }) => ending)).find(
    (alike) => alike.length > 1 && alike.every((save) => keptSlotOf(save, rom) === undefined),
  )
  if (alike === undefined) return addRestore(addSlots(addFiles(draft, rom), rom), rom)
  const names = Arr.map(alike, ({ file }) => file)
  return addSkip(draft, ambiguous(names[0], "files", names, [rom_id]), index)
}
