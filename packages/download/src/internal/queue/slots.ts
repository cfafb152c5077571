/** Starts a work whenever a slot is free, applies its progress to its jobs, and stops it on request. */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Runtime from "effect/Runtime"
import type * as Scope from "effect/Scope"
import type { State } from "../../DownloadJob.js"
import { monotonicMillis } from "../../shared/Speed.js"
import { hasEnded, isPending, states, type TrackedJob } from "./trackedJob.js"
import type { Start, Waiting } from "./waiting.js"
import type { NextTry, Progress, Work } from "./work.js"

/** What the scheduler does to the jobs that wait or run. */
export interface Slots {
  /** Takes a `Queued` job out of the waiting jobs, or out of the work that has yet to reach it. */
  readonly withdraw: (job: TrackedJob) => void
  /** Afterwards none of the jobs is pending: those that were are in the given state, or completed. */
  readonly stop: (jobs: ReadonlyArray<TrackedJob>, state: State) => Effect.Effect<void>
  /** Starts works until the scope closes. */
  readonly run: Effect.Effect<void, never, Scope.Scope>
}

export interface Dependencies {
  readonly concurrency: number
  readonly waiting: Waiting
  readonly workFor: (start: Start) => Work
  readonly onCompleted: (job: TrackedJob) => void
}

interface RunningWork {
  /** The jobs that the work still holds. */
  readonly jobs: Set<TrackedJob>
  readonly progress: Work["progress"]
  readonly fiber: Fiber.Fiber<NextTry>
}

export const makeSlots = ({ concurrency, onCompleted, waiting, workFor }: Dependencies): Effect.Effect<Slots> =>
  Effect.gen(function* () {
    const clock = yield* Effect.clock
    const runFork = Runtime.runFork(yield* Effect.runtime())
    // This is an array for the same reason as a tally's active jobs.
    let works: ReadonlyArray<RunningWork> = []
    /** Whoever stops a job also says what becomes of it, unless it completes all the same. */
    const stopping = new Set<TrackedJob>()

    const start = (next: Start): void => {
      const { jobs } = next
      const size = jobs.size

      const giveBack = (job: TrackedJob, nextTry: NextTry): void => {
        jobs.delete(job)
        if (stopping.has(job)) return
        waiting.addAgain(job, nextTry, size)
        if (job.state !== states.Queued) job.setState(states.Queued)
      }

      const enter = (job: TrackedJob, state: State): void => {
        if (hasEnded(state)) jobs.delete(job)
        // A job that a zip found on disk passes through `Running`, as it would alone.
        if (hasEnded(state) && job.state === states.Queued) job.setState(states.Running)
        job.setState(state)
        if (state._tag === "Completed") onCompleted(job)
      }

      const follow = ({ bytes, freesSlot, job, phase }: Progress): void => {
        if (!jobs.has(job) || (phase._tag === "Failed" && stopping.has(job))) return
        if (bytes !== undefined) job.record(bytes, monotonicMillis(clock))
        if (phase._tag === "Returned") giveBack(job, "alone")
        else if (phase !== job.state) enter(job, phase)
        if (freesSlot) waiting.notify()
      }

      const { progress, run } = workFor(next)
      // The fiber starts later, so that no command can find a running job without its fiber.
      const fiber = runFork(Effect.interruptible(run), { immediate: false })
      works = [...works, { jobs, progress, fiber }]
      progress.observe(follow)
      fiber.addObserver((exit) => {
        works = works.filter((work) => work.fiber !== fiber)
        for (const job of jobs) giveBack(job, Exit.isSuccess(exit) ? exit.value : "again")
        waiting.notify()
      })
    }

    // Checking one file overlaps fetching the next, but slow checks must not pile up.
    const canStart = (): boolean =>
      !waiting.isEmpty &&
      works.length < 2 * concurrency &&
      works.reduce((taken, { progress }) => taken + Number(!progress.current.freesSlot), 0) < concurrency

    const startNext = Effect.sync(() => {
      const next = canStart() ? waiting.take() : undefined
      if (next !== undefined) start(next)
    })

    const withdraw: Slots["withdraw"] = (job) => {
      if (!works.some(({ jobs }) => jobs.delete(job))) waiting.remove(job)
    }

    const stop: Slots["stop"] = (jobs, state) =>
      Effect.gen(function* () {
        for (const job of jobs.filter((job) => job.state === states.Queued)) {
          withdraw(job)
          job.setState(state)
        }
        const active = jobs.filter((job) => isPending(job.state))
        for (const job of active) stopping.add(job)
        // A work stops for any job whose bytes are coming, and its other jobs wait again.
        const stopped = works.filter((work) => work.jobs.size === 0 || active.some((job) => work.jobs.has(job)))
        yield* Fiber.interruptAll(stopped.map(({ fiber }) => fiber))
        stopping.clear()
        for (const job of active) if (isPending(job.state)) job.setState(state)
      })

    const run = Effect.forever(Effect.zipRight(waiting.until(canStart), startNext))
    return { withdraw, stop, run: Effect.asVoid(Effect.forkScoped(Effect.interruptible(run))) }
  })
