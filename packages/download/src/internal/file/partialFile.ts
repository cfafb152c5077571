/**
 * A partial file and its record. The stored record only ever names bytes that were flushed before it was written,
 * so it holds after a power cut as it does after a kill. The lock is confirmed before any file is replaced or removed.
 */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { sizeOf } from "#storage/shared/Bytes"
import { Disk, type File, type Lock } from "#storage/shared/Disk"
import { ifPresent, isOutOfSpace } from "#storage/shared/FileErrors"
import { hashRange } from "#storage/shared/FileHash"
import { Hasher } from "#storage/shared/Hasher"
import type { Algorithm } from "../../Checksum.js"
import type { Services } from "../../Download.js"
import type { Locked } from "../../DownloadError.js"
import type { Validators } from "../../shared/Validators.js"
import * as Ranges from "../ranges.js"
import * as Events from "../transfer/events.js"
import * as Checkpointer from "./checkpointer.js"
import { type PublishOptions, publish as publishFile } from "./publish.js"
import * as PartialRecord from "./record.js"
import type { SideFiles } from "./sideFiles.js"

export interface PartialFile {
  /** What has been written, flushed or not. */
  readonly held: () => Events.Coverage
  /** Writes and hashes an event's bytes, or empties the file on a restart. */
  readonly apply: (event: Events.Event) => Effect.Effect<void, Locked | PlatformError>
  /** Hashes, from the disk, what comes before the first gap and was not hashed as it arrived. */
  readonly hashHeldBytes: Effect.Effect<void, PlatformError>
  /** The hash of all before the first gap, if an algorithm was given. */
  readonly digest: Effect.Effect<string | undefined, PlatformError>
  /** Flushes and closes the file, gives it its final name, and removes the record. Gives the backup, if any. */
  readonly publish: (options: PublishOptions) => Effect.Effect<string | undefined, Locked | PlatformError, Services>
}

/** Hashing less than this takes no longer than starting a fiber for it. */
const concurrentHashBytes = 256 * 1024

/** One cluster of a large exFAT disk. */
const recordBytes = 256 * 1024

