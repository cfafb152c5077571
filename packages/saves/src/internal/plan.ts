/** The first half of a sync: reads the device, finds its games' ROMs, and pairs files with slots. */
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Platforms from "#client/generated/Platforms"
import { RommClient } from "#client/RommClient"
import { findPlatforms } from "#client/shared/PlatformLookup"
import { findGame } from "#library/shared/FindGame"
import type { RomNames } from "#library/shared/Game"
import { foldersOf } from "#library/shared/PlatformFolders"
import { standard } from "../SaveLayout.js"
import type { Options, Services, SyncError } from "../SaveSync.js"
import type { Skip } from "./advice.js"
import { matches } from "./decide.js"
import { findRoms } from "./findRoms.js"
import type { Folder } from "./folder.js"
import type { Listing, Stored } from "./history.js"
import { companionExtensions, folderSaveOf, keyOf, mainExtensions, mainSlotOf, platformFolder } from "./names.js"
import { claim, successorOf } from "./owners.js"
import { type Pair, pairUp, standingEntries } from "./pairing.js"
import { localRomOf, type Scene } from "./places.js"
import type { Device, Entry } from "./record.js"
import { type Survey, survey } from "./survey.js"

/** What a sync has opened. */
export interface Opened {
  readonly folder: Folder
  readonly device: Device
  readonly listing: Listing
}

/** The work of a sync. */
export interface Plan {
  readonly pairs: ReadonlyArray<Pair>
  readonly skips: ReadonlyArray<Skip>
  readonly survey: Survey
  /** Whether a ROM is a part of this sync. */
  readonly isChosen: (rom_id: number) => boolean
}

const topOf = (file: string): string => file.split("/")[0] ?? ""

/** The ROM of a game's path. Only the record knows a game that the server has since renamed. */
export const romAt = (
  path: string,
  { folder, device }: Opened,
  { folders, launched = new Map() }: Options,
): Effect.Effect<{ readonly rom_id: number; readonly file: string }, SyncError, RommClient | Path> =>
  Effect.gen(function* () {
    const file = folder.fileOf((yield* Path).resolve(path))
    const given = [...launched].find(([, each]) => folder.fileOf(each) === file)?.[0]
    if (given !== undefined) return { rom_id: given, file }
    const known = device.entries.findLast(({ game }) => game?.file === file)
    return yield* findGame(path, { directory: folder.pathOf(""), folders }).pipe(
      Effect.catchTag("InvalidSelection", (error) =>
        known === undefined ? Effect.fail(error) : Effect.succeed({ rom_id: known.rom_id, file }),
      ),
    )
  })

/**
 * The first release kept an entry for each slot that a file was synced in, and not which came last. The file's content
 * tells, unless it has changed since.
 */
const withoutDoubles = ({ folder, device, listing }: Opened, slot: string | undefined) =>
  Effect.gen(function* () {
    const stale = new Set<Entry>()
    const doubtful: Array<Entry> = []
    const filled = device.entries.filter((entry) => listing.historyOf(entry).length > 0)
    for (const entries of Object.values(Arr.groupBy(filled, ({ file }) => `/${file}`))) {
      const slotOf = (entry: Entry) => mainSlotOf(entry.slot, entry.file)
      if (new Set(entries.map(slotOf)).size === 1) continue
      const local = yield* Effect.orElseSucceed(folder.read(entries[0].file), () => undefined)
      const isHeld = ({ base, pending }: Entry) =>
        local !== undefined && (matches(local, base?.hash) || matches(local, pending))
      const last = entries.findLast(isHeld) ?? entries.find((entry) => slotOf(entry) === slot)
      if (last === undefined && local !== undefined) doubtful.push(entries[0])
      for (const entry of entries) if (entry !== (last ?? entries[0])) stale.add(entry)
    }
    return { known: device.entries.filter((entry) => !stale.has(entry)), doubtful }
  })

/**
 * The ROMs of a sync that names some: those, and any that has replaced one of them or that one of them has replaced.
 * `taken` holds the files that a named game reads, but that are another ROM's.
 */
const scopeOf = (
  named: ReadonlySet<number>,
  pairs: ReadonlyArray<Pair>,
  roms: ReadonlyArray<RomNames>,
  scene: Scene,
) => {
  const locals = Arr.getRights(roms.map((rom) => localRomOf(rom, scene)))
  const successions = locals.flatMap((gone) =>
    Arr.fromNullable(successorOf(gone, locals)).map((heir) => [gone.rom.id, heir.rom.id]),
  )
  const chosen = new Set([...named, ...successions.filter((ids) => ids.some((id) => named.has(id))).flat()])
  const isChosen = (rom_id: number) => named.size === 0 || chosen.has(rom_id)
  const own = locals.filter(({ rom }) => named.has(rom.id))
  const taken = pairs
    .filter(({ rom_id, file }) => !isChosen(rom_id) && own.some((local) => claim(local, file, scene)))
    .map(({ file }): Skip => ({ file, roms: [...named], problem: "NameTaken" }))
  return { isChosen, taken }
}

