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
import { type RomNames, romNamesOf } from "#library/shared/Game"
import { nameOf, stemOf } from "#library/shared/Paths"
import { standard } from "../../SaveLayout.js"
import { endingsOf, isSharedCard, keyOf, platformFolder, topOf } from "../names.js"
import { claimantsOf, liveEntries } from "../pair/owners.js"
import { isReadFor, type LocalSetup } from "../pair/places.js"
import { indexRoms, type PairingInput } from "../pair/romIndex.js"
import { belongsTo, isOtherClients, mainSlotFor } from "../pair/slots.js"
import type { Entry } from "../record.js"
import { slotKey } from "../server.js"

const stemsOf = (file: string): ReadonlyArray<string> =>
  endingsOf(file).map((ending) => nameOf(file).slice(0, -ending.length))

/** Whether an entry of the record holds as it is, so that its ROM need not be looked up. */
const isCurrent = ({ file, game, games }: Entry, setup: LocalSetup): boolean =>
  game === undefined
    ? setup.layout === standard && !setup.survey.hasGames
    : (setup.launched.get(game.rom_id) ?? game.file) === game.file &&
      (setup.survey.find(game.file) !== undefined || games === setup.survey.fingerprint) &&
      isReadFor(game, file, setup)

/** The ROMs whose entries are out of date, or that have a slot for which there is no file yet. */
const unsettledRoms = (input: PairingInput): ReadonlyArray<number> => {
  const live = liveEntries(input)
  const slots = new Set(live.map(slotKey))
  const withFiles = new Set(live.map(({ rom_id }) => rom_id))
  const unpaired = input.latest.filter(
    (save) =>
      !slots.has(slotKey(save)) &&
      (belongsTo(mainSlotFor(input, save.rom_id, []), save) || (isOtherClients(save) && !withFiles.has(save.rom_id))),
  )
  return [...live.filter((entry) => !isCurrent(entry, input.setup)), ...unpaired].map(({ rom_id }) => rom_id)
}

/** Every ROM that could own a save or compete for one. With `chosen`, only the saves of those ROMs count. */
export const findRoms = (
  input: PairingInput,
  platforms: ReadonlyArray<Platform>,
  chosen: ReadonlySet<number>,
): Effect.Effect<ReadonlyArray<RomNames>, RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { setup } = input
    const { survey } = setup
    const found = new Map<number, RomNames>()
    const note = (rom: Roms.Rom) => void found.set(rom.id, romNamesOf(rom))

    // A user may still have saves of a ROM that they can no longer see. A chosen id, though, may be mistyped.
    const withSaves = new Set(input.latest.map(({ rom_id }) => rom_id))
    const getAll = (ids: Iterable<number>) =>
      Effect.forEach(
        [...new Set(ids)].filter((id) => !found.has(id)),
        (id) =>
          Effect.catchIf(
            Effect.map(romm.call(UnusableRom.get(id)), note),
            ({ _tag }) => _tag === "NotFound" && withSaves.has(id),
            () => Effect.void,
          ),
        { concurrency: 4, discard: true },
      )
    yield* getAll(chosen.size > 0 ? chosen : unsettledRoms(input))

    const live = liveEntries(input)
    const paired = new Set(live.map(({ file }) => file))
    const { locals, namesakesOf } = indexRoms(input, [...found.values()])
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
    const accounted = new Set(wanted.flatMap(({ files, places }) => [...files, ...places.map(({ game }) => game.file)]))
    const seekGames = (stem: string) => {
      const games = survey.gamesCalled(stem)
      for (const game of games) if (!accounted.has(game)) seek(platformsAt(game), stemOf(nameOf(game)))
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
    for (const { rom, places } of wanted) {
      for (const { stem } of places) seekGames(stem)
      if (rom.missing_from_fs)
        seek(
          platforms.filter(({ fs_slug }) => fs_slug === rom.platform_fs_slug),
          rom.fs_name_no_ext,
        )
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
    const contested = live.filter(
      ({ file, game }) =>
        claimantsOf(file, index).length > 0 ||
        (game !== undefined && stems.has(`${game.platform_slug}/${stemOf(nameOf(game.file))}`)),
    )
    yield* getAll(contested.map(({ rom_id }) => rom_id))
    return [...found.values()]
  })
