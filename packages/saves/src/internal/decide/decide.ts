/** The third stage of a sync: turns what both sides hold into a plan. It is pure. */
import * as Arr from "effect/Array"
import type { Failure } from "../../SaveSync.js"
import type { Content, LocalFile } from "../folder.js"
import type { ObservedSave } from "../observe/contents.js"
import type { Observation } from "../observe/observe.js"
import type { Pairing } from "../pair/pair.js"
import { isMain, type Pair } from "../pair/slots.js"
import type { Entry } from "../record.js"
import { type Listing, latestFirst, type ServerSave, slotKey } from "../server.js"
import {
  type Choices,
  type ConflictCause,
  compareGame,
  type Decision,
  type Digest,
  type LastSync,
  matches,
} from "./compare.js"
import type { Skip } from "./skips.js"

/** A save as it will be when a step's turn comes. */
export interface SaveState {
  readonly pair: Pair
  readonly local: (Digest & Partial<LocalFile>) | undefined
  readonly latest: ServerSave | undefined
  readonly lastSync: LastSync
}

export type Step = SaveState &
  (
    | { readonly _tag: "Skip"; readonly reason: "Untracked" | "Empty" }
    /** The game was renamed, and the file follows it. */
    | { readonly _tag: "Move"; readonly from: string; readonly entry: Entry | undefined }
    /** The file takes a version, and then counts as a change on top of its slot's latest, however old the content is. */
    | { readonly _tag: "Restore" | "Rebase"; readonly version: ServerSave; readonly content: Content | undefined }
    /** No file of a game is replaced until the content of all is at hand. */
    | { readonly _tag: "Fetch"; readonly latest: ServerSave }
    /** Both sides hold the same, which the record and the server are told. */
    | { readonly _tag: "Same"; readonly latest: ServerSave }
    | (Extract<Decision, { _tag: "Download" }> & { readonly latest: ServerSave })
    | { readonly _tag: "Conflict"; readonly reason: ConflictCause; readonly heldBackBy: Pair | undefined }
    /** With `NotNewest`, the slot's latest version is written once more, which makes it the ROM's newest save. */
    | { readonly _tag: "Upload"; readonly reason: "ChangedHere" | "Preferred" | "NotNewest"; readonly local: Digest }
  )

/** The steps for one game's files, in order. */
export interface GamePlan {
  readonly saves: Arr.NonEmptyReadonlyArray<ObservedSave>
  readonly steps: ReadonlyArray<Step>
  /** Why the game fails after those steps: one of its saves could not be read. */
  readonly error: Failure | undefined
}

/** All that a sync is going to do. */
export interface SyncPlan
  extends Pick<Observation, "record" | "listing" | "sessions" | "sharedFiles">,
    Pick<Pairing, "notes"> {
  readonly skips: ReadonlyArray<Skip>
  /** The games that give up a file to a namesake. They come first, and then those files are set aside. */
  readonly leaving: ReadonlyArray<GamePlan>
  readonly games: ReadonlyArray<GamePlan>
}

/** What the record says of a file, even if it was last synced under another name, in another slot or with another ROM. */
const lastSyncOf = ({ pair, local, recorded }: ObservedSave, listing: Listing): LastSync => {
  const { entry } = pair
  if (recorded !== undefined && pair.movedFrom === undefined) return recorded
  if (entry === undefined || local === undefined) return {}
  if (slotKey(entry) === slotKey(pair)) return { base: entry.base, pending: entry.pending, vanished: entry.vanished }
  if (entry.rom_id !== pair.rom_id)
    return { base: listing.historyOf(pair).find(({ hash }) => hash === entry.base?.hash) }
  // A file that its former slot holds is free to take this slot's content.
  return listing.historyOf(entry).some(({ hash }) => matches(local, hash)) ? { base: { hash: local.hash, at: 0 } } : {}
}

/** The steps that come before the two sides are compared, and the state that they leave the save in. */
const prepare = (save: ObservedSave, listing: Listing) => {
  const { pair, local, history, requested: content } = save
  const { movedFrom: from, entry, restore } = pair
  const [latest] = history
  const state: SaveState = { pair, local, latest, lastSync: lastSyncOf(save, listing) }
  const steps: ReadonlyArray<Step> = from !== undefined ? [{ ...state, _tag: "Move", from, entry }] : []
  // Another client's save is taken only where neither side has one of its own.
  const isDue = restore?.reason === "Requested" || (latest === undefined && !local?.size)
  const version = restore && isDue ? listing.saves.find(({ id }) => id === restore.id) : undefined
  if (version === undefined) return { save, state, steps }
  // Another client's save goes into an empty slot, so the hash that the server lists for it decides nothing.
  const restored = content ?? { size: version.size, hash: version.hash, md5: version.hash, contentSize: version.size }
  return {
    save,
    state: { ...state, local: restored, lastSync: { base: latest } },
    steps: [...steps, ...(["Restore", "Rebase"] as const).map((_tag): Step => ({ ...state, _tag, version, content }))],
  }
}

/** Whether this device has uploaded one of a game's further files since this version of its main save. */
export const hasNewerSibling = (main: ServerSave, saves: ReadonlyArray<ObservedSave>, listing: Listing): boolean =>
  saves.some(({ pair }) => {
    const [latest] = isMain(pair) ? [] : listing.historyOf(pair)
    return latest?.isFromDevice && !latest.onDevice?.is_untracked && latestFirst(latest, main) < 0
  })