/** Opens a destination's partial file, with what an earlier run left of `source`. */
export const open: (
  files: SideFiles,
  lock: Lock,
  options: { readonly source: string; readonly size: number | undefined; readonly algorithm: Algorithm | undefined },
) => Effect.Effect<PartialFile, PlatformError, Disk | Hasher | FileSystem | Path | Scope.Scope> = Effect.fnUntraced(
  function* (files, lock, options) {
    const disk = yield* Disk
    const hasher = yield* Hasher
    const fs = yield* FileSystem
    const stored = yield* PartialRecord.load(files)

    const startHash = () => options.algorithm && hasher.start(options.algorithm)

    const resumable =
      typeof stored === "object" &&
      stored.source === options.source &&
      (options.size === undefined || options.size === (stored.validators.total ?? options.size))
    let held: Events.Coverage = resumable ? stored : Events.nothing
    let flushed = held
    let recorded = held
    let hasRecord = stored !== "absent"
    let hash = startHash()
    let hashed = 0
    let handle: { readonly file: File; readonly scope: Scope.CloseableScope } | undefined
    // A flush that failed once may succeed the next time though the data is gone, so the failure stays.
    let broken: Cause.Cause<PlatformError> | undefined

    const openFile = Effect.fnUntraced(function* (mode: "update" | "create") {
      const scope = yield* Scope.make()
      handle = { scope, file: yield* Scope.extend(disk.open(files.partial, mode), scope) }
    })

    const close = Effect.suspend(() => {
      const scope = handle?.scope
      handle = undefined
      return scope === undefined ? Effect.void : Scope.close(scope, Exit.void)
    })

    const withFile = (use: (file: File) => Effect.Effect<void, PlatformError>) =>
      Effect.suspend(() => (broken ? Effect.failCause(broken) : handle ? use(handle.file) : Effect.void))

    const flush = withFile((file) => {
      const written = held
      return Effect.flatMap(Effect.exit(file.flush), (exit) => {
        if (Exit.isSuccess(exit)) flushed = written
        else broken = exit.cause
        return exit
      })
    })

    const record = Effect.gen(function* () {
      yield* lock.confirm
      hasRecord = true
      yield* disk.writeAtomic(files.record, PartialRecord.format({ ...flushed, source: options.source }), {
        temporary: files.nextRecord,
      })
      recorded = flushed
    })

    const removeRecord = Effect.suspend(() =>
      hasRecord ? Effect.forEach([files.record, files.nextRecord], (path) => ifPresent(fs.remove(path))) : Effect.void,
    )

    const checkpoint = Effect.zipRight(flush, record)
    const checkpointer = Checkpointer.make({
      isBehind: () => held !== recorded && broken === undefined,
      unflushed: () => Ranges.count(held.ranges) - Ranges.count(flushed.ranges),
      flush,
      checkpoint,
    })

    /** On a full disk, gives up the last few bytes to free the space for the record of all the others. */
    const checkpointOnFullDisk = Effect.gen(function* () {
      const end = Ranges.extent(held.ranges) - recordBytes
      if (end <= Ranges.extent(recorded.ranges)) return
      held = { ...held, ranges: Ranges.within(held.ranges, [0, end]) }
      yield* fs.truncate(files.partial, end)
      yield* checkpoint
    })

    const remove = Effect.gen(function* () {
      yield* close
      yield* lock.confirm
      yield* fs.remove(files.partial)
      yield* removeRecord
    })

    // Bytes that no record names cannot be resumed from, and would only keep the disk full.
    const saveOrRemoveOnFullDisk = Effect.zipRight(
      Effect.ignore(checkpointOnFullDisk),
      Effect.suspend(() => (recorded.ranges.length === 0 ? remove : Effect.void)),
    )

    const saveOrRemove = Effect.gen(function* () {
      yield* checkpointer.stop
      if (held.ranges.length === 0) return yield* remove
      if (held === recorded) return
      yield* Effect.catchTag(checkpoint, "SystemError", (error) =>
        isOutOfSpace(error) ? saveOrRemoveOnFullDisk : error,
      )
    })
    // The download's own outcome matters more than a failure here, and the previous record still holds.
    yield* Effect.addFinalizer(() =>
      handle === undefined ? Effect.void : Effect.ensuring(Effect.ignore(saveOrRemove), close),
    )

    if (resumable) {
      yield* fs.truncate(files.partial, Ranges.extent(held.ranges))
      yield* Effect.uninterruptible(openFile("update"))
    }

    const restart = Effect.fnUntraced(function* (validators: Validators) {
      yield* checkpointer.stop
      yield* lock.confirm
      yield* close
      held = flushed = { ...Events.nothing, validators }
      if (hashed > 0) hash = startHash()
      hashed = 0
      // The old record goes first, and for good: it must never be found beside the new bytes.
      if (hasRecord) yield* record
      recorded = held
      yield* openFile("create")
    })

    const write = (event: Events.Received) =>
      withFile((file) => {
        const { chunks, position } = event
        const end = position + sizeOf(chunks)
        const written = Effect.flatMap(file.write(position, chunks), () => {
          held = Events.apply(held, event)
          const cameAtOnce = position === 0 && end === held.validators.total
          return cameAtOnce ? Effect.void : checkpointer.start
        })
        if (hash === undefined || position !== hashed) return written
        const hashing = Effect.sync(() => {
          for (const chunk of chunks) hash?.update(chunk)
          hashed = end
        })
        // The write is handed to the system first, so that it runs while this thread hashes.
        return Effect.zipLeft(written, hashing, { concurrent: end - position >= concurrentHashBytes })
      })

    const apply = (event: Events.Event): Effect.Effect<void, Locked | PlatformError> => {
      if (event._tag === "Restarted") return Effect.uninterruptible(restart(event.validators))
      if (event._tag === "Received") return Effect.uninterruptible(write(event))
      return Effect.sync(() => {
        held = Events.apply(held, event)
      })
    }

    const hashHeldBytes = withFile((file) => {
      const end = Ranges.prefix(held.ranges)
      if (hash === undefined || hashed >= end) return Effect.void
      return Effect.map(hashRange(file, [hashed, end], hash), (reached) => {
        hashed = reached
      })
    })

    const publish: PartialFile["publish"] = (publishing) =>
      Effect.gen(function* () {
        yield* checkpointer.stop
        yield* flush
        yield* close
        yield* lock.confirm
        const backup = yield* Effect.tapError(publishFile(files.partial, publishing), () => Effect.ignore(record))
        if (hasRecord) yield* Effect.ignore(removeRecord)
        return backup
      }).pipe(Effect.uninterruptible)

    return { held: () => held, apply, hashHeldBytes, digest: Effect.map(hashHeldBytes, () => hash?.digest()), publish }
  },
)
