import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Iterable from "effect/Iterable"
import type * as Scope from "effect/Scope"
import { DownloadStore, type StoredJob, type StoreError } from "../../DownloadStore.js"
import { Signal } from "./signal.js"

/** Writes changes to the store in order, and many at a time. */
export interface Recorder {
  /** Writes now, with all that was noted before. On failure these changes are dropped and the noted ones kept. */
  readonly write: (changes: Iterable<readonly [string, StoredJob | undefined]>) => Effect.Effect<void, StoreError>
  /** Has a change written soon. */
  readonly note: (destination: string, job: StoredJob | undefined) => void
  /** Writes what was noted. The jobs are sound without it, so a failure is only logged. */
  readonly flush: Effect.Effect<void>
}

/** Makes a recorder that flushes every second, and when the scope closes. */
export const makeRecorder: Effect.Effect<Recorder, never, DownloadStore | Scope.Scope> = Effect.gen(function* () {
  const store = yield* DownloadStore
  const mutex = yield* Effect.makeSemaphore(1)
  const signal = new Signal()
  let noted = new Map<string, StoredJob | undefined>()
  let failing = false

  const write: Recorder["write"] = (changes) =>
    Effect.suspend(() => {
      const taken = noted
      noted = new Map()
      const all = new Map(Iterable.appendAll(taken, changes))
      if (all.size === 0) return Effect.void
      return Effect.tapError(store.update(all), () => Effect.sync(() => (noted = new Map([...taken, ...noted]))))
    }).pipe(Effect.uninterruptible, mutex.withPermits(1))

  const flush = Effect.flatMap(Effect.either(write([])), (result) => {
    const wasFailing = failing
    failing = Either.isLeft(result)
    return Either.isLeft(result) && !wasFailing ? Effect.logWarning(result.left.message) : Effect.void
  })

  yield* Effect.addFinalizer(() => flush)
  yield* signal
    .until(() => noted.size > 0)
    .pipe(Effect.zipRight(Effect.delay(flush, "1 second")), Effect.forever, Effect.interruptible, Effect.forkScoped)

  return {
    write,
    flush,
    note: (destination, job) => {
      noted.set(destination, job)
      signal.notify()
    },
  }
})
