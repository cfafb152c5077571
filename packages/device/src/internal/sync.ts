/** A device's sync: the Streams of its parts, one after another. */
import { Path } from "@effect/platform/Path"
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Platforms from "#client/generated/Platforms"
import * as RommClient from "#client/RommClient"
import { pathOf } from "#library/shared/Game"
import * as Mirror from "#mirror/Mirror"
import type { Device, Event, Part, PartError, Services, SyncError, SyncOptions } from "../Device.js"
import { syncCovers } from "./covers.js"
import { exists } from "./files.js"
import { chooseFolders } from "./folders.js"
import { type GameOnDevice, MirroredGames } from "./games.js"
import { identitiesOf, withPresentIds } from "./listedGames.js"
import { syncLists } from "./lists.js"
import { openNotes } from "./notes.js"
import { findPinned } from "./pins.js"
import { lookUp } from "./platforms.js"
import { brokenPlaylists, syncPlaylists } from "./playlists.js"
import { openState, type Run } from "./run.js"
import { launchedIn, savesOf } from "./saves.js"
import type * as State from "./state.js"
import { notingFiles, refuseVanished } from "./vanishedFolders.js"

type Events<E = never> = Stream.Stream<Event, E, Services>

/** A part's failure is an event, and the next part goes on. A full card must not keep the saves from going up. */
const asPart = (part: Part, events: Events<PartError>): Events =>
  Stream.catchAll(events, (error) => Stream.succeed<Event>({ _tag: "Failed", part, error }))

const plansRemovals = (event: Mirror.Event): boolean =>
  event._tag === "Planned" && event.plan.steps.some(({ _tag }) => _tag === "Remove")

const syncFirmware = (
  { frontend, paths }: Device,
  used: ReadonlyArray<Platforms.Platform>,
  options: Omit<Mirror.FirmwareOptions, "directory" | "platforms">,
): Stream.Stream<Mirror.Event, PartError, Services> =>
  Effect.gen(function* () {
    const hasFirmware = used.some(({ firmware_count }) => firmware_count > 0)
    if (!hasFirmware && !(yield* exists((yield* Path).join(paths.firmware, ".romm")))) return Stream.empty
    const folders = used.map(({ fs_slug, slug }) => [fs_slug, lookUp(frontend.firmwareFolders, slug) ?? ""] as const)
    return Mirror.runFirmware({ ...options, directory: paths.firmware, platforms: Object.fromEntries(folders) })
  }).pipe(Stream.unwrap)

/** What the frontend shows of the mirrored games: their playlists, then their covers, and then the lists that name both. */
const syncFrontend = (
  run: Run,
  games: ReadonlyArray<GameOnDevice>,
  broken: ReadonlyArray<State.PlaylistEntry>,
): Events =>
  Effect.gen(function* () {
    const { join } = yield* Path
    const statuses = new Map<string, string>()
    const statusOf = (playlist: string) => statuses.get(join(run.device.paths.games, playlist))
    const playlists = Stream.tap(syncPlaylists(run, games, broken), ({ path, status }) =>
      Effect.sync(() => statuses.set(path, status)),
    )
    const coversAndLists = Effect.gen(function* () {
      const playable = games.filter((game) => !game.isJoined || statusOf(pathOf(game)) !== "failed")
      const isGone = (game: string) => (statusOf(game) === "removed" ? Effect.succeed(true) : run.isGone(game))
      const covers = yield* syncCovers({ ...run, isGone }, playable)
      return Stream.concat(covers.events, syncLists({ ...run, isGone }, playable, covers.paths))
    })
    return Stream.concat(playlists, Stream.unwrap(coversAndLists))
  }).pipe(Stream.unwrap)

