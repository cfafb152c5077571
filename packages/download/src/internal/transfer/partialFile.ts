/**
 * A partial file and its record. The stored record only ever names bytes that were flushed before it was written,
 * so it holds after a power cut as it does after a kill.
 */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Scope from "effect/Scope"
import * as ScopedRef from "effect/ScopedRef"
import type { Algorithm } from "../../Checksum.js"
import { Disk, type File } from "../../Disk.js"
import { Hasher } from "../../Hasher.js"
import type { Edition } from "./edition.js"
import { hashRange, ifPresent } from "./files.js"
import * as Ranges from "./ranges.js"
import type { SideFiles } from "./sideFiles.js"
import * as State from "./state.js"

/** An open partial file. Only `write` may run in several fibers at once, for ranges that it does not hold. */
export interface PartialFile {
  /** What has been written, flushed or not. */
  readonly state: () => State.State
  /** Forgets all that it holds. The next bytes are of `edition`. */
  readonly restart: (edition: Edition) => Effect.Effect<void, PlatformError>
  /** Notes what a further response of the same edition told. */
  readonly learn: (total: number | undefined, guessed: boolean) => void
  readonly write: (position: number, chunks: ReadonlyArray<Uint8Array>) => Effect.Effect<void, PlatformError>
  /** Hashes, from the disk, what comes before the first gap and was not hashed as it arrived. */
  readonly catchUp: Effect.Effect<void, PlatformError>
  /** The hash of all before the first gap, if an algorithm was given. */
  readonly digest: Effect.Effect<string | undefined, PlatformError>
  /** Flushes and closes the file, runs `publish`, and removes the record. */
  readonly commit: <E>(publish: Effect.Effect<void, E>) => Effect.Effect<void, E | PlatformError>
}

/** A file that is done within one tick needs no record at all. */
const tick = "50 millis"
const ticksPerRecord = 20

/** Flushing this much at a time keeps the disk busy beside the network, and leaves little for the end. */
const flushBytes = 16 * 1024 * 1024

