/**
 * Writes the members of a zip to disk. They share one lock for each folder, under which they are staged by number,
 * and need no resume record: each is whole before it is written.
 */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import { isAside } from "#storage/shared/AsideNames"
import { Disk, type Lock as HeldLock } from "#storage/shared/Disk"
import { hashBytes } from "#storage/shared/FileHash"
import { Hasher } from "#storage/shared/Hasher"
import * as Leftovers from "#storage/shared/Leftovers"
import * as Lock from "#storage/shared/Lock"
import type * as Download from "../../Download.js"
import { checksumOf, verify } from "../../shared/Verify.js"
import { type PublishOptions, publish as publishFile } from "../file/publish.js"
import type { Arrived } from "./members.js"

/** A file that a zip should bring. */
export interface WantedFile {
  readonly options: Omit<Download.Options, "source">
  /** This is called with the result, or with none if the file has to be fetched alone. */
  readonly end: (result: Download.Result | undefined) => void
}

type Member = Arrived<WantedFile>

/** Puts members under their final names. */
export interface Staging {
  readonly publish: (members: ReadonlyArray<Member>) => Effect.Effect<void>
  /** Clears up what a killed run left beside a destination. Only the first call for a folder looks. */
  readonly sweep: (file: PublishOptions) => Effect.Effect<void>
}

const lockName = ".romm-batch.lock"
const stagedName = (index: number): string => `.romm-batch-${index}.part`

/** How many members are written under one taking of the lock, and so how many can lie staged after a kill. */
const groupSize = 64

export const isBatchFile = (name: string): boolean => name.startsWith(".romm-batch")

/** Removes the members that a killed run left staged in a folder, and its lock. */
export const removeStaged: (folder: string) => Effect.Effect<void, never, Disk | FileSystem | Path> = Effect.fnUntraced(
  function* (folder) {
    const [fs, { join }] = [yield* FileSystem, yield* Path]
    const staged = Arr.makeBy(groupSize, (index) => join(folder, stagedName(index)))
    const remove = Effect.forEach(staged, (file) => Effect.ignore(fs.remove(file)))
    yield* Effect.ignore(Lock.inTurn(join(folder, lockName), () => Effect.uninterruptible(remove)))
  },
)

export const makeStaging: Effect.Effect<Staging, never, Download.Services> = Effect.gen(function* () {
  const services = yield* Effect.context<Download.Services>()
  const disk = yield* Disk
  const fs = yield* FileSystem
  const path = yield* Path
  const hasher = yield* Hasher
  // This spares the manager's own zips from polling each other's locks.
  const exclusively = (yield* Effect.makeSemaphore(1)).withPermits(1)
  const swept = new Set<string>()

  const underLock = (folder: string, use: (lock: HeldLock) => Effect.Effect<unknown, never, Download.Services>) => {
    const useToTheEnd = (lock: HeldLock) => Effect.uninterruptible(Effect.provide(use(lock), services))
    return Effect.provide(Lock.inTurn(path.join(folder, lockName), useToTheEnd), services)
  }

  const writeOne = Effect.fnUntraced(function* ({ chunks, crc32, file }: Member, staged: string, lock: HeldLock) {
    const checksum = checksumOf(file.options)
    const digest = checksum && hashBytes(hasher, checksum.algorithm, chunks)
    const hasListedHash = checksum !== undefined && digest === checksum.value
    if (!hasListedHash && hashBytes(hasher, "crc32", chunks) !== crc32) return undefined

    yield* Effect.scoped(
      Effect.flatMap(disk.open(staged, "create"), (opened) => Effect.zipRight(opened.write(0, chunks), opened.flush)),
    )
    const verification = yield* verify(staged, file.options, digest)
    if (verification._tag === "Mismatch") return yield* Effect.fail(verification)
    yield* lock.confirm
    const backup = yield* publishFile(staged, file.options)
    const { destination, size = 0 } = file.options
    return { path: destination, size, skipped: false, transferred: size, verification, ...(backup && { backup }) }
  })

  /** After any failure the file is fetched alone, which reports whatever is wrong. */
  const publishOne = (member: Member, staged: string, lock: HeldLock) =>
    Effect.catchAll(writeOne(member, staged, lock), () =>
      Effect.as(Effect.ignore(Effect.zipRight(lock.confirm, fs.remove(staged))), undefined),
    )

  const publishGroup = (folder: string, group: ReadonlyArray<Member>) => {
    let results: ReadonlyArray<Download.Result | undefined> | undefined
    const publishAll = (lock: HeldLock) =>
      Effect.forEach(group, (member, index) => publishOne(member, path.join(folder, stagedName(index)), lock), {
        concurrency: "unbounded",
      })
    return underLock(folder, (lock) => Effect.map(publishAll(lock), (all) => (results = all))).pipe(
      Effect.orElseSucceed(() => (results = [])),
      // Members end once the lock file is gone, so that whoever waited for one finds a tidy folder.
      Effect.ensuring(Effect.sync(() => results && group.forEach(({ file }, at) => void file.end(results?.[at])))),
    )
  }

  const publish: Staging["publish"] = (members) =>
    Effect.forEach(
      Object.entries(Arr.groupBy(members, ({ file }) => path.dirname(file.options.destination))),
      ([folder, all]) => Effect.forEach(Arr.chunksOf(all, groupSize), (group) => publishGroup(folder, group)),
      { concurrency: 8, discard: true },
    ).pipe(exclusively)

  const sweep: Staging["sweep"] = Effect.fnUntraced(
    function* ({ destination, keepReplaced }: PublishOptions) {
      const folder = path.dirname(destination)
      if (swept.has(folder)) return
      swept.add(folder)
      // The lock file is made before anything is staged, and removed last.
      if ((yield* disk.stat(path.join(folder, lockName))) === undefined) return
      const names = yield* Leftovers.namesIn(folder)
      const files = new Map(names.filter((name) => !isAside(name)).map((name) => [name, undefined]))
      if (keepReplaced) yield* Leftovers.settleAll(folder, names, { ...keepReplaced, files, takesAll: true })
      yield* removeStaged(folder)
    },
    Effect.ignore,
    Effect.provide(services),
  )

  return { publish, sweep }
})
