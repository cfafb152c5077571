/** `addStream` for a manager that a program has written or wrapped, whose `addAll` must see every request. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { Job, Outcome } from "../../DownloadJob.js"
import type { AddError, Request, Service, StreamedJobs } from "../../DownloadManager.js"
import { hasEnded } from "./trackedJob.js"

/** Reads the whole Stream, and queues its requests with one call. */
export const addAllAtOnce = <A extends Request<R>, E, R>(
  manager: Service,
  requests: Stream.Stream<A, E, R>,
): Effect.Effect<StreamedJobs<A, E>, AddError, R | Scope.Scope> =>
  Effect.gen(function* () {
    const all: Array<A> = []
    const ending = yield* Effect.either(Stream.runForEach(requests, (request) => Effect.succeed(all.push(request))))
    const closed = yield* Effect.acquireRelease(Deferred.make<void>(), (closed) => Deferred.succeed(closed, undefined))
    const batch = yield* Effect.acquireRelease(manager.addAll(all), (batch) => batch.pause)

    const unreported = new Map<Job, ReadonlyArray<A>>()
    for (const [index, job] of batch.jobs.entries()) {
      const request = all[index] as A
      unreported.set(job, [...(unreported.get(job) ?? []), request])
      if (!request.paused && (yield* job.state.get)._tag === "Paused") yield* job.resume
    }
    const report = ({ job, result }: Outcome) => {
      const joined = unreported.get(job) ?? []
      unreported.delete(job)
      return joined.map((request) => ({ request, result }))
    }
    const endedBeforeClosing = Stream.suspend(() => Stream.fromIterable([...unreported.keys()])).pipe(
      Stream.filterEffect((job) => Effect.map(job.state.get, hasEnded)),
      Stream.mapEffect((job) => Effect.map(Effect.either(job.await), (result) => ({ job, result }))),
    )
    const outcomes = batch.outcomes.pipe(
      Stream.interruptWhenDeferred(closed),
      Stream.concat(endedBeforeClosing),
      Stream.mapConcat(report),
      Stream.concat(Either.isLeft(ending) ? Stream.fail(ending.left) : Stream.empty),
    )
    return { outcomes, progress: batch.progress }
  })
