/** A sync from start to end: games, firmware, covers, lists, saves. */
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Platforms from "#client/generated/Platforms"
import * as RommClient from "#client/RommClient"
import { Disk } from "#download/Disk"
import { DiskFailed, Locked } from "#download/DownloadError"
import * as Mirror from "#mirror/Mirror"
import * as SaveLayout from "#saves/SaveLayout"
import * as SaveSync from "#saves/SaveSync"
import type { Device, Event, Part, PartError, Services, SyncError, SyncOptions, saveOptions } from "../Device.js"
import { syncCovers } from "./covers.js"
import { syncPlaylists } from "./discs.js"
import { exists, pathOf } from "./files.js"
import { chooseFolders } from "./folders.js"
import { Games } from "./games.js"
import { syncLists } from "./lists.js"
import { lookUp } from "./platforms.js"
import * as State from "./state.js"

const layoutOf = ({ frontend, paths, retroarch }: Device, cores?: Readonly<Record<string, string>>) =>
  retroarch === undefined
    ? Effect.succeed(frontend.saveLayout(paths.saves))
    : SaveLayout.fromRetroArch(retroarch, { cores })

/** The server knows nothing of the playlists that join its ROMs, so a save sync has to be told of them. */
const launchedIn = ({ playlists }: State.State) => new Map(Array.from(playlists, ([path, { rom }]) => [rom, path]))

/** `Device.saveOptions`. */
export const saveOptionsOf: typeof saveOptions = (device, options) =>
  Effect.gen(function* () {
    const { state } = yield* State.load(device.directory)
    const folders = { ...device.profile.folders, ...Object.fromEntries(state.folders) }
    const launched = launchedIn(state)
    return { directory: device.paths.games, layout: yield* layoutOf(device, options?.cores), folders, launched }
  })

const lock = ({ directory }: Device) =>
  Effect.gen(function* () {
    yield* (yield* Disk).lock((yield* Path).join(directory, ".romm", "device.lock"))
  }).pipe(
    Effect.mapError((cause) =>
      cause._tag === "Locked"
        ? new Locked({ path: directory, holder: cause.holder })
        : new DiskFailed({ path: directory, detail: cause.description ?? cause.message, cause }),
    ),
  )

/** Runs a sync, telling `emit` of each event. */
export const sync = (
  device: Device,
  { dryRun = false, saves = true, cores, verify, queueWindow, ...forSaves }: SyncOptions,
  emit: (event: Event) => void,
): Effect.Effect<void, SyncError, Services> =>
  Effect.gen(function* () {
    const { frontend, paths, profile } = device
    const { prune = true, regions, selection } = profile
    const { join } = yield* Path
    if (!dryRun) yield* lock(device)
    const { save, state } = yield* State.load(device.directory)
    const platforms = yield* RommClient.call(Platforms.list())
    const chosen = yield* chooseFolders(device, platforms, state.folders)
    const folders = Object.fromEntries(chosen)

    /** Runs a part to its end, and says whether it got there. A full card must not keep the saves from going up. */
    const runPart = <A>(part: Part, events: Stream.Stream<A, PartError, Services>, each: (event: A) => void) =>
      Effect.match(
        Stream.runForEach(events, (event) => Effect.sync(() => each(event))),
        {
          onSuccess: () => true,
          onFailure: (error) => {
            emit({ _tag: "Failed", part, error })
            return false
          },
        },
      )

    const mirrored = new Games()
    const mirror = Mirror.run({
      ...{ directory: paths.games, selection, folders, regions, prune, dryRun, verify, queueWindow },
      ...{ quick: true, matchNames: true, playlistFolders: frontend.playlistFolders },
      onRom: (rom) => mirrored.addRom(rom),
    })
    const isMirrored = yield* runPart("games", mirror, (event) => {
      mirrored.addEvent(event)
      emit({ _tag: "Games", event })
    })
    const games = isMirrored ? mirrored.present : []

    const restOfGames = Effect.gen(function* () {
      const selected = mirrored.platforms
      const used = platforms.filter(({ fs_slug }) => selected.has(fs_slug))
      for (const { fs_slug, slug } of used) {
        const folder = chosen.get(fs_slug)
        if (folder === undefined) emit({ _tag: "UnknownPlatform", slug, folder: fs_slug })
        else state.folders.set(fs_slug, folder)
      }

      const folderOf = ({ fs_slug, slug }: Platforms.Platform) =>
        [fs_slug, lookUp(frontend.firmwareFolders, slug) ?? ""] as const
      const firmware = {
        directory: paths.firmware,
        platforms: Object.fromEntries(used.map(folderOf)),
        prune,
        dryRun,
        verify,
      }
      if (used.some(({ firmware_count }) => firmware_count > 0) || (yield* exists(join(paths.firmware, ".romm")))) {
        yield* runPart("firmware", Mirror.runFirmware(firmware), (event) => emit({ _tag: "Firmware", event }))
      }

      const leaving = new Set(
        mirrored.steps.flatMap((step) => (step._tag === "Remove" ? step.path : step._tag === "Move" ? step.from : [])),
      )
      const isGone = (game: string) =>
        dryRun && leaving.has(game) ? Effect.succeed(true) : Effect.negate(exists(join(paths.games, game)))
      const mirroredRun = { device, state, games, dryRun, isGone, emit }
      const run = { ...mirroredRun, games: yield* syncPlaylists(mirroredRun) }
      yield* syncLists(run, yield* syncCovers(run))
    })
    // An interrupted sync must still know which covers and entries are its own.
    const storeState = Effect.catchAll(dryRun ? Effect.void : save, (error) =>
      Effect.sync(() => emit({ _tag: "Failed", part: "lists", error })),
    )
    if (isMirrored) yield* Effect.ensuring(restOfGames, storeState)

    if (!saves) return
    const launched = new Map([...launchedIn(state), ...games.map((game) => [game.rom.id, pathOf(game)] as const)])
    const outcomes = Effect.map(layoutOf(device, cores), (layout) =>
      SaveSync.events({ directory: paths.games, layout, folders, launched, presentOnly: true, dryRun, ...forSaves }),
    )
    yield* runPart("saves", Stream.unwrap(outcomes), (outcome) => emit({ _tag: "Save", outcome }))
  }).pipe(Effect.scoped, Effect.withSpan("Device.sync", { captureStackTrace: false }))
