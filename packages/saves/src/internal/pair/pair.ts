/** The second stage of a sync: works out which local file goes with which slot of which ROM. It is pure. */
import * as Arr from "effect/Array"
import { standard } from "../../SaveLayout.js"
import type { Skip } from "../decide/skips.js"
import { folderSaveOf, topOf } from "../names.js"
import type { Observation } from "../observe/observe.js"
import type { Entry } from "../record.js"
import { notesOn, withNotes } from "./notes.js"
import { claim, liveEntries, partsWith, successorOf } from "./owners.js"
import { indexRoms, type RomIndex } from "./romIndex.js"
import { type Pair, pairAll } from "./slots.js"

/** The saves that can be synced, and those that cannot. */
export interface Pairing {
  readonly pairs: ReadonlyArray<Pair>
  readonly skips: ReadonlyArray<Skip>
  /** Entries for the record about files that are not synced. */
  readonly notes: ReadonlyArray<Entry>
  /** Whether a ROM is a part of this sync. */
  readonly isChosen: (rom_id: number) => boolean
}

/** The named ROMs, the other parts of their games, and any that has replaced one of them or that one has replaced. */
const withRelatives = (index: RomIndex): ReadonlySet<number> => {
  const { named, locals } = index
  const families = (named.size === 0 ? [] : [...locals.values()]).map((local) =>
    [local, successorOf(local.rom.id, index) ?? local, ...partsWith(local, index)].map(({ rom }) => rom.id),
  )
  return new Set([...named, ...families.filter((ids) => ids.some((id) => named.has(id))).flat()])
}

/** Pairs the saves of the ROMs that were asked for, and says why each of their other saves is left out. */
export const pair = (observed: Observation): Pairing => {
  const { named, setup } = observed
  const { survey } = setup
  const index = indexRoms(observed, observed.roms)
  const all = pairAll(index)
  const chosen = new Set([
    ...withRelatives(index),
    ...all.pairs.filter(({ isLeaving }) => isLeaving).map(({ rom_id }) => rom_id),
  ])
  const isChosen = (rom_id: number) => named.size === 0 || chosen.has(rom_id)

  const platformFolders = new Set([...observed.platformFolders].map(index.key))
  const isInNoPlatform = ({ problem, file = "" }: Skip) =>
    (problem === "NoRom" || problem === "Misplaced") && !platformFolders.has(index.key(topOf(file)))
  const namedRoms = [...named].flatMap((id) => index.locals.get(id) ?? [])
  const isInTheWay = ({ rom_id, file }: Pair) =>
    !isChosen(rom_id) &&
    namedRoms.some((local) => claim(local, file, setup)) &&
    !all.skips.some((skip) => skip.file === file)
  const slotUnknown = new Set(liveEntries({ ...observed, known: observed.slotUnknown }).map(({ rom_id }) => rom_id))
  const [certain, inDoubt] = Arr.partition(all.pairs, ({ rom_id }) => slotUnknown.has(rom_id))

  const paired = new Set(all.pairs.map(({ file }) => index.key(file)))
  const explained = (skip: Skip): Skip => {
    const { expected } = skip
    const isTaken = expected !== undefined && (paired.has(index.key(expected)) || survey.find(expected) !== undefined)
    return { ...skip, isTaken, ...(setup.layout === standard && isInNoPlatform(skip) && { problem: "NoPlatform" }) }
  }
  const skips = [
    ...all.skips.map(explained),
    ...all.pairs.filter(isInTheWay).map(({ file }): Skip => ({ file, roms: [...named], problem: "NameTaken" })),
    ...survey.unsupported.map(
      (file): Skip => ({ file, problem: folderSaveOf(`${file}/`) ? "FolderSave" : "SharedCard" }),
    ),
    ...inDoubt.map(({ file, rom_id }): Skip => ({ file, rom_id, problem: "UnknownSlot" })),
  ]
  return {
    pairs: certain.filter(({ rom_id }) => isChosen(rom_id)).map((pair) => withNotes(pair, index)),
    notes: notesOn(skips, index),
    skips: skips.filter(({ rom_id = 0, roms = [] }) => [rom_id, ...roms].some(isChosen)),
    isChosen,
  }
}
