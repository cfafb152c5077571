/** Tells that a folder which a sync has filled is gone, as when its card is not mounted. Only the device can know that. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type * as Mirror from "#mirror/Mirror"
import type { MirrorError } from "#mirror/MirrorError"
import { emptyFolder } from "#mirror/shared/Refusals"
import type { Disk } from "#storage/shared/Disk"
import type { Device } from "../Device.js"
import { exists } from "./files.js"
import type { Notes, OpenNotes } from "./notes.js"
import type { State } from "./state.js"

type Place = keyof Notes["filled"]

/** A card is mounted at another place next time, so a folder on it is noted by its path from the device's. */
const keyOf = ({ directory, paths }: Device, place: Place) =>
  Effect.map(Path, ({ relative }) =>
    relative(directory, paths[place]).startsWith("..") ? paths[place] : relative(directory, paths[place]),
  )

/** Fails if the folder holds neither its ledger nor any file that is known to have been there. */
export const refuseVanished = (
  device: Device,
  place: Place,
  { filled }: Notes,
  { lists }: State,
): Effect.Effect<void, MirrorError, FileSystem | Path> =>
  Effect.gen(function* () {
    const [{ join }, folder, noted] = [yield* Path, device.paths[place], filled[place]]
    // A profile that names another folder asks for that one to be filled.
    if (noted !== undefined && noted.folder !== (yield* keyOf(device, place))) return
    const names = yield* Effect.orElseSucceed((yield* FileSystem).readDirectory(join(folder, ".romm")), () => [])
    if (names.some((name) => /^mirror-.*\.jsonl$/.test(name))) return
    const listed = place === "games" ? [...lists.values()].flat().map(({ game }) => game) : []
    const known = [...(noted?.files ?? []), ...listed]
    if (known.length === 0 || (yield* Effect.exists(known, (file) => exists(join(folder, file))))) return
    return yield* emptyFolder(`${folder} held this device's ${place}, and now holds none`)
  })

/** Notes a few of the files that a mirror leaves in its folder, however it ends. */
export const notingFiles =
  (device: Device, place: Place, notes: OpenNotes) =>
  <E, R>(events: Stream.Stream<Mirror.Event, E, R>): Stream.Stream<Mirror.Event, E, R | Disk | Path> => {
    const paths: Array<string> = []
    const add = (event: Mirror.Event): Mirror.Event => {
      const steps = event._tag === "Planned" ? event.plan.steps.filter(({ _tag }) => _tag === "Keep") : []
      if (event._tag === "Done" && ["Download", "Move", "Playlist"].includes(event.step._tag)) steps.push(event.step)
      for (const { path } of steps) paths.push(path)
      return event
    }
    const note = Effect.gen(function* () {
      if (paths.length === 0) return
      const filled = { folder: yield* keyOf(device, place), files: paths.sort().slice(0, 20) }
      yield* notes.change({ filled: { ...notes.get().filled, [place]: filled } })
    })
    return Stream.ensuring(Stream.map(events, add), note)
  }
