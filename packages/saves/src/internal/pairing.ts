/** Which local file goes with which slot of which ROM. RomM keeps one line of versions in each slot. */
import * as Arr from "effect/Array"
import * as Either from "effect/Either"
import * as Order from "effect/Order"
import { UnsafeName } from "#library/LibraryError"
import type { RomNames } from "#library/shared/Game"
import { extensionOf, joined, nameOf, stemOf } from "#library/shared/Paths"
import { AmbiguousSave } from "../SaveError.js"
import type { Game } from "../SaveLayout.js"
import type { SkipDetail } from "../SaveSync.js"
import { type Slot, type Stored, slotKey } from "./history.js"
import {
  endingAfter,
  furtherSlot,
  isCompanion,
  isSameFormat,
  isSharedCard,
  keyOf,
  mainSlotOf,
  rankOf,
} from "./names.js"
import { carryOver, claim, destinationOf, likeliest, namesakesIn, type Owned, successorOf } from "./owners.js"
import { endingAt, type LocalRom, localRomOf, type Scene } from "./places.js"
import type { Entry } from "./record.js"

/** The slot that other clients use too. */
export const defaultSlot = "autosave"

/** A file, which need not exist, and its slot, which may be empty. */
export interface Pair extends Slot, Pick<Owned, "file" | "entry" | "movedFrom" | "expected"> {
  readonly game: Game | undefined
  /** The slot of the game's main save. */
  readonly mainSlot: string
  /** A version to put in the file before it is synced. */
  readonly takes?: Stored | undefined
}

/** What there is to pair. */
export interface PairingInput {
  readonly scene: Scene
  /** The slot for main saves, if one was named. A ROM's further files each have the slot `<slot>.<ending>`. */
  readonly slot: string | undefined
  /** The extensions that mark a file as a save. */
  readonly extensions: ReadonlySet<string>
  /** The latest version of each slot, the latest first. */
  readonly latest: ReadonlyArray<Stored>
  /** The record's entries, the most recent last. */
  readonly known: ReadonlyArray<Entry>
  readonly presentOnly?: boolean | undefined
  /** A version that the user asked for. */
  readonly restore?: Stored | undefined
}

/** A file or slot that has no partner, and why. */
export interface Unpaired extends Partial<Slot> {
  readonly file?: string | undefined
  /** The ROMs that it could concern, beside `rom_id`. */
  readonly roms?: ReadonlyArray<number>
  readonly expected?: string | undefined
  readonly stored?: Stored
  readonly problem: "NoRom" | "NameTaken" | SkipDetail | AmbiguousSave | UnsafeName
}

/** The entries whose file is there, and whose slot still holds that kind of file. The most recent comes first. */
export const standingEntries = ({ known, latest, scene }: PairingInput): ReadonlyArray<Entry> => {
  const names = new Map(latest.map((stored) => [slotKey(stored), stored.name]))
  return Arr.reverse(known).filter((entry) => {
    // An empty slot may be that of a ROM that was deleted, and is back under another id.
    const name = names.get(slotKey(entry))
    const fits = name !== undefined && isSameFormat(`.${extensionOf(name)}`, `.${extensionOf(entry.file)}`)
    return fits && scene.survey.find(entry.file) === entry.file
  })
}

/** A game stays in the slot that its files were last synced in, until another is named. */
export const mainSlotFor = ({ slot, known }: PairingInput, rom_id: number, files: ReadonlyArray<string>): string => {
  const ofFiles = files.flatMap((file) => known.findLast((entry) => entry.file === file) ?? [])
  const entry = ofFiles[0] ?? known.findLast((entry) => entry.rom_id === rom_id)
  return slot ?? (entry === undefined ? defaultSlot : mainSlotOf(entry.slot, entry.file))
}

/** Whether a slot is a main slot, or that of one of its further files. */
export const belongsTo = (main: string, { slot, name }: Stored): boolean =>
  slot === main || mainSlotOf(slot, name) === main

