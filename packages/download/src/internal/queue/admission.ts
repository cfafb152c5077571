/** Decides what becomes of each request: it joins a job, becomes a new one, or is refused. */
import { Path } from "@effect/platform/Path"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Iterable from "effect/Iterable"
import { extend } from "#storage/shared/Extend"
import type * as Download from "../../Download.js"
import type { DiskFull } from "../../DownloadError.js"
import type { AddError, Options, Request } from "../../DownloadManager.js"
import { makeCheckSpace } from "./diskSpace.js"
import type { Recorder } from "./recorder.js"
import { resolve, toStored } from "./request.js"
import { type Command, refusedFor, type Scheduler } from "./scheduler.js"
import type { Backlog } from "./tally.js"
import { hasEnded, isPending, TrackedJob } from "./trackedJob.js"

/** The two ways into a manager. Each changes nothing if it fails. */
export interface Admission {
  /** Gives each request its job. With `isChecked`, free space is not checked. `onListed` precedes any other command. */
  readonly admit: <R>(
    requests: Iterable<Request<R>>,
    options?: { readonly isChecked: boolean; readonly onListed: Command },
  ) => Effect.Effect<ReadonlyArray<TrackedJob>, AddError, R>
  /** Checks that files which will be admitted later fit, and has the manager count them until then. */
  readonly announce: (backlog: Backlog) => Effect.Effect<void, DiskFull>
}

export const makeAdmission = (
  { checkSpace = true }: Options,
  scheduler: Scheduler,
  recorder: Recorder,
): Effect.Effect<Admission, never, Download.Services> =>
  Effect.gen(function* () {
    const path = yield* Path
    const { exclusively, isClosed, listed, overall } = scheduler
    const check = checkSpace ? yield* makeCheckSpace(scheduler) : () => Effect.void
    let lastId = 0

    const unfinishedAt = (destination: string): TrackedJob | undefined => {
      const job = listed.get(destination)
      return job === undefined || hasEnded(job.state) ? undefined : job
    }

    /** Finds a request its job: the one that has its destination already, or a new one, which is put into `fresh`. */
    const match = (request: Request<unknown>, context: Context.Context<unknown>, fresh: Map<string, TrackedJob>) => {
      const resolved = resolve(request, path)
      const holder = fresh.get(resolved.destination) ?? unfinishedAt(resolved.destination)
      if (holder?.request.source.id === resolved.source.id) {
        holder.isShared = true
        return holder
      }
      const job = new TrackedJob(++lastId, resolved, context)
      if (holder === undefined) fresh.set(resolved.destination, job)
      else job.setState(refusedFor(holder))
      return job
    }

    const admit: Admission["admit"] = <R>(requests: Iterable<Request<R>>, options?: Parameters<typeof admit>[1]) =>
      Effect.gen(function* () {
        if (isClosed()) return yield* Effect.interrupt
        // Each job runs with the context that satisfied its own request's `R`.
        const context = (yield* Effect.context<R>()) as Context.Context<unknown>
        const fresh = new Map<string, TrackedJob>()
        const jobs = Array.from(requests, (request) => match(request, context, fresh))
        const added = [...fresh.values()]
        const files = added.filter((job) => isPending(job.state)).map((job) => job.request)
        if (!options?.isChecked) yield* check(files)
        yield* recorder.write(Iterable.map(added, (job) => [job.request.destination, toStored(job)] as const))
        added.forEach(scheduler.list)
        if (options !== undefined) yield* options.onListed(jobs)
        return jobs
      }).pipe(Effect.uninterruptible, exclusively)

    const announce: Admission["announce"] = (backlog) => {
      const files = Iterable.map(backlog.expected, (file) =>
        extend(file, { destination: path.resolve(file.destination) }),
      )
      // A file that will join a job is accounted for by that job.
      const newFiles = Iterable.filter(files, ({ destination }) => unfinishedAt(destination) === undefined)
      return Effect.map(check(newFiles), () => {
        overall.backlogs.add(backlog)
        overall.notify()
      }).pipe(exclusively)
    }

    return { admit, announce }
  })
