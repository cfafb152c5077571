/** The listed jobs, and the commands that move them from state to state. */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import { extend } from "#storage/shared/Extend"
import * as Download from "../../Download.js"
import { Locked } from "../../DownloadError.js"
import type { State } from "../../DownloadJob.js"
import type { Options, Services } from "../../DownloadManager.js"
import { makeStaging } from "../batch/staging.js"
import { makeThrottle } from "./bandwidth.js"
import { type Environment, fileWork } from "./fileWork.js"
import type { Recorder } from "./recorder.js"
import { toStored } from "./request.js"
import { makeSlots } from "./slots.js"
import { Sums, Tally } from "./tally.js"
import { hasEnded, states, type TrackedJob, toPriority } from "./trackedJob.js"
import { Waiting } from "./waiting.js"
import { zipWork } from "./zipWork.js"

/** What can be asked of some jobs. It must run exclusively. */
export type Command = (jobs: ReadonlyArray<TrackedJob>) => Effect.Effect<void>

export interface Scheduler extends Readonly<Record<"pause" | "resume" | "cancel" | "retry", Command>> {
  /** The latest job for each destination, oldest first. */
  readonly listed: ReadonlyMap<string, TrackedJob>
  readonly overall: Tally
  readonly isClosed: () => boolean
  /** Keeps everything that adds, moves or drops jobs from overlapping. */
  readonly exclusively: <A, E, R>(effect: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>
  /** Runs a command exclusively and to its end, and stores what it changed. */
  readonly execute: (command: () => Effect.Effect<void>) => Effect.Effect<void>
  /** Lists a job in place of one that has ended. */
  readonly list: (job: TrackedJob) => void
  /** Takes a job off the list if it has ended. It goes on counting in `overall` until `clear`. */
  readonly forget: (job: TrackedJob) => void
  readonly clear: () => Effect.Effect<void>
  readonly setPriority: (priority: number) => Command
}

const inState =
  (...tags: ReadonlyArray<State["_tag"]>) =>
  (job: TrackedJob): boolean =>
    tags.includes(job.state._tag)

/** The state of a job whose destination is taken by this one. */
export const refusedFor = ({ request }: TrackedJob): State => ({
  _tag: "Failed",
  error: new Locked({ path: request.destination, holder: `the download of ${request.source.id}` }),
})

/** Makes a scheduler that starts jobs until the scope closes. */
export const makeScheduler = (
  options: Options & { readonly concurrency: number },
  recorder: Recorder,
  onState: (job: TrackedJob) => void,
): Effect.Effect<Scheduler, never, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const services = yield* Effect.context<Services>()
    const exclusively = (yield* Effect.makeSemaphore(1)).withPermits(1)
    const throttle = options.limitRate === undefined ? undefined : makeThrottle(options.limitRate)
    const listed = new Map<string, TrackedJob>()
    const overall = new Tally(onState)
    const waiting = new Waiting(options.batch !== false)
    let closed = false

    const isListed = (job: TrackedJob): boolean => listed.get(job.request.destination) === job
    const store = (job: TrackedJob): void => recorder.note(job.request.destination, toStored(job))
    const save = (job: TrackedJob): void => {
      if (job.request.recipe !== undefined && isListed(job)) store(job)
    }

    const environment: Environment = {
      services,
      staging: yield* makeStaging,
      onRenewed: store,
      optionsOf: ({ request }) =>
        extend(request, {
          connections: request.connections ?? options.connections,
          verify: request.verify ?? options.verify,
          retry: request.retry ?? options.retry,
          idleTimeout: request.idleTimeout ?? options.idleTimeout,
          throttle,
        }),
    }
    const slots = yield* makeSlots({
      concurrency: options.concurrency,
      waiting,
      workFor: (start) => (start.jobs.size === 1 ? fileWork(start.leader, environment) : zipWork(start, environment)),
      onCompleted: save,
    })

    const unlist = (job: TrackedJob | undefined): void => {
      if (job === undefined) return
      listed.delete(job.request.destination)
      job.leave(overall)
    }

    const list = (job: TrackedJob): void => {
      unlist(listed.get(job.request.destination))
      listed.set(job.request.destination, job)
      if (job.state === states.Queued) waiting.addAfresh(job)
      job.join(overall)
    }

    const forget = (job: TrackedJob): void => {
      if (!hasEnded(job.state) || !isListed(job)) return
      const { destination, recipe } = job.request
      if (job.state._tag === "Failed" && recipe !== undefined) recorder.note(destination, undefined)
      unlist(job)
      overall.count(job, 1)
    }

    const clear = () =>
      Effect.sync(() => {
        listed.forEach(forget)
        for (const tag of ["Completed", "Failed", "Cancelled"] as const) overall.byState[tag] = new Sums(tag)
        overall.notify()
      })

    const discard = (job: TrackedJob): Effect.Effect<void> =>
      Download.discard(job.request.destination).pipe(
        Effect.catchAll((error) => (error._tag === "Locked" ? Effect.void : Effect.logWarning(error.message))),
        Effect.provide(services),
      )

    const cancel: Command = (jobs) =>
      Effect.gen(function* () {
        const unfinished = jobs.filter(inState("Queued", "Running", "Finishing", "Paused", "Failed"))
        yield* slots.stop(unfinished, states.Cancelled)
        for (const job of unfinished.filter(inState("Paused", "Failed"))) job.setState(states.Cancelled)
        const dropped = unfinished.filter(inState("Cancelled")).filter(isListed)
        dropped.forEach(save)
        yield* Effect.forEach(dropped, discard, { concurrency: 8, discard: true })
      })

    const requeue = (job: TrackedJob): void => {
      const holder = listed.get(job.request.destination)
      const isRefused = holder !== undefined && holder !== job && !hasEnded(holder.state)
      job.setState(isRefused ? refusedFor(holder) : states.Queued)
      if (holder === job) waiting.addAfresh(job)
      else if (!isRefused) list(job)
      save(job)
    }

    const reorder = (job: TrackedJob, priority: number): void => {
      const isQueued = job.state === states.Queued
      if (isQueued) slots.withdraw(job)
      job.priority = toPriority(priority)
      if (isQueued) waiting.add(job)
      save(job)
    }

    const close = Effect.gen(function* () {
      const unfinished = [...listed.values()].filter((job) => !hasEnded(job.state))
      yield* slots.stop(unfinished, states.Paused)
      closed = true
      for (const job of unfinished) job.wake()
      overall.notify()
    })

    yield* Effect.addFinalizer(() => exclusively(close))
    yield* slots.run

    return {
      listed,
      overall,
      isClosed: () => closed,
      exclusively,
      execute: (command) =>
        Effect.suspend(() => (closed ? Effect.void : command())).pipe(
          Effect.zipRight(recorder.flush),
          Effect.uninterruptible,
          exclusively,
          // The command runs on a fiber of its own, since the caller may be one of the jobs that it waits to stop.
          Effect.forkDaemon,
          Effect.flatMap(Fiber.join),
        ),
      list,
      forget,
      clear,
      cancel,
      pause: (jobs) => Effect.map(slots.stop(jobs, states.Paused), () => jobs.filter(inState("Paused")).forEach(save)),
      resume: (jobs) => Effect.sync(() => jobs.filter(inState("Paused")).forEach(requeue)),
      retry: (jobs) => Effect.sync(() => jobs.filter(inState("Failed", "Cancelled")).forEach(requeue)),
      setPriority: (priority) => (jobs) => Effect.sync(() => jobs.forEach((job) => void reorder(job, priority))),
    }
  })