/** Whether a version is another client's main save. A slot that a person named is someone's own game, and is not. */
export const isOtherClients = ({ slot, name }: Stored): boolean =>
  (slot === "" || slot === "default" || slot.endsWith(":battery")) && !isCompanion(name)

const endingIn = (stored: Stored, stem: string): string => {
  const further = stored.slot.slice(mainSlotOf(stored.slot, stored.name).length)
  return further === "" ? endingAfter(stem, stored.name) : further.replace(/^\._/, "_")
}

const byRank = (a: Owned, b: Owned) => rankOf(a.file) - rankOf(b.file) || a.ending.length - b.ending.length

/** The main slot goes to the file whose ending matches the slot's content or, if it is empty, to the first main save. */
const slotFor = (
  ending: string,
  siblings: ReadonlyArray<Owned>,
  main: { readonly slot: string; readonly ending: string | undefined; readonly isFree: boolean },
  isFilled: (slot: string) => boolean,
): string => {
  const own = furtherSlot(main.slot, ending)
  if (isFilled(own)) return own
  if (main.ending === ending) return main.slot
  const fits =
    main.ending === undefined
      ? !isCompanion(ending)
      : isSameFormat(main.ending, ending) && !siblings.some((other) => other.ending === main.ending)
  return fits && main.isFree ? main.slot : own
}

