/** `addStream`: turns requests into jobs as fast as their outcomes are read. */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as FiberId from "effect/FiberId"
import * as Mailbox from "effect/Mailbox"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { AddError, Request, StreamedJobs, StreamOptions } from "../../DownloadManager.js"
import type { Admission } from "./admission.js"
import { totalsOf } from "./handles.js"
import type { Scheduler } from "./scheduler.js"
import { Backlog, Tally } from "./tally.js"
import { type TrackedJob, toTotal } from "./trackedJob.js"

export type AddStream = <A extends Request<R>, E, R>(
  requests: Stream.Stream<A, E, R>,
  options?: StreamOptions,
) => Effect.Effect<StreamedJobs<A, E>, AddError, R | Scope.Scope>

export const makeAddStream =
  (scheduler: Scheduler, { admit, announce }: Admission): AddStream =>
  <A extends Request<R>, E, R>(requests: Stream.Stream<A, E, R>, options: StreamOptions = {}) =>
    Effect.gen(function* () {
      const ahead = Math.max(1, options.ahead ?? 4000) || 1
      const outcomes = yield* Mailbox.make<Stream.Stream.Success<StreamedJobs<A>["outcomes"]>, E | AddError>()
      /** The requests that were pulled and are not jobs yet. */
      const pulled: Array<A> = []
      /** The requests of each job that has not ended. */
      const unended = new Map<TrackedJob, ReadonlyArray<A>>()
      /** The jobs that have ended and are not forgotten yet, oldest first. */
      const ended: Array<TrackedJob> = []
      /** How many requests were pulled whose outcomes have not been read. */
      let unread = 0
      let isOver = false

      const tally = new Tally((job) => {
        const result = job.result()
        if (result === undefined || !unended.has(job)) return
        for (const request of unended.get(job) ?? []) outcomes.unsafeOffer({ request, result })
        unended.delete(job)
        ended.push(job)
      })
      const backlog = new Backlog(options.expected ?? [])
      const dropBacklog = Effect.sync(() => {
        for (const each of [tally, scheduler.overall]) if (each.backlogs.delete(backlog)) each.notify()
      })

      const forgetOldest = (): void => {
        for (const job of ended.splice(0, ended.length - ahead)) if (!job.isShared) scheduler.forget(job)
      }

      /** Follows new jobs, and puts them into the state that the manager's controls have given the backlog. */
      const adopt = (some: ReadonlyArray<A>) => (jobs: ReadonlyArray<TrackedJob>) => {
        for (const [index, job] of jobs.entries()) {
          unended.set(job, [...(unended.get(job) ?? []), some[index] as A])
          if (backlog.files > 0) backlog.count(0, toTotal(some[index]?.size), -1)
        }
        for (const job of jobs) job.join(tally)
        forgetOldest()
        const distinct = (jobs: ReadonlyArray<TrackedJob>) => [...new Set(jobs)]
        if (backlog._tag === "Queued") return scheduler.resume(distinct(jobs.filter((_, at) => !some[at]?.paused)))
        return backlog._tag === "Paused" ? scheduler.pause(distinct(jobs)) : scheduler.cancel(distinct(jobs))
      }

      // Pulling goes on when half the outcomes are read, so that the store is written once for many requests.
      const pull = Stream.runForEachChunk(requests, (chunk) => {
        for (const request of chunk) pulled.push(request)
        unread += chunk.length
        tally.notify()
        return unread < ahead ? Effect.void : tally.until(() => unread <= ahead / 2 || scheduler.isClosed())
      })

      const queueAll = Effect.gen(function* () {
        const pulling = yield* Effect.fork(pull)
        const isDrained = () => pulling.unsafePoll() !== null
        pulling.addObserver(() => tally.notify())
        while (pulled.length > 0 || !isDrained()) {
          yield* tally.until(() => pulled.length > 0 || isDrained())
          // All the chunks that come without a wait are queued together, so that their files can share a zip.
          for (let seen = 0; seen < pulled.length; yield* Effect.yieldNow()) seen = pulled.length
          const some = pulled.splice(0)
          const isChecked = options.expected !== undefined || backlog._tag === "Cancelled"
          yield* Effect.tapErrorCause(admit(some, { isChecked, onListed: adopt(some) }), () => Fiber.interrupt(pulling))
        }
        yield* Fiber.join(pulling)
      })

      const finish = (ending: Exit.Exit<void, E | AddError>) =>
        Effect.suspend(() => {
          forgetOldest()
          isOver = true
          tally.notify()
          return outcomes.done(ending)
        }).pipe(scheduler.exclusively)

      // A failure of the requests is passed on after the outcomes of those that were queued before it.
      const run = Effect.gen(function* () {
        const ending = yield* Effect.ensuring(Effect.exit(queueAll), dropBacklog)
        yield* tally.until(() => unended.size === 0 || scheduler.isClosed())
        yield* finish(unended.size === 0 ? ending : Exit.interrupt(FiberId.none))
      })

      const pauseUnended = scheduler.execute(() => scheduler.pause([...unended.keys()]))
      yield* Effect.addFinalizer(() => Effect.all([dropBacklog, pauseUnended, finish(Exit.void)]))
      tally.backlogs.add(backlog)
      yield* announce(backlog)
      yield* Effect.forkScoped(Effect.interruptible(run))

      return {
        progress: totalsOf(tally, () => isOver || scheduler.isClosed()),
        outcomes: Stream.mapChunks(Mailbox.toStream(outcomes), (chunk) => {
          unread -= chunk.length
          tally.notify()
          return chunk
        }),
      }
    })
