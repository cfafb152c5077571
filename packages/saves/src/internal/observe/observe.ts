/** The first stage of a sync: finds out which saves and games the server, the disk and the record hold. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Platforms from "#client/generated/Platforms"
import { RommClient } from "#client/RommClient"
import { findPlatforms } from "#client/shared/PlatformLookup"
import { isDisc } from "#library/shared/Discs"
import { asDisc } from "#library/shared/Game"
import { foldersOf } from "#library/shared/PlatformFolders"
import { type Game, standard } from "../../SaveLayout.js"
import type { Options, Services, SyncError } from "../../SaveSync.js"
import { matches } from "../decide/compare.js"
import type { Folder } from "../folder.js"
import { keyOf, mainSlotOf, platformFolder, saveExtensions, topOf } from "../names.js"
import { isProven } from "../pair/confirm.js"
import type { KnownRom } from "../pair/places.js"
import { indexRoms, type PairingInput } from "../pair/romIndex.js"
import { type Played, sessionsIn } from "../playSessions.js"
import { type Entry, readRecord, type SaveRecord, type StoredRecord } from "../record.js"
import { type Listing, listSaves } from "../server.js"
import { findRoms } from "./findRoms.js"
import { checkMounted } from "./mounted.js"
import { romAt } from "./romAt.js"
import { observeSharedFiles } from "./sharedFiles.js"
import { survey } from "./survey.js"

/** The public options, and what a restore and a play ask for beyond them. */
export interface SyncRequest extends Options, Pick<PairingInput, "restore"> {
  /** Set around a game. If true, also syncs the games whose play sessions are waiting. */
  readonly catchUp?: boolean
  /** Another folder in which such sessions may lie. */
  readonly sessionsAlsoIn?: string
}

/** Everything that a sync has read, apart from the content of saves. */
export interface Observation extends PairingInput {
  readonly record: StoredRecord
  readonly listing: Listing
  readonly roms: ReadonlyArray<KnownRom>
  readonly platformFolders: ReadonlySet<string>
  /** The entries of files that were synced in several slots, where it cannot be told which came last. */
  readonly slotUnknown: ReadonlyArray<Entry>
  /** The play sessions that wait to be sent. A session's `rom_id` is undefined if no ROM is its game. */
  readonly sessions: ReadonlyArray<Played & { readonly rom_id?: number; readonly problem?: string }>
}

const waitingSessions = Effect.fnUntraced(function* (
  folder: Folder,
  proven: ReadonlyArray<Entry>,
  request: SyncRequest,
) {
  const directories = new Set([folder.pathOf(""), request.sessionsAlsoIn ?? folder.pathOf("")])
  const ended = yield* Effect.forEach(directories, (each) => Effect.flatMap(sessionsIn(each), ({ ended }) => ended))
  const find = yield* Effect.cachedFunction((game: string) => romAt(game, folder, proven, request))
  return yield* Effect.forEach(ended.flat(), (played) =>
    find(played.game).pipe(
      Effect.map(({ rom_id }) => ({ ...played, rom_id })),
      Effect.catchTag("InvalidSelection", ({ message }) => Effect.succeed({ ...played, problem: message })),
    ),
  )
})

/**
 * Leaves each file with the entry of one slot. The first release kept an entry for each slot that a file was synced in,
 * and did not note which came last. The file's content tells, unless it has changed since.
 */
const oneSlotPerFile = Effect.fnUntraced(function* (folder: Folder, record: SaveRecord, listing: Listing, slot = "") {
  const stale = new Set<Entry>()
  const slotUnknown: Array<Entry> = []
  const slotOf = (entry: Entry) => mainSlotOf(entry.slot, entry.file)
  const filled = record.entries.filter((entry) => listing.historyOf(entry).length > 0)
  for (const entries of Object.values(Arr.groupBy(filled, ({ file }) => `/${file}`))) {
    if (new Set(entries.map(slotOf)).size === 1) continue
    const local = yield* Effect.orElseSucceed(folder.inspect(entries[0].file), () => undefined)
    const isHeld = ({ base, pending }: Entry) => matches(local, base?.hash) || matches(local, pending)
    const last = entries.findLast(isHeld) ?? entries.find((entry) => slotOf(entry) === slot)
    if (last === undefined && local !== undefined) slotUnknown.push(entries[0])
    for (const entry of entries) if (entry !== (last ?? entries[0])) stale.add(entry)
  }
  return { known: record.entries.filter((entry) => !stale.has(entry)), slotUnknown }
})

/** Finds each platform's folder: the one that the user names, or else the one that its games were last found in. */
const namingOf = Effect.fnUntraced(function* (
  folder: Folder,
  platforms: ReadonlyArray<Platforms.Platform>,
  remembered: ReadonlyArray<Game>,
  { folders = {} }: Options,
) {
  // One list of names may serve several servers, so a platform that this one lacks is no mistake.
  const given = Object.entries(folders).filter(([slug]) => Either.isRight(findPlatforms(platforms, [slug])))
  const mapped = yield* foldersOf(Object.fromEntries(given), folder.rules)
  const tops = new Set(yield* folder.list("", false))
  const earlier = platforms.flatMap(({ fs_slug, slug }) => {
    const isOnly = platforms.every((other) => other.slug !== slug || other.fs_slug === fs_slug)
    const game = remembered.findLast((game) => game.platform_slug === slug && tops.has(topOf(game.folder)))
    return isOnly && game !== undefined ? [[fs_slug, topOf(game.folder)] as const] : []
  })
  return { rules: folder.rules, folders: new Map([...earlier, ...mapped]) }
})

