/** Puts the parts of a manager together. */
import * as Effect from "effect/Effect"
import * as Iterable from "effect/Iterable"
import * as Option from "effect/Option"
import * as PubSub from "effect/PubSub"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { extend } from "#storage/shared/Extend"
import type { Status } from "../../DownloadJob.js"
import type { Options, Request, RestoreOptions, Service, Services } from "../../DownloadManager.js"
import { DownloadStore } from "../../DownloadStore.js"
import { makeAdmission } from "./admission.js"
import { addAllAtOnce } from "./allAtOnce.js"
import { batchOf, controlsOf, handleOf, totalsOf } from "./handles.js"
import { makeRecorder } from "./recorder.js"
import { urlResolver } from "./request.js"
import { makeScheduler } from "./scheduler.js"
import { type AddStream, makeAddStream } from "./streamedJobs.js"
import type { TrackedJob } from "./trackedJob.js"
import { watch } from "./watch.js"

// This is no member of the service, since a program that copies the service to wrap `addAll` must see every request.
const addStreams = new WeakMap<Service["addAll"], AddStream>()

/** The `addStream` of any implementation of the service. */
export const addStreamOf = (manager: Service): AddStream =>
  addStreams.get(manager.addAll) ?? ((requests) => addAllAtOnce(manager, requests))

export const makeManager = (
  options: Options & { readonly concurrency: number },
): Effect.Effect<Service, never, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const store = yield* DownloadStore
    const changes = yield* Effect.acquireRelease(PubSub.unbounded<Status>(), PubSub.shutdown)
    const recorder = yield* makeRecorder
    const scheduler = yield* makeScheduler(options, recorder, (job) => changes.unsafeOffer(statusOf(job)))
    const admission = yield* makeAdmission(options, scheduler, recorder)
    const { isClosed, listed, overall } = scheduler

    const statusOf = (job: TrackedJob): Status => ({ job: handleOf(job, scheduler), state: job.state })
    const statuses = (): ReadonlyArray<Status> => Array.from(listed.values(), statusOf)

    const addAll: Service["addAll"] = (requests) =>
      Effect.map(admission.admit(requests), (jobs) => batchOf(jobs, scheduler))
    addStreams.set(addAll, makeAddStream(scheduler, admission))

    const restore = Effect.fnUntraced(function* <R>({ paused, resolver = urlResolver }: RestoreOptions<R> = {}) {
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
      ...controlsOf(scheduler, () => listed.values(), overall.backlogs),
      clear: scheduler.execute(scheduler.clear),
      add: (request) => Effect.map(admission.admit([request]), (jobs) => handleOf(jobs[0] as TrackedJob, scheduler)),
      addAll,
      restore,
      progress: totalsOf(overall, isClosed),
      jobs: watch({ signal: overall, read: statuses, paced: true, version: () => overall.version, isOver: isClosed }),
      events: Stream.unwrapScoped(
        Effect.map(PubSub.subscribe(changes), (subscription) =>
          Stream.concat(Stream.fromIterable(statuses()), Stream.fromQueue(subscription)),
        ),
      ),
    }
  })
