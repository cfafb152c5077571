import * as Path from "@effect/platform/Path"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Iterable from "effect/Iterable"
import * as Option from "effect/Option"
import * as PubSub from "effect/PubSub"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { extend } from "#storage/shared/Extend"
import type * as Download from "../../Download.js"
import type { Status } from "../../DownloadJob.js"
import type { AddError, Options, Request, RestoreOptions, Service, Services } from "../../DownloadManager.js"
import { DownloadStore } from "../../DownloadStore.js"
import { makeReserve } from "./diskSpace.js"
import { Entry, hasEnded } from "./entry.js"
import { batchOf, controlsOf, jobOf, totalsOf } from "./handles.js"
import { makeRecorder } from "./recorder.js"
import { resolve, toStored, urlResolver } from "./request.js"
import { makeScheduler, refusedFor } from "./scheduler.js"
import { watch } from "./watch.js"

/** Puts the parts of a manager together, and decides what becomes of each request. */
export const makeManager = (
  options: Options & { readonly concurrency: number },
): Effect.Effect<Service, never, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const services = yield* Effect.context<Download.Services>()
    const path = yield* Path.Path
    const store = yield* DownloadStore
    const reserve = yield* makeReserve
    const changes = yield* Effect.acquireRelease(PubSub.unbounded<Status>(), PubSub.shutdown)
    const recorder = yield* makeRecorder
    const scheduler = yield* makeScheduler(options, recorder, (entry) => changes.unsafeOffer(statusOf(entry)))
    const { isClosed, listed, overall } = scheduler
    let lastId = 0

    const statusOf = (entry: Entry): Status => ({ job: jobOf(entry, scheduler), state: entry.state })
    const everyEntry = (): ReadonlyArray<Entry> => [...listed.values()]

    /** Finds each request its job: the one that has its destination already, or a new one, put into `fresh`. */
    const match = (request: Request<unknown>, context: Context.Context<unknown>, fresh: Map<string, Entry>): Entry => {
      const resolved = resolve(request, path)
      const holder = fresh.get(resolved.destination) ?? listed.get(resolved.destination)
      const isTaken = holder !== undefined && !hasEnded(holder.state)
      if (isTaken && holder.request.source.id === resolved.source.id) return holder
      const entry = new Entry(++lastId, resolved, context)
      if (isTaken) entry.setState(refusedFor(holder))
      else fresh.set(resolved.destination, entry)
      return entry
    }

    const admit = <R>(requests: Iterable<Request<R>>): Effect.Effect<ReadonlyArray<Entry>, AddError, R> =>
      Effect.gen(function* () {
        if (isClosed()) return yield* Effect.interrupt
        // Each job runs with the context that satisfied its own request's `R`.
        const context = (yield* Effect.context<R>()) as Context.Context<unknown>
        const fresh = new Map<string, Entry>()
        const entries = Array.from(requests, (request) => match(request, context, fresh))
        const added = [...fresh.values()]
        const release = yield* Effect.provide(reserve(options.checkSpace === false ? [] : added), services)
        yield* recorder
          .write(Iterable.map(added, (entry) => [entry.request.destination, toStored(entry)] as const))
          .pipe(Effect.tapError(() => Effect.sync(release)))
        added.forEach(scheduler.list)
        return entries
      }).pipe(Effect.uninterruptible, scheduler.exclusively)

    const addAll: Service["addAll"] = (requests) =>
      Effect.map(admit(requests), (entries) => batchOf(entries, scheduler))

    const restore = <R>({ paused, resolver = urlResolver }: RestoreOptions<R> = {}) =>
      Effect.gen(function* () {
        yield* recorder.flush
        const stored = (yield* store.load).filter((job) => job.recipe.resolver === resolver.name)
        return yield* addAll(
          Iterable.filterMap(stored, (job) =>
            Option.map(
              resolver.resolve(job),
              (made): Request<R> => extend(job, { paused: paused || job.paused, ...made }),
            ),
          ),
        )
      })

    return {
      ...controlsOf(scheduler, everyEntry),
      add: (request) => Effect.map(admit([request]), (entries) => jobOf(entries[0] as Entry, scheduler)),
      addAll,
      restore,
      clear: scheduler.execute(Effect.suspend(() => scheduler.clear(everyEntry()))),
      progress: totalsOf(overall, isClosed),
      jobs: watch({
        signal: overall,
        read: () => everyEntry().map(statusOf),
        paced: true,
        version: () => overall.version,
        isMoving: () => false,
        isOver: isClosed,
      }),
      events: Stream.unwrapScoped(
        Effect.map(PubSub.subscribe(changes), (subscription) => {
          const present = everyEntry().map(statusOf)
          return Stream.concat(Stream.fromIterable(present), Stream.fromQueue(subscription))
        }),
      ),
    }
  })