/** Of the launched paths, the playlists that discs on the device are named after, each with those discs. */
const playlistsAmong = (launched: ReadonlySet<string>, games: ReadonlyArray<string>) => {
  const sets = Arr.groupBy(launched.size > 0 ? games.filter(isDisc) : [], (game) => asDisc(game)?.playlist ?? "")
  return new Map(Object.entries(sets).filter(([playlist]) => launched.has(playlist)))
}

/** Reads the record, lists the server's saves and the device's files, and looks up the ROMs that they could be of. */
export const observe = (folder: Folder, request: SyncRequest): Effect.Effect<Observation, SyncError, Services> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { rules } = folder
    const { layout = standard, slot, presentOnly, restore } = request
    const record = yield* readRecord(folder)
    const listing = yield* listSaves(record.deviceId)
    const proven = record.entries.filter((entry) => isProven(entry, listing))
    const sessions = yield* waitingSessions(folder, proven, request)
    const platforms = yield* romm.call(Platforms.list())
    const { known, slotUnknown } = yield* oneSlotPerFile(folder, record, listing, slot)
    const played = sessions.flatMap((session) => (request.catchUp && "rom_id" in session ? [session.game] : []))
    const find = (paths: ReadonlyArray<string>) =>
      Effect.forEach(new Set(paths), (path) => romAt(path, folder, proven, request))
    const asked = yield* find(request.games ?? [])
    const games = [...(yield* find(played.filter((path) => !request.games?.includes(path)))), ...asked]

    const former = new Map([...Object.values(record.devices).flat(), ...known].map((entry) => [entry.file, entry]))
    const earlier = [...former.values()].flatMap(({ game }) => game ?? [])
    const naming = yield* namingOf(folder, platforms, earlier, request)
    const given = { rules, folders: new Map(Object.entries(request.folders ?? {})) }
    const platformFolders = new Set([
      ...Object.keys(request.folders ?? {}).flatMap((slug) => platformFolder(slug, given) ?? []),
      ...platforms.flatMap(({ fs_slug }) => [naming, { rules }].flatMap((each) => platformFolder(fs_slug, each) ?? [])),
      ...[...games, ...earlier, ...known.filter(({ game }) => !game)].map(({ file }) => topOf(file)),
    ])
    const extensions = saveExtensions(request.extensions)
    const root = folder.fileOf(layout.directory ?? "")
    // The games' folder may be a home folder, which a game must not wait for unless its saves could lie anywhere in it.
    const staysInPlatform = ({ rom_id, file }: (typeof games)[number]) =>
      topOf(layout.locate({ rom_id, platform_slug: "", folder: topOf(file), file }, new Set()).folder ?? "") ===
      topOf(file)
    const isDeep = games.length === 0 || (root === "" && !games.every(staysInPlatform))
    const found = yield* survey(folder, { root, extensions, platforms: platformFolders, isDeep })

    if (!request.allowEmptyFolder) yield* checkMounted(folder, root, [...former.keys()])

    const launched = new Map([
      ...[...(request.launched ?? [])].map(([rom_id, path]) => [rom_id, folder.fileOf(path)] as const),
      // A game's folder names the ROM, and leaves open which file is launched.
      ...games.filter(({ file }) => !found.isFolder(file)).map(({ rom_id, file }) => [rom_id, file] as const),
    ])
    const slugs = new Map([
      ...earlier.map(({ folder, platform_slug }) => [keyOf(topOf(folder), rules), platform_slug] as const),
      ...platforms.map(({ fs_slug, slug }) => [keyOf(platformFolder(fs_slug, naming) ?? "", rules), slug] as const),
    ])
    const slugIn = (top: string) => slugs.get(keyOf(top, rules)) ?? top
    const playlists = playlistsAmong(new Set(launched.values()), found.games)
    const setup = { ...naming, layout, survey: found, launched, playlists, slugIn, remembered: new Map<number, Game>() }
    const input = {
      ...{ ...listing, setup, slot, extensions, known, former, presentOnly, restore },
      named: new Set([...(request.roms ?? []), ...games.map(({ rom_id }) => rom_id)]),
      playing: new Set(asked.map(({ file }) => file)),
      sharedFiles: new Map(),
    }
    const roms = yield* findRoms(input, platforms)
    const witnesses = {
      sessions,
      isNamedWriter: request.catchUp === undefined,
      isFirstSync: Object.keys(record.devices).length === 0,
    }
    const sharedFiles = yield* observeSharedFiles(folder, indexRoms(input, roms), witnesses)
    return { ...input, sharedFiles, record, listing, roms, platformFolders, slotUnknown, sessions }
  })