/** Plans a game's files as a unit. `isRefused` tells of a save whose upload the server has just answered with 409. */
export const decideGame = (
  saves: GamePlan["saves"],
  listing: Listing,
  choices: Choices,
  isRefused: (save: SaveState) => boolean = () => false,
): GamePlan => {
  const all = saves.map((save) => prepare(save, listing))
  const [tracked, untracked] = Arr.partition(all, ({ state }) => Boolean(state.latest?.onDevice?.is_untracked))
  const skips = untracked.map(({ state }): Step => ({ ...state, _tag: "Skip", reason: "Untracked" }))
  const error = tracked.find(({ save }) => save.error)?.save.error
  const first = tracked.flatMap(({ steps }) => steps)
  // A save follows its game even if it cannot be read, or the emulator would start a new one.
  if (error !== undefined) return { saves, steps: [...skips, ...first.filter(({ _tag }) => _tag === "Move")], error }

  const decisions = compareGame(
    tracked.map(({ save, state }) => ({ ...save, ...state, ...state.lastSync, refused: isRefused(state) })),
    choices,
  )
  const compared = Arr.zipWith(tracked, decisions, ({ state }, decision): Step => {
    const { local, latest } = state
    if (decision._tag === "Conflict")
      return { ...state, ...decision, heldBackBy: tracked[decision.heldBackBy ?? -1]?.state.pair }
    if (decision._tag === "Upload" && local) return { ...state, ...decision, local }
    if (decision._tag === "Download" && latest) return { ...state, ...decision, latest }
    return latest ? { ...state, _tag: "Same", latest } : { ...state, _tag: "Skip", reason: "Empty" }
  })
  // Nothing is downloaded into a file that is about to be set aside.
  const decided = compared.filter(({ _tag, pair }) => _tag !== "Download" || !pair.isLeaving)
  const fetches = decided.flatMap((step): Array<Step> => (step._tag === "Download" ? [{ ...step, _tag: "Fetch" }] : []))
  const [settled, uploads] = Arr.partition(decided, ({ _tag }) => _tag === "Upload")

  // RomM's web player loads a ROM's newest save of any slot and writes over it, so the main save goes last.
  const [further, main] = Arr.partition(uploads, ({ pair }) => isMain(pair))
  const rewrites = settled.flatMap(({ _tag, local, ...step }): Array<Step> => {
    if (_tag !== "Same" || !isMain(step.pair) || !local || !step.latest) return []
    const isDue = further.length > 0 || hasNewerSibling(step.latest, saves, listing)
    return isDue ? [{ ...step, local, _tag: "Upload", reason: "NotNewest" }] : []
  })
  return { saves, steps: [...skips, ...first, ...fetches, ...settled, ...further, ...main, ...rewrites], error }
}

/** Adds a skip for the latest version of each slot that has no pair, and drops those whose content the game has had. */
const withOtherSlots = ({ pairs, skips, isChosen }: Pairing, saves: ReadonlyArray<ObservedSave>, listing: Listing) => {
  const paired = new Set(pairs.map(slotKey))
  const mentioned = new Set([
    ...skips.map(({ version }) => version?.id),
    ...saves.map(({ pair, local }) => (local?.size ? undefined : pair.restore?.id)),
  ])
  const inDoubt = new Set(skips.flatMap(({ roms = [], problem }) => (typeof problem === "string" ? [] : roms)))
  const mainFiles = new Map(pairs.filter(isMain).map(({ rom_id, file }) => [rom_id, file]))
  const others = listing.latest.flatMap((version): ReadonlyArray<Skip> => {
    const { id, rom_id, slot } = version
    if (!isChosen(rom_id) || inDoubt.has(rom_id) || paired.has(slotKey(version)) || mentioned.has(id)) return []
    return [{ rom_id, slot, file: mainFiles.get(rom_id), version, problem: "OtherSlot" }]
  })
  const had = new Set(
    saves.flatMap(({ pair, local }) =>
      [...(local?.size ? [local] : []), ...listing.historyOf(pair)].map(({ hash }) => `${pair.rom_id} ${hash}`),
    ),
  )
  const isKnown = ({ version, rom_id, roms = [] }: Skip) =>
    version?.hash && [rom_id, ...roms].some((id) => had.has(`${id} ${version.hash}`))
  return [...skips, ...others].filter((skip) => skip.problem !== "OtherSlot" || !isKnown(skip))
}

export const decide = (
  { record, listing, sessions, restore, sharedFiles }: Observation,
  pairing: Pairing,
  saves: ReadonlyArray<ObservedSave>,
  choices: Choices,
): SyncPlan => {
  const all = Object.values(Arr.groupBy(saves, ({ pair }) => `ROM ${pair.rom_id}`))
  const [games, leaving] = Arr.partition(
    all.map((ofGame) => decideGame(ofGame, listing, choices)),
    ({ saves }) => saves.some(({ pair }) => pair.isLeaving),
  )
  return {
    ...{ record, listing, sharedFiles, leaving, games, notes: pairing.notes },
    sessions: sessions.filter(({ rom_id }) => rom_id === undefined || pairing.isChosen(rom_id)),
    // A user who restores a version has already chosen among the slots.
    skips: withOtherSlots(pairing, saves, listing).filter(({ problem }) => problem !== "OtherSlot" || !restore),
  }
}
