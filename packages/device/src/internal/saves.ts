/** A device's saves: the options that its profile and its state give a save sync, and that part of its own sync. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as SaveLayout from "#saves/SaveLayout"
import * as SaveSync from "#saves/SaveSync"
import type { Device, Event, PartError, Services, SyncOptions, saveOptions } from "../Device.js"
import { openNotes } from "./notes.js"
import * as State from "./state.js"

const layoutOf = ({ frontend, paths, retroarch }: Device, cores?: Readonly<Record<string, string>>) =>
  retroarch === undefined
    ? Effect.succeed(frontend.saveLayout(paths.saves))
    : SaveLayout.fromRetroArch(retroarch, { cores })

/** The server knows nothing of the playlists that join its ROMs, so a save sync has to be told of them. */
export const launchedIn = ({ playlists }: State.State): ReadonlyArray<readonly [number, string]> =>
  Array.from(playlists.entries, ([path, { rom }]) => [rom, path] as const)

export const saveOptionsOf: typeof saveOptions = (device, options) =>
  Effect.gen(function* () {
    const state = yield* State.read(device)
    const folders = { ...device.profile.folders, ...Object.fromEntries(state.folders) }
    const launched = new Map(launchedIn(state))
    const deviceName = device.profile.name ?? (yield* openNotes(device, false)).get().name
    return {
      directory: device.paths.games,
      layout: yield* layoutOf(device, options?.cores),
      folders,
      launched,
      deviceName,
    }
  })

/** The two moments at which a device's sync may sync its saves. */
export interface Saves {
  /**
   * Once a game has left, a save that was never synced could pass for a namesake's. So saves are synced before games are
   * removed. This reports only transfers, since the sync at the end meets everything else again.
   */
  readonly beforeRemovals: Stream.Stream<Event, never, Services>
  readonly atEnd: Stream.Stream<Event, PartError, Services>
}

export const savesOf = (device: Device, cores: SyncOptions["cores"], options: Partial<SaveSync.Options>): Saves => {
  const transferred = new Set<string | undefined>()
  const sync = (options: Partial<SaveSync.Options>, isReported: (outcome: SaveSync.Outcome) => boolean) =>
    Effect.map(layoutOf(device, cores), (layout) =>
      SaveSync.events({ ...options, layout, directory: device.paths.games, presentOnly: true }),
    ).pipe(
      Stream.unwrap,
      Stream.filter(isReported),
      Stream.map((outcome): Event => ({ _tag: "Save", outcome })),
    )
  const { deviceName, folders, launched } = options
  const early = sync({ deviceName, folders, launched }, ({ _tag, path }) => {
    const isTransfer = _tag === "Uploaded" || _tag === "Downloaded"
    if (isTransfer) transferred.add(path)
    return isTransfer
  })
  return {
    beforeRemovals: Stream.catchAll(early, () => Stream.empty),
    atEnd: sync(options, ({ _tag, path }) => _tag !== "Unchanged" || !transferred.has(path)),
  }
}
