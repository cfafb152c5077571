/** Looks up the ROMs that pairing needs. A sync with nothing new asks for none. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Platform } from "#client/generated/Platforms"
import type * as Roms from "#client/generated/Roms"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { candidates, forEachCandidate, searchTermOf } from "#client/shared/RomSearch"
import * as UnusableRom from "#client/shared/UnusableRom"
import { asDisc } from "#library/shared/Game"
import { folderOf, nameOf, stemOf } from "#library/shared/Paths"
import { standard } from "../../SaveLayout.js"
import { isSharedCard, keyOf, platformFolder, stemsOf, topOf } from "../names.js"
import { isProven } from "../pair/confirm.js"
import { readersOf } from "../pair/namesakes.js"
import { claimantsOf, liveEntries } from "../pair/owners.js"
import { isReadFor, type KnownRom, knownRomOf, type LocalSetup } from "../pair/places.js"
import { indexRoms, type PairingInput } from "../pair/romIndex.js"
import { belongsTo, isOtherClients, mainSlotFor } from "../pair/slots.js"
import type { Entry } from "../record.js"
import { slotKey } from "../server.js"

/** Whether an entry of the record holds as it is, so that its ROM need not be looked up. */
const isCurrent = ({ file, game, games, rivals }: Entry, setup: LocalSetup): boolean =>
  game === undefined
    ? setup.layout === standard && setup.survey.games.length === 0
    : (setup.launched.get(game.rom_id) ?? game.file) === game.file &&
      rivals === undefined &&
      !setup.playlists.has(asDisc(game.file)?.playlist ?? "") &&
      readersOf(file, setup).every((reader) => folderOf(reader.file) === folderOf(game.file)) &&
      (setup.survey.find(game.file) !== undefined || games === setup.survey.fingerprint) &&
      isReadFor(game, file, setup)

/** The ROMs whose entries are out of date, or that have a slot for which there is no file yet. */
const unsettledRoms = (input: PairingInput): ReadonlyArray<number> => {
  const live = liveEntries(input)
  const proven = indexRoms(input, [])
  const slots = new Set(live.map(slotKey))
  const withFiles = new Set(live.map(({ rom_id }) => rom_id))
  const unpaired = input.latest.filter(
    (save) =>
      !slots.has(slotKey(save)) &&
      (belongsTo(mainSlotFor(proven, save.rom_id, []), save) || (isOtherClients(save) && !withFiles.has(save.rom_id))),
  )
  const outdated = live.filter((entry) => !isProven(entry, input) || !isCurrent(entry, input.setup))
  // A search by name finds no ROM for a playlist that joins several, so its id is tried first.
  const { launched, playlists, survey } = input.setup
  const paired = new Set(live.map(({ file }) => file))
  const unowned = new Set(
    survey.saves
      .filter((file) => !paired.has(file))
      .flatMap(stemsOf)
      .flatMap(survey.gamesCalled),
  )
  const hinted = [...launched].flatMap(([id, path]) => (playlists.has(path) && unowned.has(path) ? id : []))
  return [...[...outdated, ...unpaired].map(({ rom_id }) => rom_id), ...hinted]
}