/** Pairs every save and filled slot. `roms` holds the ROMs that `findRoms` found, and may hold others. */
export const pairUp = (
  input: PairingInput,
  roms: ReadonlyArray<RomNames>,
): { readonly pairs: ReadonlyArray<Pair>; readonly unpaired: ReadonlyArray<Unpaired> } => {
  const { scene, restore } = input
  const key = (file: string) => keyOf(file, scene.rules)
  const located = new Map(roms.map((rom) => [rom.id, localRomOf(rom, scene)]))
  const locals = Arr.getRights(located.values())
  const localOf = new Map(locals.map((local) => [local.rom.id, local]))
  const namesakesOf = namesakesIn(locals, scene)
  const claimants = (file: string) => namesakesOf(file).filter((local) => claim(local, file, scene))
  const romFiles = new Set(locals.flatMap(({ files }) => files.map(key)))
  const latest = new Map(input.latest.map((stored) => [slotKey(stored), stored]))
  const latestOf = Arr.groupBy(input.latest, ({ rom_id }) => `${rom_id}`)
  const hasSaves = (rom_id: number) => `${rom_id}` in latestOf

  const unpaired: Array<Unpaired> = []
  const refused = new Set<string>()
  const refuse = (file: string, among: "roms" | "files", candidates: ReadonlyArray<string>, ids: Array<number>) => {
    const problem = new AmbiguousSave({ path: file, among, candidates })
    if (!refused.has(key(file))) unpaired.push({ file, roms: ids, problem })
    refused.add(key(file))
  }
  const ownerOf = (file: string, candidates: ReadonlyArray<LocalRom>): LocalRom | undefined => {
    const likely = likeliest(candidates, hasSaves)
    if (likely.length === 1) return likely[0]
    const names = likely.map(({ rom, places }) => joined(places[0].game.folder, rom.fs_name))
    refuse(
      file,
      "roms",
      names,
      likely.map(({ rom }) => rom.id),
    )
    return undefined
  }

  // An unusable ROM's save must not go to a namesake. Without a name, it may own any save that no other ROM claims.
  const unusables = roms.filter(({ unusable }) => unusable !== undefined)
  const unusableOwnerOf = (file: string, isClaimed: boolean) =>
    unusables.find(({ fs_name }) => (fs_name === "" ? !isClaimed : nameOf(file).startsWith(`${stemOf(fs_name)}.`)))
      ?.unusable

  // Each save here finds its ROM.
  const owned = new Map<string, Owned>()
  const isOwned = new Set<string>()
  const own = (save: Owned | undefined) => {
    if (save === undefined || isOwned.has(key(save.file)) || isOwned.has(key(save.movedFrom ?? save.file))) return
    owned.set(key(save.file), save)
    isOwned.add(key(save.file)).add(key(save.movedFrom ?? save.file))
  }
  for (const entry of standingEntries(input)) own(carryOver(entry, localOf, (slot) => latest.get(slotKey(slot)), scene))
  for (const file of scene.survey.saves) {
    if (romFiles.has(key(file)) || owned.get(key(file))?.file === file) continue
    if (isOwned.has(key(file)) && !owned.has(key(file))) continue
    const candidates = claimants(file)
    const twin = owned.get(key(file))
    const unusable = unusableOwnerOf(file, candidates.length > 0)
    if (twin !== undefined) refuse(file, "files", [twin.file, file], [twin.rom_id])
    else if (unusable !== undefined)
      unpaired.push({ file, roms: [unusable.id ?? 0], problem: new UnsafeName({ file, unusable }) })
    else if (candidates.length > 0) {
      const owner = ownerOf(file, candidates)
      own(owner && claim(owner, file, scene))
    } else {
      const near = namesakesOf(file)
      const expected = near[0] && destinationOf(near[0], endingAfter(near[0].places[0].stem, nameOf(file)), [], scene)
      const problem = isSharedCard(file) ? "SharedCard" : near.length > 0 ? "Misplaced" : "NoRom"
      unpaired.push({ file, problem, expected, roms: near.map(({ rom }) => rom.id) })
    }
  }

  const pairs = new Map<string, Pair>()
  const savesOf = Arr.groupBy([...owned.values()], ({ rom_id }) => `${rom_id}`)

  /** The ROM whose saves carry on those of one that is gone from the server. */
  const heirOf = (rom_id: number): number | undefined => {
    const local = localOf.get(rom_id)
    const heir = local && successorOf(local, locals)?.rom.id
    return heir !== undefined && (hasSaves(heir) || `${heir}` in savesOf) ? heir : undefined
  }
  const restored = restore && { ...restore, rom_id: heirOf(restore.rom_id) ?? restore.rom_id }

  /** The file that a version would be downloaded to, unless something speaks against it. */
  const fileFor = (stored: Stored, mine: ReadonlyArray<Pair>): Owned | undefined => {
    const { rom_id, slot } = stored
    const leave = (problem: Unpaired["problem"], file?: string) =>
      void unpaired.push({ rom_id, slot, stored, file, problem })
    const found = located.get(rom_id)
    const heir = heirOf(rom_id)
    if (heir !== undefined) return void unpaired.push({ rom_id, slot, stored, roms: [heir], problem: "OtherSlot" })
    if (found === undefined) return leave("HiddenRom")
    if (Either.isLeft(found)) return leave(found.left)
    const local = found.right
    const ending = endingIn(stored, local.places[0].stem)
    if (!/^([._]\d)?\.[\w-]{1,16}$/.test(ending)) return leave(new UnsafeName({ file: stored.name }))
    if (ending === ".zip" && !input.extensions.has("zip")) return leave("FolderSave")
    if (input.presentOnly && !local.isPresent && mine.length === 0) return leave("NotOnDevice")
    const file = destinationOf(
      local,
      ending,
      mine.map(({ file }) => file),
      scene,
    )
    if (file === undefined) return leave(local.isClear ? "UnknownFolder" : "UnknownFile")
    if (romFiles.has(key(file)) || isOwned.has(key(file))) return leave("NameTaken", file)
    if (refused.has(key(file))) return undefined
    const owner = ownerOf(file, Arr.dedupeWith([local, ...claimants(file)], (a, b) => a === b).filter(isRival(local)))
    if (owner !== local) return owner && leave("NameTaken", file)
    isOwned.add(key(file))
    return claim(local, file, scene)
  }
  /** A namesake that is not on the device and has no saves does not compete for a file. */
  const isRival = (of: LocalRom) => (other: LocalRom) =>
    other === of || (other.isPresent && !(of.rom.missing_from_fs && !hasSaves(other.rom.id))) || hasSaves(other.rom.id)

  for (const rom_id of new Set([...Object.keys(savesOf), ...Object.keys(latestOf)].map(Number))) {
    const saves = [...(savesOf[`${rom_id}`] ?? [])].sort(byRank)
    const stored = latestOf[`${rom_id}`] ?? []
    const mainSlot = mainSlotFor(
      input,
      rom_id,
      saves.map(({ file, movedFrom }) => movedFrom ?? file),
    )
    const mine = new Map<string, Pair>()
    const add = ({ ending: _, ...save }: Owned, slot: string, takes?: Stored) => {
      const other = mine.get(slot)
      if (other === undefined) mine.set(slot, { ...save, slot, mainSlot, takes })
      else refuse(save.file, "files", [other.file, save.file], [rom_id])
    }
    const stem = localOf.get(rom_id)?.places[0].stem ?? ""
    const inMain = latest.get(slotKey({ rom_id, slot: mainSlot }))
    const slotOf = (ending: string) =>
      slotFor(
        ending,
        saves,
        { slot: mainSlot, ending: inMain && endingIn(inMain, stem), isFree: !mine.has(mainSlot) },
        (slot) => latest.has(slotKey({ rom_id, slot })),
      )

    // Each of the ROM's saves finds its slot, and one that was synced before keeps it.
    const keepsSlot = ({ entry }: Owned) =>
      entry?.rom_id === rom_id && (entry.slot === mainSlot || mainSlotOf(entry.slot, entry.file) === mainSlot)
    const [fresh, kept] = Arr.partition(saves, keepsSlot)
    const [doubt] = Object.values(Arr.groupBy(saves, ({ ending }) => ending)).filter(
      (alike) => alike.length > 1 && !alike.some(keepsSlot),
    )
    if (doubt !== undefined) {
      const files = doubt.map(({ file }) => file)
      refuse(doubt[0].file, "files", files, [rom_id])
      continue
    }
    for (const save of kept) add(save, save.entry?.slot ?? mainSlot)
    for (const save of fresh) add(save, slotOf(save.ending))

    // Each slot that is left finds its file. Where `.sav` and `.srm` want one file, the one that is called so gets it.
    const inSlots = stored.filter((each) => belongsTo(mainSlot, each))
    const place = localOf.get(rom_id)?.places[0]
    const isConverted = (each: Stored) =>
      place !== undefined && endingAt(place, endingIn(each, stem)) !== endingIn(each, stem)
    for (const each of Arr.sortWith(
      inSlots,
      (each) => (each === inMain ? 1 : isConverted(each) ? 2 : 0),
      Order.number,
    )) {
      const save = mine.has(each.slot) ? undefined : fileFor(each, [...mine.values()])
      if (save !== undefined) add(save, each.slot)
    }

    // A version from elsewhere goes to the file of its kind.
    const isEmpty = mainSlot === defaultSlot && inSlots.every(({ name }) => isCompanion(name))
    const takes = restored?.rom_id === rom_id ? restored : isEmpty ? stored.find(isOtherClients) : undefined
    if (takes !== undefined) {
      const ending = endingIn(takes, stem)
      const isOfKind = ({ file }: Pair) => isSameFormat(endingAfter(stem, nameOf(file)), ending)
      const pair = mine.get(takes.slot) ?? [...mine.values()].find(isOfKind)
      const hasOwn = takes !== restored && saves.some(({ file }) => !isCompanion(file))
      const save = pair !== undefined || hasOwn ? undefined : fileFor(takes, [...mine.values()])
      if (pair !== undefined) mine.set(pair.slot, { ...pair, takes })
      else if (save !== undefined) add(save, slotOf(save.ending), takes)
    }
    for (const pair of mine.values()) pairs.set(slotKey(pair), pair)
  }

  return { pairs: [...pairs.values()], unpaired }
}