export const sync = (
  device: Device,
  { dryRun = false, saves = true, cores, verify, queueWindow, keepLocal, allowMassRemoval, ...forSaves }: SyncOptions,
): Events<SyncError> =>
  Effect.gen(function* () {
    const { frontend, paths, profile } = device
    const { prune = true, regions } = profile
    const { allowEmptyFolder } = forSaves
    const { save, state, take } = yield* openState(device, dryRun)
    const notes = yield* openNotes(device, !dryRun)
    const platforms = yield* RommClient.call(Platforms.list())
    const chosen = yield* chooseFolders(device, platforms, state.folders)
    const folders = Object.fromEntries(chosen)
    const forMirrors = { prune, verify, dryRun, keepChanged: true, keepLocal, allowMassRemoval, allowEmptyFolder }
    const mirrored = new MirroredGames()
    const launched = new Map(launchedIn(state))

    /** Saves that were downloaded into an empty mount point would later pass for the card's. */
    let hasVanishedFolder = false
    const guarded = (place: "games" | "firmware", events: Stream.Stream<Mirror.Event, PartError, Services>) =>
      Stream.execute(allowEmptyFolder ? Effect.void : refuseVanished(device, place, notes.get(), state)).pipe(
        Stream.concat(notingFiles(device, place, notes)(events)),
        Stream.mapError((error) => {
          hasVanishedFolder ||= error._tag === "MirrorError" && error.option === "allowEmptyFolder"
          return error
        }),
      )

    const mirrorGames = Effect.gen(function* () {
      const pins = yield* findPinned(device, state, notes.get(), allowMassRemoval ?? false)
      yield* notes.change({ pins })
      const selection = { ...profile.selection, roms: profile.selection.roms?.map((id) => pins[id]?.id ?? id) }
      return Mirror.run({
        ...{ ...forMirrors, directory: paths.games, selection, folders, regions, queueWindow },
        ...{ quick: true, matchNames: true, playlistFolders: frontend.playlistFolders },
        onRom: (rom) => mirrored.addRom(rom),
      })
    }).pipe(Stream.unwrap)
    const { beforeRemovals, atEnd } = savesOf(device, cores, {
      ...{ ...forSaves, launched, dryRun },
      deviceName: forSaves.deviceName ?? profile.name ?? notes.get().name,
      // A half-scanned server lacks platforms whose games are still here.
      folders: { ...Object.fromEntries(state.folders), ...folders },
    })

    const games = Stream.flatMap(Stream.chunks(guarded("games", mirrorGames)), (chunk) => {
      for (const event of chunk) mirrored.addEvent(event)
      const events = Stream.fromChunk(Chunk.map(chunk, (event): Event => ({ _tag: "Games", event })))
      return saves && !dryRun && Chunk.some(chunk, plansRemovals) ? Stream.concat(events, beforeRemovals) : events
    })

    const afterGames = Effect.gen(function* () {
      const { join } = yield* Path
      const { leaving, moved, platforms: selected } = mirrored
      const { others, present } = mirrored.sortRoms()
      const isGone = (game: string) =>
        leaving.has(game) || others.has(game) ? Effect.succeed(true) : Effect.negate(exists(join(paths.games, game)))
      const lists = withPresentIds(state, present, notes.get().games, moved)
      const run = { device, state: { ...state, lists }, take, isGone }
      const noteGames = Effect.suspend(() => notes.change({ games: identitiesOf(state, present, notes.get().games) }))
      const broken = yield* brokenPlaylists(run, present)
      // A playlist's stored id may be another game's by now, and its own game may have another.
      const superseded = new Set([...broken.map(({ path }) => path), ...present.map(pathOf)])
      for (const [rom, path] of launched) if (superseded.has(path)) launched.delete(rom)
      for (const game of present) launched.set(game.rom.id, pathOf(game))

      const used = platforms.filter(({ fs_slug }) => selected.has(fs_slug))
      for (const [fs_slug, folder] of chosen) if (selected.has(fs_slug)) state.folders.set(fs_slug, folder)
      const unknown = used
        .filter(({ fs_slug }) => !chosen.has(fs_slug))
        .map(({ fs_slug, slug }): Event => ({ _tag: "UnknownPlatform", slug, folder: fs_slug }))
      const firmware = guarded("firmware", syncFirmware(device, used, forMirrors))
      yield* noteGames
      return Stream.fromIterable(unknown).pipe(
        Stream.concat(
          asPart(
            "firmware",
            Stream.map(firmware, (event): Event => ({ _tag: "Firmware", event })),
          ),
        ),
        Stream.concat(syncFrontend(run, present, broken)),
        Stream.concat(asPart("lists", Stream.execute(Effect.zipRight(save, noteGames)))),
      )
    }).pipe(Stream.unwrap)

    // If the games fail, what follows from them is left out.
    return Stream.concat(
      asPart("games", Stream.concat(games, afterGames)),
      Stream.suspend(() => (saves && !hasVanishedFolder ? asPart("saves", atEnd) : Stream.empty)),
    )
  }).pipe(Stream.unwrapScoped, Stream.withSpan("Device.sync", { captureStackTrace: false }))
