/** What pairing starts from, and the questions that it asks about ROMs. */
import * as Arr from "effect/Array"
import type * as Either from "effect/Either"
import type { UnsafeName } from "#library/LibraryError"
import type { RomNames } from "#library/shared/Game"
import { nameOf } from "#library/shared/Paths"
import { endingsOf, keyOf, saveName } from "../names.js"
import type { Entry } from "../record.js"
import type { ServerSave } from "../server.js"
import { type LocalRom, type LocalSetup, localRomOf } from "./places.js"

export interface PairingInput {
  readonly setup: LocalSetup
  /** The slot for main saves, if one was named. A ROM's further files each have the slot `<slot>.<ending>`. */
  readonly slot: string | undefined
  /** The extensions that mark a file as a save. */
  readonly extensions: ReadonlySet<string>
  /** The latest version of each slot, the latest first. */
  readonly latest: ReadonlyArray<ServerSave>
  /** The record's entries, the most recent last. */
  readonly known: ReadonlyArray<Entry>
  readonly presentOnly?: boolean | undefined
  /** The version that the user asked to restore. */
  readonly restore?: ServerSave | undefined
}

/** The input, together with the ROMs that were looked up for it. */
export interface RomIndex extends PairingInput {
  /** The ROMs that the server describes in a way that cannot be used. */
  readonly unusable: ReadonlyArray<RomNames>
  /** By id, where each ROM is on this device, or why its name cannot be used here. */
  readonly located: ReadonlyMap<number, Either.Either<LocalRom, UnsafeName>>
  /** By id, the ROMs whose names can be used. */
  readonly locals: ReadonlyMap<number, LocalRom>
  /** The ROMs whose saves have a file's name, in whatever folder. */
  readonly namesakesOf: (file: string) => ReadonlyArray<LocalRom>
  /** The latest version of each of a ROM's slots, the latest first. */
  readonly latestOf: (rom_id: number) => ReadonlyArray<ServerSave>
  readonly isRomFile: (file: string) => boolean
  /** Gives the same key for all paths that the disk takes for one. */
  readonly key: (file: string) => string
}

/** Finds each ROM on the device, and indexes it by the names that its saves could have. */
export const indexRoms = (input: PairingInput, roms: ReadonlyArray<RomNames>): RomIndex => {
  const { rules } = input.setup
  const key = (file: string) => keyOf(file, rules)
  const located = new Map(roms.map((rom) => [rom.id, localRomOf(rom, input.setup)]))
  const locals = Arr.getRights(located.values())
  const romFiles = new Set(locals.flatMap(({ files }) => files.map(key)))
  const latest = Arr.groupBy(input.latest, ({ rom_id }) => `${rom_id}`)
  const stems = locals.flatMap((local) =>
    [local.rom.fs_name_no_ext, ...local.places.map(({ stem }) => stem)].map((stem) => ({ stem, local })),
  )
  // How a long name is shortened depends on its ending, so each ending has its own index.
  const byEnding = new Map<string, Record<string, typeof stems>>()
  const called = (name: string, ending: string) => {
    const byName = byEnding.get(ending) ?? Arr.groupBy(stems, ({ stem }) => key(saveName(stem, ending, rules)))
    byEnding.set(ending, byName)
    return byName[key(name)]?.map(({ local }) => local) ?? []
  }
  return {
    ...input,
    unusable: roms.filter(({ unusable }) => unusable !== undefined),
    located,
    locals: new Map(locals.map((local) => [local.rom.id, local])),
    namesakesOf: (file) => [...new Set(endingsOf(file).flatMap((ending) => called(nameOf(file), ending)))],
    latestOf: (rom_id) => latest[`${rom_id}`] ?? [],
    isRomFile: (file) => romFiles.has(key(file)),
    key,
  }
}
