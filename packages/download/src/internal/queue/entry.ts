import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Ref from "effect/Ref"
import type * as Download from "../../Download.js"
import { type Batch, Cancelled, type Job, type JobError, type Progress, type State } from "../../DownloadJob.js"
import type { Request } from "../../DownloadManager.js"
import type { Source } from "../../Source.js"
import * as Speed from "../../shared/Speed.js"
import { countActive } from "../metrics.js"
import { Signal } from "./signal.js"
import type { Tally } from "./tally.js"

/** A request with its source made and its destination absolute. */
export interface Resolved extends Request<unknown> {
  readonly source: Source<unknown>
}

/** Waits for a slot. Like the other states without data, it is one value that all jobs share. */
export const queued: State = { _tag: "Queued" }
/** Holds a slot. */
export const running: State = { _tag: "Running" }
/** Has all its bytes. */
export const finishing: State = { _tag: "Finishing" }
/** Waits to be resumed. */
export const paused: State = { _tag: "Paused" }
/** Was stopped for good. */
export const cancelled: State = { _tag: "Cancelled" }

/** Whether the job is being fetched or checked. */
export const isActive = (state: State): boolean => state._tag === "Running" || state._tag === "Finishing"

/** Whether the job will end without anyone's help. */
export const isPending = (state: State): boolean => state._tag === "Queued" || isActive(state)

/** Whether the job is completed, failed or cancelled. */
export const hasEnded = (state: State): boolean => !isPending(state) && state._tag !== "Paused"

/** A priority that can be ordered and stored as JSON. */
export const toPriority = (priority = 0): number =>
  Math.max(-Number.MAX_VALUE, Math.min(priority || 0, Number.MAX_VALUE))

const noTallies: ReadonlyArray<Tally> = []

/**
 * All that the manager knows of a job. It is plain and mutable, with no fiber, Ref or stream of its own until
 * it runs or someone asks for one, because a queue holds a hundred thousand.
 */
export class Entry extends Signal {
  state: State
  received = 0
  total: number | undefined
  priority: number
  /** Made on first use. */
  handle: Job | undefined
  /** The latest batch that has this job. */
  batch: Batch | undefined
  private download: { readonly progress: Ref.Ref<Download.Progress>; readonly unstarted: Download.Progress } | undefined
  private meter: Speed.Meter | undefined
  private tallies = noTallies

  constructor(
    readonly id: number,
    public request: Resolved,
    /** The services of the fiber that added the job, for its source. */
    readonly context: Context.Context<unknown>,
  ) {
    super()
    this.state = request.paused ? paused : queued
    // The download will refuse a size that is no size; until then it must not spoil the sums.
    this.total =
      request.size !== undefined && Number.isSafeInteger(request.size) ? Math.max(0, request.size) : undefined
    this.priority = toPriority(request.priority)
  }

  join(tally: Tally): void {
    if (this.tallies.includes(tally)) return
    this.tallies = tally.after(this.tallies)
    tally.count(this, 1)
    tally.observe(this)
  }

  leave(tally: Tally): void {
    if (!this.tallies.includes(tally)) return
    this.tallies = this.tallies.filter((other) => other !== tally)
    tally.count(this, -1)
    tally.notify()
  }

  setState(state: State): void {
    countActive(Number(isActive(state)) - Number(isActive(this.state)))
    this.recount(() => {
      this.state = state
      if (state._tag === "Completed") this.received = this.total = state.result.size
      if (state._tag === "Cancelled") this.received = 0
      if (!isActive(state)) this.meter = undefined
    })
    for (const tally of this.tallies) tally.observe(this)
    this.notify()
  }

  setReceived(received: number, total: number | undefined): void {
    this.recount(() => {
      this.received = received
      this.total = total ?? this.total
    })
  }

  /** Has the job read its progress from the Ref of a Download that is about to run. */
  attach(progress: Ref.Ref<Download.Progress>): Effect.Effect<void> {
    return Effect.map(Ref.get(progress), (unstarted) => {
      this.download = { progress, unstarted }
      this.meter = undefined
    })
  }

  get detach(): Effect.Effect<void> {
    return Effect.map(this.readProgress, () => {
      this.download = undefined
    })
  }

  /** Brings the entry and its tallies up to date. Whoever wants them runs this, so a transfer pushes nothing. */
  get readProgress(): Effect.Effect<void> {
    return Effect.clockWith((clock) => {
      const { download } = this
      if (download === undefined) return Effect.void
      return Effect.map(Ref.get(download.progress), (progress) => {
        if (download === this.download && progress !== download.unstarted) {
          this.record(progress, Speed.monotonicMillis(clock))
        }
      })
    })
  }

  /** The first record of a run says what was on disk already, which is no measure of speed. */
  record({ received, total }: Download.Progress, now: number): void {
    const fetched =
      this.meter === undefined ? 0 : Speed.spread(Math.max(0, received - this.received), now - this.meter.at)
    this.meter = Speed.record(this.meter, fetched, now)
    for (const tally of this.tallies) tally.meter = Speed.record(tally.meter, fetched, now)
    this.setReceived(received, total)
  }

  /** Has whoever waits for this job, or for a group with it, look again. */
  wake(): void {
    for (const signal of [this, ...this.tallies]) signal.notify()
  }

  progress(now: number): Progress {
    const { received, total } = this
    const bytesPerSecond = Speed.bytesPerSecond(this.meter, now)
    const left = total === undefined ? undefined : Math.max(0, total - received)
    return { received, total, bytesPerSecond, timeLeft: Speed.timeLeft(left, bytesPerSecond) }
  }

  /** How the job ended, if it has. */
  result(): Either.Either<Download.Result, JobError> | undefined {
    switch (this.state._tag) {
      case "Completed":
        return Either.right(this.state.result)
      case "Failed":
        return Either.left(this.state.error)
      case "Cancelled":
        return Either.left(new Cancelled({ destination: this.request.destination }))
      default:
        return undefined
    }
  }

  private recount(change: () => void): void {
    for (const tally of this.tallies) tally.count(this, -1)
    change()
    for (const tally of this.tallies) tally.count(this, 1)
  }
}
