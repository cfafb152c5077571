/** Fetches the files of several jobs in one request. */
import { Path } from "@effect/platform/Path"
import * as Chunk from "effect/Chunk"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Retry from "#http/Retry"
import * as Timeout from "#http/shared/Timeout"
import { extend } from "#storage/shared/Extend"
import type * as Download from "../../Download.js"
import { Refused } from "../../DownloadError.js"
import type { Options } from "../../DownloadManager.js"
import * as Batching from "../../shared/Batching.js"
import { monotonicMillis } from "../../shared/Speed.js"
import { BrokenZip, members } from "../batch/members.js"
import type { Staging, Target } from "../batch/staging.js"
import { survey } from "../batch/survey.js"
import * as RetryPolicy from "../transfer/retryPolicy.js"
import { type Entry, finishing, running } from "./entry.js"

/** The jobs of one batch, as the scheduler lends them. Jobs that are paused or reordered leave it at any time. */
export interface Jobs {
  readonly all: ReadonlySet<Entry>
  readonly isRetry: boolean
  /** Completes a job, or without a result has it fetched alone. */
  readonly end: (entry: Entry, result: Download.Result | undefined) => void
  /** Fetches a job alone, at once, and says whether it completed. */
  readonly tryAlone: (entry: Entry) => Effect.Effect<boolean>
}

/** What is to become of the jobs that a batch did not end. */
export type Verdict =
  /** The server does not send them in a batch. */
  | "alone"
  /** They can go in another batch. */
  | "again"
  /** The request brought nothing though the server works: its URL may be too long, or a file in it gone. */
  | "smaller"

/** Runs one batch. It never fails: a file that does not come this way is fetched alone, which reports the error. */
export type RunBatch = (jobs: Jobs) => Effect.Effect<Verdict>

const tooLong = new Set([413, 414, 431])

/** The jobs as their group knows them. */
export function* offered(entries: Iterable<Entry>): Iterable<Batching.Offer> {
  for (const { request } of entries) {
    const member = Batching.memberOf(request)
    if (member !== undefined) yield { id: member.id, size: request.size ?? 0 }
  }
}

/** Makes the function that runs batches with a manager's defaults and under its cap. */
export const makeRunBatch = (
  defaults: Options,
  throttle: Download.Options["throttle"],
  staging: Staging,
): Effect.Effect<RunBatch, never, Download.Services> =>
  Effect.gen(function* () {
    const services = yield* Effect.context<Download.Services>()
    const clock = yield* Effect.clock
    const path = yield* Path
    const targetOf = ({ request }: Entry): Target => extend(request, { verify: request.verify ?? defaults.verify })

    const transfer = (jobs: Jobs, first: Entry, group: Batching.Group) =>
      Effect.gen(function* () {
        const { idleTimeout = defaults.idleTimeout ?? Timeout.defaultIdle } = first.request
        const silent = () => new BrokenZip()
        const byName = new Map(Array.from(jobs.all, (entry) => [Batching.memberOf(entry.request)?.name, entry]))
        const size = [...jobs.all].reduce((sum, { total = 0 }) => sum + total, 0)

        const response = yield* Timeout.within(
          group.request(offered(jobs.all), jobs.isRetry).open(),
          idleTimeout,
          silent,
        )
        const { headers, status } = response
        if (status !== 200)
          return yield* new Refused({ source: group.id, status, retryAfter: yield* Retry.retryAfter(headers) })
        if (!/zip|octet-stream/i.test(headers["content-type"] ?? "zip")) return

        const zip = Timeout.idleIncoming(response.stream, idleTimeout, silent)
        yield* members(throttle === undefined ? zip : Stream.tap(zip, (bytes) => throttle(bytes.length)), {
          size,
          onHeader: (header) => {
            const entry = byName.get(header.name)
            byName.delete(header.name)
            if (entry === undefined || !jobs.all.has(entry)) return undefined
            if (entry.request.size !== header.size) return void jobs.end(entry, undefined)
            entry.setState(running)
            entry.record({ received: 0, total: header.size }, monotonicMillis(clock))
            return entry
          },
          onData: (entry, received) => entry.record({ received, total: entry.total }, monotonicMillis(clock)),
        }).pipe(
          Stream.runForEachChunk((arrived) => {
            for (const { file } of arrived) file.setState(finishing)
            return staging.publish(Chunk.toReadonlyArray(arrived), targetOf, jobs.end)
          }),
        )
      }).pipe(Effect.scoped)

    /** After a request that brought nothing, one file alone tells a server that is down from one that refuses. */
    const afterNothing = (jobs: Jobs, error: unknown): Effect.Effect<Verdict> =>
      Effect.gen(function* () {
        if (error instanceof Refused && tooLong.has(error.status)) return "smaller"
        if (!(error instanceof BrokenZip || Retry.isTransient(error))) return "alone"
        const [waiting] = jobs.all
        if (error instanceof Refused && waiting !== undefined) {
          yield* Effect.ignore((yield* RetryPolicy.make(waiting.request.retry ?? defaults.retry)).wait(error))
        }
        const [first] = jobs.all
        return first !== undefined && (yield* jobs.tryAlone(first)) ? "smaller" : "again"
      })

    const run = (jobs: Jobs): Effect.Effect<Verdict, never, Download.Services> =>
      Effect.gen(function* () {
        const folders = new Set(Array.from(jobs.all, ({ request }) => path.dirname(request.destination)))
        yield* Effect.forEach(folders, staging.sweep, { discard: true })
        yield* survey([...jobs.all], targetOf, jobs.end)

        const [first] = jobs.all
        const group = first && Batching.memberOf(first.request)?.group
        const count = jobs.all.size
        if (first === undefined || group === undefined) return "again"
        // Without the files that were there, these may be too few for a batch, or call for another request.
        if (count === 1 || group.request(offered(jobs.all), jobs.isRetry).count < count) return "again"

        return yield* Effect.matchEffect(transfer(jobs, first, group), {
          onSuccess: () => Effect.succeed<Verdict>("alone"),
          onFailure: (error) => {
            // The member at which the zip broke may be the cause. Alone it can be resumed, or fail by itself.
            for (const entry of jobs.all) if (entry.state === running) jobs.end(entry, undefined)
            return jobs.all.size < count ? Effect.succeed<Verdict>("again") : afterNothing(jobs, error)
          },
        })
      })

    return (jobs) => {
      const [first] = jobs.all
      return Effect.provide(run(jobs), Context.merge(services, first?.context ?? Context.empty()))
    }
  })
