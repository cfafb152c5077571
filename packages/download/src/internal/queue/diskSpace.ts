import * as FileSystem from "@effect/platform/FileSystem"
import * as Path from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { Disk, type Limits } from "#storage/shared/Disk"
import * as FreeSpace from "#storage/shared/FreeSpace"
import * as Download from "../../Download.js"
import { DiskFull } from "../../DownloadError.js"
import { monotonicMillis } from "../../shared/Speed.js"
import { type Entry, hasEnded, isActive, isPending } from "./entry.js"
import { Tally } from "./tally.js"

/** Counts new jobs against the free space on their disks, or fails and counts none. The result takes them out again. */
export type Reserve = (entries: ReadonlyArray<Entry>) => Effect.Effect<() => void, DiskFull, Download.Services>

/** How long a reading of free space, or of which disk a folder is on, is trusted. */
const trustMillis = 2000

/** A lock and a record for each of the downloads that run or finish at once by default. */
const mostSideFiles = 16

/** The jobs on one disk. */
class Volume {
  /** Jobs counted at full size, although a part or the whole of the file may be there. */
  readonly unmeasured = new Set<Entry>()
  readonly tally: Tally
  /** Free bytes, less those that the jobs still need. */
  spare = Number.NEGATIVE_INFINITY
  /** The folders that the jobs have yet to make. */
  newFolders = 0

  constructor(readonly limits: Limits) {
    this.tally = new Tally((entry) => {
      if (isActive(entry.state) || hasEnded(entry.state)) this.unmeasured.delete(entry)
    }, limits)
  }

  /** The space that the jobs need: on a disk with large clusters, for their folders and side files too. */
  get needed(): number {
    const { cluster } = this.limits
    const { counts, left, running } = this.tally
    if (cluster === 1 || left === 0) return left
    return left + cluster * (this.newFolders + Math.min(2 * (counts.Queued + running), mostSideFiles))
  }
}

/** Accounts for free space. Files are looked at only when the sizes alone do not fit. */
export const makeReserve: Effect.Effect<Reserve, never, Disk | FileSystem.FileSystem | Path.Path> = Effect.gen(
  function* () {
    const disk = yield* Disk
    const fs = yield* FileSystem.FileSystem
    const path = yield* Path.Path
    const clock = yield* Effect.clock
    const byDevice = new Map<number | undefined, Volume>()
    const byFolder = new Map<string, Volume>()
    let trustedUntil = Number.NEGATIVE_INFINITY

    const forgetOldReadings = (): void => {
      const now = monotonicMillis(clock)
      if (now < trustedUntil) return
      trustedUntil = now + trustMillis
      byFolder.clear()
      for (const volume of byDevice.values()) {
        volume.spare = Number.NEGATIVE_INFINITY
        volume.newFolders = 0
      }
    }

    const volumeOf = (folder: string): Effect.Effect<Volume> =>
      Effect.gen(function* () {
        const known = byFolder.get(folder)
        if (known !== undefined) return known
        const device = Option.getOrUndefined(yield* Effect.option(fs.stat(folder)))?.dev
        const parent = path.dirname(folder)
        const inherits = device === undefined && parent !== folder
        const limits = Effect.provideService(FreeSpace.limits(folder), Disk, disk)
        const volume = inherits ? yield* volumeOf(parent) : (byDevice.get(device) ?? new Volume(yield* limits))
        if (inherits) volume.newFolders++
        else byDevice.set(device, volume)
        byFolder.set(folder, volume)
        return volume
      })

    const measure = (volume: Volume, entry: Entry): Effect.Effect<void, never, Download.Services> =>
      Effect.gen(function* () {
        const { destination, force, size = 0 } = entry.request
        const existing = yield* Effect.option(fs.stat(destination))
        const isThere = !force && Option.exists(existing, (info) => Number(info.size) === size)
        const held = isThere ? size : yield* Effect.orElseSucceed(Download.partial(destination), () => 0)
        if (volume.unmeasured.delete(entry)) entry.setReceived(Math.min(held, size), entry.total)
      })

    const commonFolder = (entries: ReadonlyArray<Entry>): string =>
      entries
        .map((entry) => path.dirname(entry.request.destination))
        .reduce((common, folder) => {
          let shared = common
          while (!`${folder}${path.sep}`.startsWith(path.join(shared, path.sep)) && shared !== path.dirname(shared)) {
            shared = path.dirname(shared)
          }
          return shared
        })

    const check = (volume: Volume, entries: ReadonlyArray<Entry>): Effect.Effect<void, DiskFull, Download.Services> =>
      Effect.gen(function* () {
        yield* volume.tally.readProgress
        const before = volume.needed
        for (const entry of entries) {
          entry.join(volume.tally)
          volume.unmeasured.add(entry)
        }
        volume.spare -= volume.needed - before
        if (volume.spare >= 0 || !entries.some((entry) => isPending(entry.state))) return

        const directory = commonFolder(entries)
        const free = Effect.provideService(FreeSpace.available(directory), Disk, disk)
        let available = yield* free
        if (volume.needed > available) {
          const options = { concurrency: 8, discard: true } as const
          yield* Effect.forEach([...volume.unmeasured], (entry) => measure(volume, entry), options)
          yield* volume.tally.readProgress
          available = yield* free
        }
        volume.spare = available - volume.needed
        if (volume.spare < 0) return yield* new DiskFull({ directory, needed: volume.needed, available })
      })

    return (entries) =>
      Effect.gen(function* () {
        forgetOldReadings()
        const groups = new Map<Volume, Array<Entry>>()
        for (const entry of entries) {
          if (!entry.total) continue
          const folder = path.dirname(entry.request.destination)
          const volume = byFolder.get(folder) ?? (yield* volumeOf(folder))
          const group = groups.get(volume) ?? []
          group.push(entry)
          groups.set(volume, group)
        }
        const release = (): void => {
          for (const [volume, group] of groups) {
            for (const entry of group) {
              entry.leave(volume.tally)
              volume.unmeasured.delete(entry)
            }
          }
        }
        yield* Effect.forEach(groups, ([volume, group]) => check(volume, group), { discard: true }).pipe(
          Effect.onError(() => Effect.sync(release)),
        )
        return release
      })
  },
)
