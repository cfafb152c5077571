/** The work of fetching the files of several jobs with one request, as a zip. */

import * as Chunk from "effect/Chunk"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Retry from "#http/Retry"
import * as Timeout from "#http/shared/Timeout"
import * as Limits from "#storage/shared/Limits"
import type * as Download from "../../Download.js"
import { Refused } from "../../DownloadError.js"
import * as Batching from "../../shared/Batching.js"
import { BrokenZip, members } from "../batch/members.js"
import type { WantedFile } from "../batch/staging.js"
import { survey } from "../batch/survey.js"
import * as RetryPolicy from "../transfer/retryPolicy.js"
import { type Environment, fetchAlone } from "./fileWork.js"
import { isActive, states, type TrackedJob } from "./trackedJob.js"
import { offered, type Start } from "./waiting.js"
import { type NextTry, ProgressRef, type Work } from "./work.js"

/** The statuses with which a server refuses a request for its length. */
const tooLong = new Set([413, 414, 431])

/**
 * Makes the work for several jobs, which stay `Queued` until their own bytes come. A job leaves `jobs` when it ends,
 * or is paused or reordered. A file that does not come in the zip is fetched alone, which reports what is wrong.
 */
export const zipWork = ({ isRetry, jobs, leader }: Start, environment: Environment): Work => {
  const { optionsOf, services, staging } = environment
  const progress = new ProgressRef({ job: leader, phase: states.Queued })

  const receive = (job: TrackedJob, received: number): void =>
    progress.set({ job, phase: states.Running, bytes: { received, total: job.total } })
  /** No part of a member is kept, so one that is left unfinished starts from nothing. */
  const dropBytes = (job: TrackedJob): void => {
    if (isActive(job.state)) progress.set({ job, phase: job.state, bytes: { received: 0, total: job.total } })
  }
  const end = (job: TrackedJob, result?: Download.Result): void => {
    if (result === undefined) dropBytes(job)
    progress.set({ job, phase: result === undefined ? { _tag: "Returned" } : { _tag: "Completed", result } })
  }
  const wanted = (job: TrackedJob): WantedFile => ({ options: optionsOf(job), end: (result) => end(job, result) })

  const transfer = (first: TrackedJob, source: string, request: Batching.BatchRequest) =>
    Effect.gen(function* () {
      const { idleTimeout = Limits.idleTimeout, throttle } = optionsOf(first)
      const silent = () => new BrokenZip()
      const byName = new Map(Array.from(jobs, (job) => [Batching.memberOf(job.request)?.name, job]))
      const size = [...jobs].reduce((sum, { total = 0 }) => sum + total, 0)

      const response = yield* Timeout.within(request.open(), idleTimeout, silent)
      const { headers, status } = response
      if (status !== 200) return yield* new Refused({ source, status, retryAfter: yield* Retry.retryAfter(headers) })
      if (!/zip|octet-stream/i.test(headers["content-type"] ?? "zip")) return

      const zip = Stream.timeoutFail(response.stream, silent, idleTimeout)
      const arrivals = members(throttle === undefined ? zip : Stream.tap(zip, (bytes) => throttle(bytes.length)), {
        size,
        onHeader: (header) => {
          const job = byName.get(header.name)
          byName.delete(header.name)
          if (job === undefined || !jobs.has(job)) return undefined
          if (job.request.size !== header.size) return void end(job)
          receive(job, 0)
          return job
        },
        onData: receive,
      })
      yield* Stream.runForEachChunk(arrivals, (arrived) => {
        for (const { file } of arrived) progress.set({ job: file, phase: states.Finishing })
        return staging.publish(Chunk.toReadonlyArray(arrived).map((each) => ({ ...each, file: wanted(each.file) })))
      })
    }).pipe(Effect.scoped, Effect.ensuring(Effect.sync(() => jobs.forEach(dropBytes))))

  /**
   * After a request that brought nothing, one file alone tells whether the server is down. If it is not, the zip's URL
   * may have been too long, or one of its files gone.
   */
  const afterNothing = (error: unknown): Effect.Effect<NextTry> =>
    Effect.gen(function* () {
      if (error instanceof Refused && tooLong.has(error.status)) return "smaller"
      if (!(error instanceof BrokenZip || Retry.isTransient(error))) return "alone"
      const [waiting] = jobs
      if (error instanceof Refused && waiting !== undefined) {
        yield* Effect.ignore((yield* RetryPolicy.make(optionsOf(waiting).retry)).wait(error))
      }
      const [first] = jobs
      if (first === undefined) return "again"
      progress.set({ job: first, phase: states.Running })
      yield* fetchAlone(first, progress, environment)
      return first.state._tag === "Completed" ? "smaller" : "again"
    })

  const run: Effect.Effect<NextTry, never, Download.Services> = Effect.gen(function* () {
    yield* survey(Array.from(jobs, wanted), staging)
    const [first] = jobs
    const count = jobs.size
    const group = first && Batching.memberOf(first.request)?.group
    if (first === undefined || group === undefined || count === 1) return "again"
    const request = group.request(offered(jobs), isRetry)
    // Without the files that were there already, the others may call for a different request.
    if (request.count < count) return "again"

    return yield* Effect.matchEffect(transfer(first, group.id, request), {
      onSuccess: () => Effect.succeed<NextTry>("alone"),
      onFailure: (error) => {
        // The member at which the zip broke may be the cause. Alone it can be resumed, or fail by itself.
        for (const job of jobs) if (job.state === states.Running) end(job)
        return jobs.size < count ? Effect.succeed<NextTry>("again") : afterNothing(error)
      },
    })
  })

  return {
    progress,
    run: Effect.provide(run, Context.merge(services, leader.context)).pipe(
      Effect.catchAllCause(() => Effect.succeed<NextTry>("alone")),
    ),
  }
}
