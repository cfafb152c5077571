/** What the manager knows of one job. Programs see it through the `Job` in handles.ts. */
import type * as Context from "effect/Context"
import * as Either from "effect/Either"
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

/** The states without data. All jobs share these values, so they can be compared with `===`. */
export const states: { readonly [Tag in Exclude<State["_tag"], "Completed" | "Failed">]: { readonly _tag: Tag } } = {
  Queued: { _tag: "Queued" },
  Running: { _tag: "Running" },
  Finishing: { _tag: "Finishing" },
  Paused: { _tag: "Paused" },
  Cancelled: { _tag: "Cancelled" },
}

/** Whether the job is being fetched or checked. */
export const isActive = ({ _tag }: Pick<State, "_tag">): boolean => _tag === "Running" || _tag === "Finishing"

/** Whether the job will end without anyone's help. */
export const isPending = (state: Pick<State, "_tag">): boolean => state._tag === "Queued" || isActive(state)

/** Whether the job is completed, failed or cancelled. */
export const hasEnded = (state: Pick<State, "_tag">): boolean => !isPending(state) && state._tag !== "Paused"

/** A priority that can be ordered and stored as JSON. */
export const toPriority = (priority = 0): number =>
  Math.max(-Number.MAX_VALUE, Math.min(priority || 0, Number.MAX_VALUE))

/** A size that can be summed. The download refuses a negative or fractional one, but only when it starts. */
export const toTotal = (size: number | undefined): number | undefined =>
  size !== undefined && Number.isSafeInteger(size) ? Math.max(0, size) : undefined

const noTallies: ReadonlyArray<Tally> = []

/** A job is plain and mutable, with no fiber, Ref or Stream of its own, because a queue holds a hundred thousand. */
export class TrackedJob extends Signal {
  state: State
  received = 0
  total: number | undefined
  priority: number
  /** Whether a second request has joined the job. */
  isShared = false
  /** The public handle, which is made on first use. */
  handle: Job | undefined
  /** The latest batch that has this job. */
  batch: Batch | undefined
  private meter: Speed.Meter | undefined
  private tallies = noTallies

  constructor(
    readonly id: number,
    public request: Resolved,
    /** The services of the fiber that added the job, for its source. */
    readonly context: Context.Context<unknown>,
  ) {
    super()
    this.state = request.paused ? states.Paused : states.Queued
    this.total = toTotal(request.size)
    this.priority = toPriority(request.priority)
  }

  join(tally: Tally): void {
    if (this.tallies.includes(tally)) return
    this.tallies = tally.after(this.tallies)
    tally.count(this, 1)
    tally.observe(this)
  }

  leave(tally: Tally): void {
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

  /** Records a transfer's progress. The first record of a run says what was on disk already, so it adds no speed. */
  record({ received, total }: Download.Progress, now: number): void {
    const fetched =
      this.meter === undefined ? 0 : Speed.spread(Math.max(0, received - this.received), now - this.meter.at)
    this.meter = Speed.record(this.meter, fetched, now)
    for (const tally of this.tallies) tally.meter = Speed.record(tally.meter, fetched, now)
    this.setReceived(received, total)
  }

  /** Makes the fibers that wait for this job, or for one of its tallies, check their conditions again. */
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
    const { request, state } = this
    if (state._tag === "Completed") return Either.right(state.result)
    if (state._tag === "Failed") return Either.left(state.error)
    return state._tag === "Cancelled" ? Either.left(new Cancelled({ destination: request.destination })) : undefined
  }

  private recount(change: () => void): void {
    for (const tally of this.tallies) tally.count(this, -1)
    change()
    for (const tally of this.tallies) tally.count(this, 1)
  }
}
