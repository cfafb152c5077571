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
import { standard } from "../SaveLayout.js"
import { slotKey } from "./history.js"
import { endingsOf, isSharedCard, keyOf, platformFolder } from "./names.js"
import { claim, isCurrent, namesakesIn } from "./owners.js"
import { belongsTo, isOtherClients, mainSlotFor, type PairingInput, standingEntries } from "./pairing.js"
import { localRomOf } from "./places.js"

const stemsOf = (file: string): ReadonlyArray<string> =>
  endingsOf(file).map((ending) => nameOf(file).slice(0, -ending.length))

/** The ROMs whose entries are out of date, or that have a slot for which there is no file yet. */
const unsettledRoms = (input: PairingInput): ReadonlyArray<number> => {
  const standing = standingEntries(input)
  const slots = new Set(standing.map(slotKey))
  const withFiles = new Set(standing.map(({ rom_id }) => rom_id))
  const unpaired = input.latest.filter(
    (stored) =>
      !slots.has(slotKey(stored)) &&
      (belongsTo(mainSlotFor(input, stored.rom_id, []), stored) ||
        (isOtherClients(stored) && !withFiles.has(stored.rom_id))),
  )
  return [...standing.filter((entry) => !isCurrent(entry, input.scene)), ...unpaired].map(({ rom_id }) => rom_id)
}

/** Every ROM that could own a save or compete for one. With `chosen`, only the saves of those ROMs count. */
export const findRoms = (
  input: PairingInput,
  platforms: ReadonlyArray<Platform>,
  chosen: ReadonlySet<number>,
): Effect.Effect<ReadonlyArray<RomNames>, RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { scene } = input
    const { survey } = scene
    const found = new Map<number, RomNames>()
    const note = (rom: Roms.Rom) => void found.set(rom.id, romNamesOf(rom))
    const localRoms = () => Arr.getRights([...found.values()].map((rom) => localRomOf(rom, scene)))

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

    const standing = standingEntries(input)
    const paired = new Set(standing.map(({ file }) => file))
    const wanted = localRoms()
    const namesakesOf = namesakesIn(wanted, scene)
    const files = survey.saves.filter(
      (file) => !paired.has(file) && !isSharedCard(file) && (chosen.size === 0 || namesakesOf(file).length > 0),
    )

    /** By platform, the names that the ROMs to find have, less their extensions. */
    const names = new Map(platforms.map((platform) => [platform, new Set<string>()]))
    const inFolder = Arr.groupBy(
      platforms,
      ({ fs_slug }) => `/${keyOf(platformFolder(fs_slug, scene) ?? "", scene.rules)}`,
    )
    const platformsAt = (path: string) => inFolder[`/${keyOf(path.split("/")[0] ?? "", scene.rules)}`] ?? []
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
        (scene.layout !== standard || survey.gamesCalled(stem).some((game) => platformsAt(game) === among))
      )
        continue
      if (among.length > 0) seek(among, stem)
      else if (scene.layout !== standard) anywhere.add(stem)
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
    const claimantsOf = namesakesIn(localRoms(), scene)
    const stems = new Set(wanted.map(({ rom }) => `${rom.platform_slug}/${rom.fs_name_no_ext}`))
    const contested = standing.filter(
      ({ file, game }) =>
        claimantsOf(file).some((local) => claim(local, file, scene)) ||
        (game !== undefined && stems.has(`${game.platform_slug}/${stemOf(nameOf(game.file))}`)),
    )
    yield* getAll(contested.map(({ rom_id }) => rom_id))
    return [...found.values()]
  })
