/** Whether a folder's disk has space for what is still to be written. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { Disk, type Limits } from "./Disk.js"
import { DiskFull } from "./StorageError.js"

/** The free bytes. A disk that does not say counts as unlimited, since a write still fails when it is full. */
export const available = (directory: string): Effect.Effect<number, never, Disk> =>
  Effect.flatMap(Disk, (disk) => disk.freeSpace(directory)).pipe(
    Effect.map(Option.getOrElse(() => Number.POSITIVE_INFINITY)),
  )

/** Fails unless `needed` bytes are free. */
export const ensure = (directory: string, needed: number): Effect.Effect<void, DiskFull, Disk> =>
  Effect.flatMap(available(directory), (available) =>
    available < needed ? new DiskFull({ directory, needed, available }) : Effect.void,
  )

/** The limits of a disk that tells of none. */
export const noLimits: Limits = { cluster: 1, largestFile: Number.POSITIVE_INFINITY }

export const limits = (directory: string): Effect.Effect<Limits, never, Disk> =>
  Effect.flatMap(Disk, (disk) => disk.limits?.(directory) ?? Effect.succeed(noLimits))

/** The space that a file takes. One that is too large takes none, since it is refused. */
export const taken = (size: number, { cluster, largestFile }: Limits): number =>
  size > largestFile ? 0 : Math.ceil(size / cluster) * cluster
