/** The `Job` and `Batch` values through which a program watches and controls its jobs. */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Subscribable from "effect/Subscribable"
import type { Batch, Controls, Job, Outcome, Totals } from "../../DownloadJob.js"
import type { Command, Scheduler } from "./scheduler.js"
import { type Backlog, Tally } from "./tally.js"
import { hasEnded, isActive, type TrackedJob } from "./trackedJob.js"
import { watch } from "./watch.js"

/** The controls of whichever jobs `jobs` gives at the time, and of the requests that some Streams have yet to bring. */
export const controlsOf = (
  scheduler: Scheduler,
  jobs: () => Iterable<TrackedJob>,
  backlogs: Iterable<Backlog> = [],
): Controls => {
  const control = (command: Command, state?: Backlog["_tag"]) =>
    scheduler.execute(() => {
      for (const backlog of backlogs) if (state !== undefined && !hasEnded(backlog)) backlog._tag = state
      return command([...jobs()])
    })
  return {
    pause: control(scheduler.pause, "Paused"),
    resume: control(scheduler.resume, "Queued"),
    cancel: control(scheduler.cancel, "Cancelled"),
    retry: control(scheduler.retry),
    setPriority: (priority) => control(scheduler.setPriority(priority)),
  }
}

/** Getters build the parts of a handle on demand, so that a job that nobody looks at costs one small object. */
class Handle implements Job {
  readonly id: number
  readonly destination: string
  readonly #job: TrackedJob
  readonly #scheduler: Scheduler

  constructor(job: TrackedJob, scheduler: Scheduler) {
    this.id = job.id
    this.destination = job.request.destination
    this.#job = job
    this.#scheduler = scheduler
  }

  get recipe(): Job["recipe"] {
    return this.#job.request.recipe
  }

  get state(): Job["state"] {
    return this.#watch(() => this.#job.state, false)
  }

  get progress(): Job["progress"] {
    return this.#watch((now) => this.#job.progress(now), true)
  }

  get await(): Job["await"] {
    return Effect.flatMap(
      this.#job.until(() => this.#isOver()),
      () => this.#job.result() ?? (this.#scheduler.isClosed() ? Effect.interrupt : this.await),
    )
  }

  get pause(): Effect.Effect<void> {
    return this.#controls.pause
  }

  get resume(): Effect.Effect<void> {
    return this.#controls.resume
  }

  get cancel(): Effect.Effect<void> {
    return this.#controls.cancel
  }

  get retry(): Effect.Effect<void> {
    return this.#controls.retry
  }

  get setPriority(): Controls["setPriority"] {
    return this.#controls.setPriority
  }

  get #controls(): Controls {
    return controlsOf(this.#scheduler, () => [this.#job])
  }

  #isOver(): boolean {
    return hasEnded(this.#job.state) || this.#scheduler.isClosed()
  }

  #watch<A>(read: (now: number) => A, paced: boolean): Subscribable.Subscribable<A> {
    return watch({
      signal: this.#job,
      read,
      paced,
      version: () => this.#job.state,
      isMoving: () => paced && isActive(this.#job.state),
      isOver: () => this.#isOver(),
    })
  }
}

export const handleOf = (job: TrackedJob, scheduler: Scheduler): Job => {
  job.handle ??= new Handle(job, scheduler)
  return job.handle
}

/** A tally's sums, at a bounded rate. */
export const totalsOf = (tally: Tally, isOver: () => boolean): Subscribable.Subscribable<Totals> =>
  watch({
    signal: tally,
    read: (now) => tally.totals(now),
    paced: true,
    version: () => tally.version,
    isMoving: () => tally.active.length > 0,
    isOver,
  })

const makeBatch = (requested: ReadonlyArray<TrackedJob>, scheduler: Scheduler): Batch => {
  const members = [...new Set(requested)]
  const endings: Array<TrackedJob> = []
  const tally = new Tally((job) => void (hasEnded(job.state) && endings.push(job)))
  // A job keeps the tallies that it joins alive, so one that is added again joins only if someone looks at the batch.
  const addedAgain = members.filter((job) => job.batch !== undefined)
  for (const job of members) if (job.batch === undefined) job.join(tally)
  const joinRest = Effect.sync(() => {
    for (const job of addedAgain.splice(0)) job.join(tally)
  })
  const isOver = () => tally.ended || scheduler.isClosed()

  const outcomes = Stream.suspend(() => {
    const reported = new Set<TrackedJob>()
    const report = (job: TrackedJob): ReadonlyArray<Outcome> => {
      // A job that was retried since has no result, and will end again.
      const result = job.result()
      if (result === undefined || reported.has(job)) return []
      reported.add(job)
      return [{ job: handleOf(job, scheduler), result }]
    }
    return Stream.paginateChunkEffect(0, (position) =>
      Effect.flatMap(
        tally.until(() => position < endings.length || isOver()),
        () => {
          if (position === endings.length && !tally.ended) return Effect.interrupt
          const fresh = Chunk.unsafeFromArray(endings.slice(position).flatMap(report))
          return Effect.succeed([fresh, reported.size < members.length ? Option.some(endings.length) : Option.none()])
        },
      ),
    )
  })

  const results: Batch["await"] = Effect.flatMap(tally.until(isOver), () => {
    if (tally.ended) return Either.all(requested.flatMap((job) => job.result() ?? []))
    return scheduler.isClosed() ? Effect.interrupt : results
  })

  return {
    ...controlsOf(scheduler, () => members),
    jobs: requested.map((job) => handleOf(job, scheduler)),
    progress: Subscribable.unwrap(Effect.as(joinRest, totalsOf(tally, isOver))),
    outcomes: Stream.unwrap(Effect.as(joinRest, outcomes)),
    await: Effect.zipRight(joinRest, results),
  }
}

/** A handle for several jobs, of which some may be the same. Adding the same jobs again gives the same handle. */
export const batchOf = (requested: ReadonlyArray<TrackedJob>, scheduler: Scheduler): Batch => {
  const last = requested[0]?.batch
  if (last?.jobs.length === requested.length && requested.every(({ handle }, at) => handle === last.jobs[at]))
    return last
  const batch = makeBatch(requested, scheduler)
  for (const job of requested) job.batch = batch
  return batch
}
