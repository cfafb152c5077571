/**
 * Writes the members of a batch to disk. They share one lock for each folder, under which they are staged by number,
 * and need no resume record: each is whole before it is written.
 */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import { Disk, type Lock as HeldLock } from "#storage/shared/Disk"
import { hashBytes } from "#storage/shared/FileHash"
import { Hasher } from "#storage/shared/Hasher"
import * as Lock from "#storage/shared/Lock"
import type * as Download from "../../Download.js"
import { checksumOf, verify } from "../../shared/Verify.js"
import { publish as publishFile } from "../file/publish.js"
import type { Arrived } from "./members.js"

/** What is to become of a member. */
export type Target = Omit<Download.Options, "source">

/** Told of each member as it ends: its result, or none if it could not be proven or written. */
export type OnEnd<A> = (file: A, result: Download.Result | undefined) => void

/** Puts members under their final names. */
export interface Staging {
  readonly publish: <A>(
    members: ReadonlyArray<Arrived<A>>,
    targetOf: (file: A) => Target,
    onEnd: OnEnd<A>,
  ) => Effect.Effect<void, never, Download.Services>
  /** Removes what a killed batch left in a folder. Only the first call for a folder looks. */
  readonly sweep: (folder: string) => Effect.Effect<void, never, Download.Services>
}

const lockName = ".romm-batch.lock"
const stagedName = (index: number): string => `.romm-batch-${index}.part`

/** How many members are written under one taking of the lock, and so how many can lie staged after a kill. */
const groupSize = 64

/** Makes the staging of one manager. */
export const makeStaging: Effect.Effect<Staging, never, Download.Services> = Effect.gen(function* () {
  const disk = yield* Disk
  const fs = yield* FileSystem
  const path = yield* Path
  const hasher = yield* Hasher
  // Spares this manager's batches from polling each other's locks.
  const exclusively = (yield* Effect.makeSemaphore(1)).withPermits(1)
  const swept = new Set<string>()

  const underLock = <R>(folder: string, use: (lock: HeldLock) => Effect.Effect<void, never, R>) =>
    Effect.flatMap(Effect.context<R>(), (services) =>
      Lock.inTurn(path.join(folder, lockName), (lock) => Effect.uninterruptible(Effect.provide(use(lock), services))),
    )

  const writeOne = Effect.fnUntraced(function* (
    { chunks, crc32 }: Arrived<unknown>,
    target: Target,
    staged: string,
    lock: HeldLock,
  ) {
    const checksum = checksumOf(target)
    const digest = checksum && hashBytes(hasher, checksum.algorithm, chunks)
    const hasListedHash = checksum !== undefined && digest === checksum.value
    if (!hasListedHash && hashBytes(hasher, "crc32", chunks) !== crc32) return undefined

    yield* Effect.scoped(
      Effect.flatMap(disk.open(staged, "create"), (file) => Effect.zipRight(file.write(0, chunks), file.flush)),
    )
    const verification = yield* verify(staged, target, digest)
    if (verification._tag === "Mismatch") return yield* Effect.fail(verification)
    yield* lock.confirm
    const backup = yield* publishFile(staged, target)
    const size = target.size ?? 0
    return {
      path: target.destination,
      size,
      skipped: false,
      transferred: size,
      verification,
      ...(backup && { backup }),
    }
  })

  /** After any failure the file is fetched alone, which reports whatever is wrong. */
  const publishOne = (member: Arrived<unknown>, target: Target, staged: string, lock: HeldLock) =>
    Effect.catchAll(writeOne(member, target, staged, lock), () =>
      Effect.as(Effect.ignore(Effect.zipRight(lock.confirm, fs.remove(staged))), undefined),
    )

  const sweep: Staging["sweep"] = (folder) =>
    Effect.gen(function* () {
      if (swept.has(folder)) return
      swept.add(folder)
      // The lock file is made before anything is staged, and removed last.
      if ((yield* disk.stat(path.join(folder, lockName))) === undefined) return
      const staged = Arr.makeBy(groupSize, (index) => path.join(folder, stagedName(index)))
      yield* underLock(folder, () =>
        Effect.forEach(staged, (file) => Effect.ignore(fs.remove(file)), { discard: true }),
      )
    }).pipe(Effect.ignore)

  const publish: Staging["publish"] = (members, targetOf, onEnd) => {
    const byFolder = Arr.groupBy(members, ({ file }) => path.dirname(targetOf(file).destination))
    const publishGroup = (folder: string, group: typeof members) =>
      Effect.suspend(() => {
        const results = new Map<unknown, Download.Result | undefined>()
        const publishAll = (lock: HeldLock) =>
          Effect.forEach(
            group,
            (member, index) =>
              Effect.map(
                publishOne(member, targetOf(member.file), path.join(folder, stagedName(index)), lock),
                (result) => results.set(member.file, result),
              ),
            { concurrency: "unbounded", discard: true },
          )
        const giveUp = Effect.sync(() => group.forEach(({ file }) => void results.set(file, undefined)))
        // Members end once the lock file is gone, so that whoever waited for one finds a tidy folder.
        const endAll = Effect.sync(() => {
          for (const { file } of group) if (results.has(file)) onEnd(file, results.get(file))
        })
        return underLock(folder, publishAll).pipe(
          Effect.orElse(() => giveUp),
          Effect.ensuring(endAll),
        )
      })

    return Effect.forEach(
      Object.entries(byFolder),
      ([folder, all]) =>
        Effect.zipRight(
          sweep(folder),
          Effect.forEach(Arr.chunksOf(all, groupSize), (group) => publishGroup(folder, group), { discard: true }),
        ),
      { concurrency: 8, discard: true },
    ).pipe(exclusively)
  }

  return { publish, sweep }
})
