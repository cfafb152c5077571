/** The work of fetching one job's file by itself. */
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Download from "../../Download.js"
import type { DownloadError } from "../../DownloadError.js"
import type { State } from "../../DownloadJob.js"
import type { Services } from "../../DownloadManager.js"
import * as Batching from "../../shared/Batching.js"
import type { Staging } from "../batch/staging.js"
import * as file from "../file/run.js"
import { states, type TrackedJob } from "./trackedJob.js"
import { ProgressRef, type Work } from "./work.js"

/** What all the works of one manager share. */
export interface Environment {
  readonly services: Context.Context<Services>
  readonly staging: Staging
  /** A job's request, with the manager's defaults and its bandwidth cap. */
  readonly optionsOf: (job: TrackedJob) => Download.Options<unknown>
  /** Stores a job whose request was renewed. */
  readonly onRenewed: (job: TrackedJob) => void
}

const failedWith = (cause: Cause.Cause<DownloadError>): State => {
  const unexpected = () => {
    const defect = Cause.squash(cause)
    return new Cause.UnknownException(defect, `The download stopped on an unexpected error: ${defect}`)
  }
  return { _tag: "Failed", error: Option.getOrElse(Cause.failureOption(cause), unexpected) }
}

/** Downloads a job's file, and reports each phase to `progress`, down to `Completed` or `Failed`. */
export const fetchAlone = (job: TrackedJob, progress: ProgressRef, environment: Environment): Effect.Effect<void> => {
  const { onRenewed, optionsOf, services, staging } = environment
  const report: file.Report = (phase, bytes) =>
    Effect.sync(() => progress.set({ job, phase: states[phase], bytes, freesSlot: phase === "Finishing" }))
  const download = Effect.suspend(() => file.run(optionsOf(job), report))

  const renewAndDownload = (error: DownloadError) =>
    Effect.flatMap(job.request.renew?.(error) ?? Effect.succeedNone, (renewal) => {
      if (Option.isNone(renewal)) return Effect.fail(error)
      job.request = { ...job.request, ...renewal.value }
      onRenewed(job)
      return download
    })

  // The file may have been in a zip when an earlier run was killed.
  const sweep = Batching.memberOf(job.request) === undefined ? Effect.void : staging.sweep(job.request)
  return Effect.zipRight(sweep, download).pipe(
    Effect.catchAll(renewAndDownload),
    Effect.provide(Context.merge(services, job.context)),
    Effect.matchCause({ onFailure: failedWith, onSuccess: (result): State => ({ _tag: "Completed", result }) }),
    Effect.map((phase) => progress.set({ job, phase })),
  )
}

/** Makes the work for one job, which is `Running` from the start. */
export const fileWork = (job: TrackedJob, environment: Environment): Work => {
  const progress = new ProgressRef({ job, phase: states.Running })
  return { progress, run: Effect.as(fetchAlone(job, progress, environment), "alone") }
}