/** Pairs the saves that `options` choose. */
export const makePlan = (
  opened: Opened,
  options: Options,
  restore?: Stored,
): Effect.Effect<Plan, SyncError, Services> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { folder, listing } = opened
    const { rules } = folder
    const { layout = standard, slot, presentOnly } = options
    const platforms = yield* romm.call(Platforms.list())
    const { known, doubtful } = yield* withoutDoubles(opened, slot)
    const games = yield* Effect.forEach(options.games ?? [], (path) => romAt(path, opened, options))
    const remembered = new Map(known.flatMap(({ game }) => (game ? [[game.rom_id, game] as const] : [])))

    // One list of names may serve several servers, so a platform that this one lacks is no mistake.
    const given = Object.entries(options.folders ?? {}).filter(([slug]) =>
      Either.isRight(findPlatforms(platforms, [slug])),
    )
    const mapped = yield* foldersOf(Object.fromEntries(given), rules)
    // A platform stays in the folder that its games were last found in, while that folder is there.
    const tops = new Set(yield* folder.list("", false))
    const earlier = platforms.flatMap(({ fs_slug, slug }) => {
      const isOnly = platforms.every((other) => other.slug !== slug || other.fs_slug === fs_slug)
      const game = [...remembered.values()].findLast(
        (game) => game.platform_slug === slug && tops.has(topOf(game.folder)),
      )
      return isOnly && game !== undefined ? [[fs_slug, topOf(game.folder)] as const] : []
    })
    const naming = { rules, folders: new Map([...earlier, ...mapped]) }
    const platformFolders = new Set([
      ...platforms.flatMap(({ fs_slug }) => [naming, { rules }].flatMap((each) => platformFolder(fs_slug, each) ?? [])),
      ...[...games, ...remembered.values(), ...known.filter(({ game }) => !game)].map(({ file }) => topOf(file)),
    ])

    const extensions = new Set([
      ...mainExtensions,
      ...companionExtensions,
      ...(options.extensions ?? []).map((extension) => extension.replace(/^\./, "").toLowerCase()),
    ])
    const root = folder.fileOf(layout.directory ?? "")
    // The games' folder may be a home folder, which a game must not wait for unless its saves could lie anywhere in it.
    const staysInPlatform = ({ rom_id, file }: (typeof games)[number]) =>
      topOf(layout.locate({ rom_id, platform_slug: "", folder: topOf(file), file }, new Set()).folder ?? "") ===
      topOf(file)
    const isDeep = games.length === 0 || (root === "" && !games.every(staysInPlatform))
    const found = yield* survey(folder, { root, extensions, platforms: platformFolders, isDeep })
    const launched = new Map([
      ...[...(options.launched ?? [])].map(([rom_id, path]) => [rom_id, folder.fileOf(path)] as const),
      // A game's folder names the ROM, and leaves open which file is launched.
      ...games.filter(({ file }) => !found.isFolder(file)).map(({ rom_id, file }) => [rom_id, file] as const),
    ])
    const scene = { ...naming, layout, survey: found, launched, remembered }
    const input = { scene, slot, extensions, latest: listing.latest, known, presentOnly, restore }
    const named = new Set([...(options.roms ?? []), ...games.map(({ rom_id }) => rom_id)])
    const roms = yield* findRoms(input, platforms, named)
    const { pairs, unpaired } = pairUp(input, roms)

    const { isChosen, taken } = scopeOf(named, pairs, roms, scene)

    const inPlatforms = new Set([...platformFolders].map((name) => keyOf(name, rules)))
    const isOutside = (file = "") => layout === standard && !inPlatforms.has(keyOf(topOf(file), rules))
    const inDoubt = new Set(
      doubtful.filter((entry) => standingEntries(input).includes(entry)).map(({ rom_id }) => rom_id),
    )
    const skips: ReadonlyArray<Skip> = [
      ...unpaired.map(
        (skip): Skip =>
          ["NoRom", "Misplaced"].includes(`${skip.problem}`) && isOutside(skip.file)
            ? { ...skip, problem: "NoPlatform" }
            : skip,
      ),
      ...taken.filter(({ file }) => !unpaired.some((skip) => skip.file === file)),
      ...found.unsupported.map(
        (file): Skip => ({ file, problem: folderSaveOf(`${file}/`) ? "FolderSave" : "SharedCard" }),
      ),
      ...pairs
        .filter(({ rom_id }) => inDoubt.has(rom_id))
        .map(({ file, rom_id }): Skip => ({ file, rom_id, problem: "UnknownSlot" })),
    ]
    return {
      pairs: pairs.filter(({ rom_id }) => isChosen(rom_id) && !inDoubt.has(rom_id)),
      skips: skips.filter(({ rom_id = 0, roms = [] }) => [rom_id, ...roms].some(isChosen)),
      survey: found,
      isChosen,
    }
  })
