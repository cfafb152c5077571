/** What the system tells of the file system that a path is on. */
import * as Fs from "node:fs"
import * as Path from "node:path"
import type { PlatformError } from "@effect/platform/Error"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Disk from "#storage/shared/Disk"
import { noLimits } from "#storage/shared/FreeSpace"
import { call } from "./calls.js"

const statfs = (path: string) => call<Fs.StatsFs>("statfs", path, (done) => Fs.statfs(path, done))
const stat = (path: string) => call<Fs.Stats>("stat", path, (done) => Fs.stat(path, done))

/** Asks about a folder, or the nearest one above it that can answer. */
const nearest = <A>(
  folder: string,
  ask: (folder: string) => Effect.Effect<A, PlatformError>,
  otherwise: A,
): Effect.Effect<A> =>
  Effect.orElse(ask(folder), () => {
    const parent = Path.dirname(Path.resolve(folder))
    return parent === Path.resolve(folder) ? Effect.succeed(otherwise) : nearest(parent, ask, otherwise)
  })

// Some network and FUSE file systems report a size of nothing at all.
const freeBytes = ({ bavail, blocks, bsize }: Fs.StatsFs) => (blocks > 0 ? Option.some(bavail * bsize) : Option.none())

export const freeSpace: Disk.Service["freeSpace"] = (directory) =>
  nearest(directory, (folder) => Effect.map(statfs(folder), freeBytes), Option.none())

/** Linux's numbers for FAT, and for ext2 to ext4, XFS, Btrfs, F2FS, ZFS, exFAT, NTFS, tmpfs and overlays. */
const fat = 0x4d44
const local = [
  fat,
  0xef53,
  0x58465342,
  0x9123683e,
  0xf2f52010,
  0x2fc12fc1,
  0x2011bab0,
  0x7366746e,
  0x1021994,
  0x794c7630,
]

/** File systems with blocks up to this size often pack or compress small files, so their blocks are not counted. */
const smallBlock = 4096

const limitsOf = ({ bsize, type }: Fs.StatsFs, folder: Fs.Stats): Disk.Limits => {
  // NFS and ZFS give a size for transfers as `bsize`. Where it is the size of a cluster, a folder takes one at least.
  const isCluster = bsize > smallBlock && (process.platform === "win32" || folder.blocks * 512 >= bsize)
  return { cluster: isCluster ? bsize : 1, largestFile: type === fat ? 2 ** 32 - 1 : noLimits.largestFile }
}

/** The size of a cluster, and of the largest file. */
export const limits = (directory: string): Effect.Effect<Disk.Limits> =>
  nearest(directory, (folder) => Effect.zipWith(statfs(folder), stat(folder), limitsOf), noLimits)

/** Whether a file is on this machine's own disk, on Linux. Through FUSE, only such a disk has a major device number. */
export const isLocal = (path: string): Effect.Effect<boolean> =>
  Effect.zipWith(statfs(path), stat(path), ({ type }, { dev }) => local.includes(type) || (dev & 0xfff00) !== 0).pipe(
    Effect.orElseSucceed(() => false),
  )
