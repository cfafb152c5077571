/** Whether new files fit on their disks, together with the files that are queued there. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Iterable from "effect/Iterable"
import * as Option from "effect/Option"
import type { Limits } from "#storage/shared/Disk"
import * as FreeSpace from "#storage/shared/FreeSpace"
import * as Download from "../../Download.js"
import { DiskFull } from "../../DownloadError.js"
import type { Request } from "../../DownloadManager.js"
import { monotonicMillis } from "../../shared/Speed.js"
import type { Scheduler } from "./scheduler.js"
import { isPending, states, type TrackedJob, toTotal } from "./trackedJob.js"

type NewFile = Pick<Request, "destination" | "size" | "force">

/** Fails if files that are about to be queued do not fit. It must run exclusively. */
export type CheckSpace = (files: Iterable<NewFile>) => Effect.Effect<void, DiskFull>

/** How long a reading of free space, or of which disk a folder is on, is trusted. */
const trustMillis = 2000

/** A lock and a record for each of the downloads that run or finish at once by default. */
const mostSideFiles = 16

/** What was last read of one disk. */
interface Volume extends Limits {
  /** The free bytes, less those that the queue may need. */
  spare: number
  /** How many folders the files have yet to make. */
  newFolders: number
}

const heldBytes = Effect.fnUntraced(function* ({ destination, force, size = 0 }: NewFile) {
  const existing = yield* Effect.option((yield* FileSystem).stat(destination))
  if (!force && Option.exists(existing, (info) => Number(info.size) === size)) return size
  return Math.min(size, yield* Effect.orElseSucceed(Download.partial(destination), () => 0))
})

/** Makes the check of one manager. It looks at each file only when the sizes alone do not fit. */
export const makeCheckSpace = ({ listed, overall }: Scheduler): Effect.Effect<CheckSpace, never, Download.Services> =>
  Effect.gen(function* () {
    const services = yield* Effect.context<Download.Services>()
    const fs = yield* FileSystem
    const path = yield* Path
    const clock = yield* Effect.clock
    const byDevice = new Map<number | undefined, Volume>()
    const byFolder = new Map<string, Volume>()
    const measured = new WeakSet<TrackedJob>()
    let trustedUntil = Number.NEGATIVE_INFINITY

    const volumeOf = Effect.fnUntraced(function* (folder: string): Effect.fn.Return<Volume, never, Download.Services> {
      const known = byFolder.get(folder)
      if (known !== undefined) return known
      const device = Option.getOrUndefined(yield* Effect.option(fs.stat(folder)))?.dev
      const isNew = device === undefined && path.dirname(folder) !== folder
      const found = isNew ? yield* volumeOf(path.dirname(folder)) : byDevice.get(device)
      const volume = found ?? { ...(yield* FreeSpace.limits(folder)), spare: -1, newFolders: 0 }
      if (isNew) volume.newFolders++
      else byDevice.set(device, volume)
      byFolder.set(folder, volume)
      return volume
    })

    const commonFolder = (one: string, other: string): string => {
      const isCommon = one === other || `${other}${path.sep}`.startsWith(path.join(one, path.sep))
      return isCommon || one === path.dirname(one) ? one : commonFolder(path.dirname(one), other)
    }

    /** What is there of a file. A running job knows, and a waiting one is looked at only once. */
    const heldBy = (file: NewFile): Effect.Effect<number, never, Download.Services> => {
      const job = listed.get(file.destination)
      if (job?.request !== file) return heldBytes(file)
      if (job.state !== states.Queued || measured.has(job)) return Effect.succeed(job.received)
      measured.add(job)
      return Effect.tap(heldBytes(file), (held) => job.state === states.Queued && job.setReceived(held, job.total))
    }

    /** The space that the new files and the queue need on one disk, less what is there of each file. */
    const measure = Effect.fnUntraced(function* (volume: Volume, newFiles: Iterable<NewFile>) {
      const jobs = [...listed.values()].filter((job) => isPending(job.state))
      const announced = Iterable.flatMap(Iterable.filter(overall.backlogs, isPending), ({ expected, files }) =>
        Iterable.drop(expected, Iterable.size(expected) - files),
      )
      const all = Iterable.flatten([jobs.map((job) => job.request), announced, newFiles])
      const isOnVolume = ({ destination, size }: NewFile) =>
        Effect.map(volumeOf(path.dirname(destination)), (found) => found === volume && Boolean(toTotal(size)))
      const missing = (file: NewFile) =>
        Effect.map(heldBy(file), (held) => FreeSpace.taken(file.size ?? 0, volume) - FreeSpace.taken(held, volume))
      let [bytes, count] = [0, 0]
      for (const some of Iterable.chunksOf(all, 1000)) {
        const sizes = yield* Effect.forEach(yield* Effect.filter(some, isOnVolume), missing, { concurrency: 8 })
        bytes += sizes.reduce((sum, size) => sum + Math.max(0, size), 0)
        count += sizes.length
      }
      // With large clusters, new folders and side files take space too.
      const others = volume.newFolders + Math.min(2 * count, mostSideFiles)
      return volume.cluster === 1 || bytes === 0 ? bytes : bytes + volume.cluster * others
    })

    const check = Effect.fnUntraced(function* (files: Iterable<NewFile>) {
      if (monotonicMillis(clock) >= trustedUntil) {
        trustedUntil = monotonicMillis(clock) + trustMillis
        for (const readings of [byFolder, byDevice]) readings.clear()
      }
      const demands = new Map<Volume, { readonly bytes: number; readonly directory: string }>()
      for (const { destination, size } of files) {
        if (!toTotal(size)) continue
        const folder = path.dirname(destination)
        const volume = byFolder.get(folder) ?? (yield* volumeOf(folder))
        const { bytes, directory } = demands.get(volume) ?? { bytes: 0, directory: folder }
        // Each file is allowed one more cluster, for a folder of its own.
        const most = FreeSpace.taken(size ?? 0, volume) + volume.cluster
        demands.set(volume, { bytes: bytes + most, directory: commonFolder(directory, folder) })
      }
      for (const [volume, { bytes, directory }] of demands) {
        volume.spare -= bytes
        if (volume.spare >= 0) continue
        // At worst, every pending file is on this disk and wastes a cluster.
        const clusters = overall.sum("files", isPending) + volume.newFolders + mostSideFiles
        const atMost = bytes + overall.sum("left", isPending) + volume.cluster * clusters
        volume.spare = (yield* FreeSpace.available(directory)) - atMost
        if (volume.spare >= 0) continue
        const needed = yield* measure(volume, files)
        const available = yield* FreeSpace.available(directory)
        volume.spare = available - needed
        if (volume.spare < 0) return yield* new DiskFull({ directory, needed, available })
      }
    })

    return (files) => Effect.provide(check(files), services)
  })
