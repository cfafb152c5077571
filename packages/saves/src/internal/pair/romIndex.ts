/** What pairing starts from, and the questions that it asks about ROMs. */
import * as Arr from "effect/Array"
import type * as Either from "effect/Either"
import type { UnsafeName } from "#library/LibraryError"
import type { RomNames } from "#library/shared/Game"
import { extensionOf, nameOf } from "#library/shared/Paths"
import { endingsOf, keyOf, saveName } from "../names.js"
import type { SharedFile } from "../observe/sharedFiles.js"
import type { Entry } from "../record.js"
import type { Listing, ServerSave } from "../server.js"
import { isProven, isRomOf } from "./confirm.js"
import { isReadAt, type KnownRom, type LocalRom, type LocalSetup, localRomOf } from "./places.js"

export interface PairingInput extends Pick<Listing, "historyOf"> {
  readonly setup: LocalSetup
  /** The slot for main saves, if one was named. A ROM's further files each have the slot `<slot>.<ending>`. */
  readonly slot: string | undefined
  /** The extensions that mark a file as a save. */
  readonly extensions: ReadonlySet<string>
  /** The latest version of each slot, the latest first. */
  readonly latest: ReadonlyArray<ServerSave>
  /** The record's entries, the most recent last. */
  readonly known: ReadonlyArray<Entry>
  /** By file, its latest entry, even one for another server or database. Only what it says of this device holds. */
  readonly former: ReadonlyMap<string, Entry>
  /** The ROMs that the request names, by id or by path. If it names none, all are synced. */
  readonly named: ReadonlySet<number>
  /** The games that the request names by path. */
  readonly playing: ReadonlySet<string>
  /** The saves that several games on the device would use, by file. Empty until the ROMs have been looked up. */
  readonly sharedFiles: ReadonlyMap<string, SharedFile>
  readonly presentOnly?: boolean | undefined
  /** The version that the user asked to restore. */
  readonly restore?: ServerSave | undefined
}

/** The input, together with the ROMs that were looked up for it. `known` holds only the entries that they confirm. */
export interface RomIndex extends PairingInput {
  /** The ROMs that the server describes in a way that cannot be used. */
  readonly unusable: ReadonlyArray<RomNames>
  readonly roms: ReadonlyArray<KnownRom>
  /** By id, where each ROM is on this device, or why its name cannot be used here. */
  readonly located: ReadonlyMap<number, Either.Either<LocalRom, UnsafeName>>
  /** By id, the ROMs whose names can be used. */
  readonly locals: ReadonlyMap<number, LocalRom>
  /** The ROMs whose saves have a file's name, in whatever folder. */
  readonly namesakesOf: (file: string) => ReadonlyArray<LocalRom>
  /** The latest version of each of a ROM's slots, the latest first. */
  readonly latestOf: (rom_id: number) => ReadonlyArray<ServerSave>
  /** A ROM's most recent entry. */
  readonly lastOf: (rom_id: number) => Entry | undefined
  readonly isRomFile: (file: string) => boolean
  /** Gives the same key for all paths that the disk takes for one. */
  readonly key: (file: string) => string
}

/** Finds each ROM on the device, and indexes it by the names that its saves could have. */
export const indexRoms = (input: PairingInput, roms: ReadonlyArray<KnownRom>): RomIndex => {
  const byId = new Map(roms.map((rom) => [rom.id, rom]))
  const known = input.known.filter((entry) => {
    const rom = byId.get(entry.rom_id)
    return isProven(entry, input) || (rom !== undefined && isRomOf(entry, rom, roms, input.setup))
  })
  const setup = {
    ...input.setup,
    remembered: new Map(known.flatMap(({ game }) => (game ? [[game.rom_id, game]] : []))),
  }
  const { rules } = setup
  const key = (file: string) => keyOf(file, rules)
  const located = new Map(roms.map((rom) => [rom.id, localRomOf(rom, setup)]))
  const locals = Arr.getRights(located.values())
  const romFiles = new Set(locals.flatMap(({ files }) => files.map(key)))
  const last = new Map(known.map((entry) => [entry.rom_id, entry]))
  const latest = Arr.groupBy(input.latest, ({ rom_id }) => `${rom_id}`)
  const stems = locals.flatMap((local) =>
    [
      local.rom.fs_name_no_ext,
      ...[...local.places, ...(local.disc ? [local.disc.place] : [])].map(({ stem }) => stem),
    ].map((stem) => ({ stem, local })),
  )
  // How a long name is shortened depends on its ending, so each ending has its own index.
  const byEnding = new Map<string, Record<string, typeof stems>>()
  const called = (name: string, ending: string) => {
    const byName = byEnding.get(ending) ?? Arr.groupBy(stems, ({ stem }) => key(saveName(stem, ending, rules)))
    byEnding.set(ending, byName)
    return byName[key(name)]?.map(({ local }) => local) ?? []
  }
  const namesakesOf = (file: string) => [...new Set(endingsOf(file).flatMap((ending) => called(nameOf(file), ending)))]
  // A library may hold an old save beside its game, and RomM lists that as a ROM, or as one of the game's files.
  const isSave = (file: string) =>
    input.extensions.has(extensionOf(file)) &&
    namesakesOf(file).some(({ places }) =>
      places.some((place) => place.game.file !== file && isReadAt(place, file, setup)),
    )
  return {
    ...{ ...input, known, setup, roms },
    unusable: roms.filter(({ unusable }) => unusable !== undefined),
    located,
    locals: new Map(locals.map((local) => [local.rom.id, local])),
    namesakesOf: (file) => namesakesOf(file).filter(({ places: [{ game }] }) => !isSave(game.file)),
    latestOf: (rom_id) => latest[`${rom_id}`] ?? [],
    lastOf: (rom_id) => last.get(rom_id),
    isRomFile: (file) => romFiles.has(key(file)) && !isSave(file),
    key,
  }
}