/** Opens a destination's partial file, with what an earlier run left of `source`. The caller holds the lock. */
export const open = (
  files: SideFiles,
  options: { readonly source: string; readonly size: number | undefined; readonly algorithm: Algorithm | undefined },
): Effect.Effect<PartialFile, PlatformError, Disk | Hasher | FileSystem | Scope.Scope> =>
  Effect.gen(function* () {
    const disk = yield* Disk
    const hasher = yield* Hasher
    const fs = yield* FileSystem
    const mutex = yield* Effect.makeSemaphore(1)
    const grown = yield* Effect.makeLatch()
    const handle = yield* ScopedRef.make<File | undefined>(() => undefined)
    const stored = yield* State.load(files)

    const blank = (edition: Edition): State.State => ({ source: options.source, edition, ranges: [], guessed: false })
    const startHash = () => options.algorithm && hasher.start(options.algorithm)
    const exclusively = <A, E>(effect: Effect.Effect<A, E>) => mutex.withPermits(1)(Effect.uninterruptible(effect))

    const resumable =
      typeof stored === "object" &&
      stored.source === options.source &&
      (options.size === undefined || options.size === (stored.edition.total ?? options.size))
    let state = resumable ? stored : blank({})
    let flushed = state
    let recorded = state
    let hasRecord = stored !== "absent"
    let hash = startHash()
    let hashed = 0
    // A flush that failed once may succeed the next time though the data is gone, so the failure stays.
    let broken: Cause.Cause<PlatformError> | undefined

    if (resumable) {
      yield* fs.truncate(files.partial, Ranges.extent(state.ranges))
      yield* ScopedRef.set(handle, disk.open(files.partial, "update"))
    }

    const withFile = (use: (file: File) => Effect.Effect<void, PlatformError>) =>
      Effect.flatMap(ScopedRef.get(handle), (file) =>
        broken ? Effect.failCause(broken) : file ? use(file) : Effect.void,
      )

    const flush = withFile((file) => {
      const written = state
      return Effect.onExit(file.flush, (exit) =>
        Effect.sync(() => {
          if (Exit.isSuccess(exit)) flushed = written
          else broken = exit.cause
        }),
      )
    })

    const record = Effect.gen(function* () {
      hasRecord = true
      yield* disk.writeAtomic(files.state, State.format(flushed), { temporary: files.nextState })
      recorded = flushed
    })

    const checkpoint = Effect.suspend(() => (state === recorded ? Effect.void : Effect.zipRight(flush, record)))
    const close = ScopedRef.set(handle, Effect.succeed(undefined))
    const removeRecord = Effect.suspend(() =>
      hasRecord ? Effect.forEach([files.state, files.nextState], (path) => ifPresent(fs.remove(path))) : Effect.void,
    )

    const leave = Effect.gen(function* () {
      if ((yield* ScopedRef.get(handle)) === undefined) return
      if (state.ranges.length > 0) return yield* checkpoint
      yield* close
      yield* fs.remove(files.partial)
      yield* removeRecord
    })
    // The download's own outcome matters more than this one, and the previous record still holds.
    yield* Effect.addFinalizer(() => Effect.ignore(leave))

    yield* Effect.forkScoped(
      Effect.gen(function* () {
        for (let ticks = ticksPerRecord; ; ticks++) {
          if (state === recorded) grown.unsafeClose()
          yield* grown.await
          yield* Effect.sleep(tick)
          const unflushed = Ranges.count(state.ranges) - Ranges.count(flushed.ranges)
          if (ticks >= ticksPerRecord && state !== recorded && state.ranges.length > 0) {
            ticks = 0
            yield* Effect.ignore(exclusively(checkpoint))
          } else if (unflushed >= flushBytes) yield* Effect.ignore(exclusively(flush))
        }
      }).pipe(Effect.interruptible),
    )

    const restart = (edition: Edition) =>
      exclusively(
        Effect.gen(function* () {
          yield* close
          state = flushed = blank(edition)
          hash = startHash()
          hashed = 0
          // The old record goes first, and for good: it must never be found beside the new bytes.
          if (hasRecord) yield* record
          recorded = state
          yield* ScopedRef.set(handle, disk.open(files.partial, "create"))
        }),
      )

    const write = (position: number, chunks: ReadonlyArray<Uint8Array>) =>
      withFile((file) => {
        const end = position + Ranges.lengthOf(chunks)
        const written = Effect.map(file.write(position, chunks), () => {
          state = { ...state, ranges: Ranges.add(state.ranges, [position, end]) }
          grown.unsafeOpen()
        })
        if (hash === undefined || position !== hashed) return written
        const hashing = Effect.sync(() => {
          for (const chunk of chunks) hash?.update(chunk)
          hashed = end
        })
        // The write is handed to the system first, so that it runs while this thread hashes.
        return Effect.zipLeft(written, hashing, { concurrent: true })
      }).pipe(Effect.uninterruptible)

    const catchUp = withFile((file) => {
      const end = Ranges.prefix(state.ranges)
      if (hash === undefined || hashed >= end) return Effect.void
      return Effect.map(hashRange(file, [hashed, end], hash), (reached) => {
        hashed = reached
      })
    })

    return {
      state: () => state,
      restart,
      learn: (total, guessed) => {
        const edition = { ...state.edition, total: total ?? state.edition.total }
        state = { ...state, edition, guessed: state.guessed || guessed }
      },
      write,
      catchUp,
      digest: Effect.map(catchUp, () => hash?.digest()),
      commit: (publish) =>
        exclusively(
          Effect.gen(function* () {
            yield* flush
            yield* close
            recorded = state
            yield* Effect.onError(publish, () => Effect.ignore(record))
            yield* Effect.ignore(removeRecord)
          }),
        ),
    }
  })