/** Every ROM that could own a save or compete for one. If ROMs are named, only their saves count. */
export const findRoms = (
  input: PairingInput,
  platforms: ReadonlyArray<Platform>,
): Effect.Effect<ReadonlyArray<KnownRom>, RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { setup, named: chosen } = input
    const { survey } = setup
    const found = new Map<number, KnownRom>()
    const note = (rom: Roms.Rom) => void found.set(rom.id, knownRomOf(rom))

    // A user may still have saves of a ROM that they can no longer see. A chosen id, though, may be mistyped.
    const withSaves = new Set(input.latest.map(({ rom_id }) => rom_id))
    const getAll = (ids: Iterable<number>) =>
      Effect.forEach(
        [...new Set(ids)].filter((id) => !found.has(id)),
        (id) =>
          Effect.catchIf(
            Effect.map(romm.call(UnusableRom.get(id)), note),
            ({ _tag }) => _tag === "NotFound" && (withSaves.has(id) || !chosen.has(id)),
            () => Effect.void,
          ),
        { concurrency: 4, discard: true },
      )
    yield* getAll(chosen.size > 0 ? chosen : unsettledRoms(input))

    const first = indexRoms(input, [...found.values()])
    const { locals, namesakesOf } = first
    const paired = new Set(liveEntries(first).map(({ file }) => file))
    const wanted = [...locals.values()]
    const files = survey.saves.filter(
      (file) => !paired.has(file) && !isSharedCard(file) && (chosen.size === 0 || namesakesOf(file).length > 0),
    )

    /** By platform, the names that the ROMs to find have, less their extensions. */
    const names = new Map(platforms.map((platform) => [platform, new Set<string>()]))
    const inFolder = Arr.groupBy(
      platforms,
      ({ fs_slug }) => `/${keyOf(platformFolder(fs_slug, setup) ?? "", setup.rules)}`,
    )
    const platformsAt = (path: string) => inFolder[`/${keyOf(topOf(path), setup.rules)}`] ?? []
    const seek = (among: ReadonlyArray<Platform>, name: string) => {
      for (const platform of among) names.get(platform)?.add(name)
    }
    const accounted = new Set(
      wanted.flatMap(({ files, places, disc }) => [
        ...files,
        ...(disc ? [disc.place] : places).map(({ game }) => game.file),
      ]),
    )
    const seekGames = (stem: string) => {
      const games = survey.gamesCalled(stem)
      for (const game of games.flatMap((game) => setup.playlists.get(game) ?? game)) {
        if (!accounted.has(game)) seek(platformsAt(game), stemOf(nameOf(game)))
      }
      return games.length > 0
    }

    const anywhere = new Set<string>()
    for (const file of files) {
      const stems = stemsOf(file)
      const isOnDevice = stems.map(seekGames).includes(true)
      const among = file.startsWith(survey.root) ? platformsAt(file.slice(survey.root.length).replace(/^\//, "")) : []
      const stem = stems.at(-1) ?? ""
      if (
        isOnDevice &&
        (setup.layout !== standard || survey.gamesCalled(stem).some((game) => platformsAt(game) === among))
      )
        continue
      if (among.length > 0) seek(among, stem)
      else if (setup.layout !== standard) anywhere.add(stem)
    }
    const seekIn = (platform: string, name: string) =>
      seek(
        platforms.filter(({ fs_slug }) => fs_slug === platform),
        name,
      )
    for (const { rom, places } of wanted) {
      for (const { stem } of places) seekGames(stem)
      if (rom.missing_from_fs) seekIn(rom.platform_fs_slug, rom.fs_name_no_ext)
    }
    // A ROM that seems renamed may be a copy of the one that the record meant.
    for (const entry of first.known) {
      const [was, is] = [entry.identity, found.get(entry.rom_id)?.identity]
      if (was && is && was.name !== is.name && !isProven(entry, input)) seekIn(was.platform, stemOf(nameOf(was.name)))
    }
    for (const [platform, stems] of names) {
      yield* forEachCandidate(romm, platform, "fs_name_no_ext", stems, note, { with_files: true })
    }
    // MinUI keeps the game's extension in the stem, and a search matches any part of a name.
    for (const stem of anywhere) {
      yield* Stream.runForEach(candidates(romm, searchTermOf(stem)), (rom) => Effect.sync(() => note(rom)))
    }

    // A file that one of these would save to may be that of the ROM that it has replaced.
    const index = indexRoms(input, [...found.values()])
    const stems = new Set(wanted.map(({ rom }) => `${rom.platform_slug}/${rom.fs_name_no_ext}`))
    const contested = liveEntries(input).filter(
      ({ file, game }) =>
        claimantsOf(file, index).length > 0 ||
        (game !== undefined && stems.has(`${game.platform_slug}/${stemOf(nameOf(game.file))}`)),
    )
    yield* getAll(contested.map(({ rom_id }) => rom_id))
    return [...found.values()]
  })
