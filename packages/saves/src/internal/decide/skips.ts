/** The saves that a sync leaves alone, each with its reason in words and what to do. */
import type { UnsafeName } from "#library/LibraryError"
import type { AmbiguousSave } from "../../SaveError.js"
import type { Outcome, SkipDetail, SkipReason } from "../../SaveSync.js"
import type { Folder } from "../folder.js"
import type { ServerSave, Slot } from "../server.js"

/** A file or a slot that is not synced, and why. */
export interface Skip extends Partial<Slot> {
  readonly file?: string | undefined
  /** The ROMs that it could concern, beside `rom_id`. */
  readonly roms?: ReadonlyArray<number>
  /** Where the emulator looks, if that is not `file`. */
  readonly expected?: string | undefined
  /** Whether the game has a save at `expected`, or is about to. */
  readonly isTaken?: boolean | undefined
  /** The game that the file belongs to, if that is not the ROM's. */
  readonly owner?: string | undefined
  readonly version?: ServerSave
  readonly problem: Problem | AmbiguousSave | UnsafeName
}

type Problem = SkipReason | SkipDetail | "UnlistedGame"

/** Advice never has a player move a file onto a save, which the next sync would then take for the latest. */
const unlessTaken =
  (advise: (skip: Skip) => string) =>
  (skip: Skip): string =>
    skip.isTaken
      ? `the game's save is ${skip.expected}, and this file is not read; move it out of the folder if you do not need it`
      : advise(skip)

const slotIn = ({ slot }: Skip) => (slot ? `the slot "${slot}"` : "no slot")

/** `SkipReason` is a released union, so each later reason is given as the nearest of those, and as `detail`. */
const skips: Record<Problem, readonly [SkipReason, (skip: Skip) => string]> = {
  NoPlatform: [
    "NoPlatform",
    unlessTaken(
      () =>
        "it is in no platform's folder; map its folder, name the emulator's layout, or move it there if its game has no save",
    ),
  ],
  NoRom: [
    "NoRom",
    () => "no ROM on the server has this name; if its game has no other save, name it after the game's file",
  ],
  UnlistedGame: [
    "NoRom",
    ({ owner }) =>
      `it is the save of ${owner}, which the server does not list; sync again once the server has scanned that game`,
  ],
  NameTaken: [
    "NameTaken",
    ({ version }) =>
      `${version ? `the server's save ${version.id} would go here` : "the game would save here"}, but this is a ROM or another save; rename one of the games on the server`,
  ],
  Empty: ["Empty", () => "it is empty; play and save first"],
  Untracked: ["Untracked", () => "it is untracked for this device; track it again in RomM"],
  OtherSlot: [
    "Untracked",
    (skip) =>
      `the server also has ${skip.version?.name} in ${slotIn(skip)}; to play on from it, restore save ${skip.version?.id}`,
  ],
  UnknownSlot: [
    "Untracked",
    () => "it was synced in several slots and has changed since; name the slot that it belongs to",
  ],
  NotOnDevice: [
    "NoRom",
    ({ version }) => `the game of ${version?.name} is not on this device; download it to get its save`,
  ],
  HiddenRom: [
    "NoRom",
    ({ version }) => `the ROM of ${version?.name} is hidden from this user or gone; look for it in RomM`,
  ],
  FolderSave: [
    "NoRom",
    ({ version }) =>
      version === undefined
        ? "a save that is a folder is not synced; copy it by hand"
        : `${version.name} is a zipped folder, which is not synced; download it in RomM and unpack it by hand`,
  ],
  SharedCard: ["NoRom", () => "a memory card that games share is not synced; set the emulator to one card a game"],
  Misplaced: [
    "NoPlatform",
    unlessTaken(({ expected }) =>
      expected === undefined
        ? "the layout keeps this game's save elsewhere; name the emulator's layout, or its core"
        : `the layout keeps this game's save at ${expected}; move it there, or name the emulator's layout`,
    ),
  ],
  UnknownFolder: [
    "NoPlatform",
    ({ version }) => `it is not known which core's folder ${version?.name} belongs in; name the core for its platform`,
  ],
  UnknownFile: [
    "NoRom",
    ({ version }) =>
      `the game of ${version?.name} has several files that could be launched; name it by the path of one`,
  ],
}

/** The outcome of a save that is skipped, or that could not be paired. */
export const skipped = ({ pathOf }: Folder, skip: Skip): Outcome => {
  const { file, rom_id, slot, version, expected, problem } = skip
  const subject = {
    ...(file !== undefined && { path: pathOf(file) }),
    ...(rom_id !== undefined && { rom_id }),
    ...(slot && { slot }),
    ...(version && { save_id: version.id }),
  }
  if (typeof problem !== "string") return { _tag: "Failed", ...subject, error: problem }
  const [reason, advise] = skips[problem]
  const advice = advise({ ...skip, expected: expected && pathOf(expected) })
  return { _tag: "Skipped", ...subject, reason, ...(isDetail(problem) && { detail: problem }), advice }
}

const isDetail = (problem: Problem): problem is SkipDetail =>
  problem !== "UnlistedGame" && skips[problem][0] !== problem
