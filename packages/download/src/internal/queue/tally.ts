/** Running sums over jobs, so that reading their progress takes the same time however many they are. */
import * as Record from "effect/Record"
import type { State, Totals } from "../../DownloadJob.js"
import type { StreamOptions } from "../../DownloadManager.js"
import * as Speed from "../../shared/Speed.js"
import { Signal } from "./signal.js"
import { isActive, isPending, type TrackedJob, toTotal } from "./trackedJob.js"

/** The sums of some files that are all in one state. */
export class Sums {
  files = 0
  received = 0
  total = 0
  /** How many of the files have no known size. */
  unsized = 0
  /** The bytes that the files of known size still need. */
  left = 0

  constructor(public _tag: State["_tag"]) {}

  /** Adds a file, or takes it out. */
  count(received: number, total: number | undefined, sign: 1 | -1): void {
    this.files += sign
    this.received += sign * received
    this.total += sign * (total ?? 0)
    if (total === undefined) this.unsized += sign
    else this.left += sign * Math.max(0, total - received)
  }
}

/** The files that a Stream of requests has announced and that are not jobs yet. The manager's controls set its state. */
export class Backlog extends Sums {
  constructor(readonly expected: NonNullable<StreamOptions["expected"]>) {
    super("Queued")
    for (const { size } of expected) this.count(0, toTotal(size), 1)
  }
}

const tags = ["Queued", "Running", "Finishing", "Paused", "Completed", "Failed", "Cancelled"] as const

/** The sums of the jobs that have joined it, by state. */
export class Tally extends Signal {
  readonly byState = Record.fromIterableWith(tags, (tag) => [tag, new Sums(tag)]) as Record<State["_tag"], Sums>
  readonly backlogs = new Set<Backlog>()
  meter: Speed.Meter | undefined
  /** This number rises whenever a member comes, goes or changes state. */
  version = 0
  /** The running and finishing jobs. A long-lived Set whose members keep changing would leave much garbage. */
  active: ReadonlyArray<TrackedJob> = []
  private readonly lists = new WeakMap<ReadonlyArray<Tally>, ReadonlyArray<Tally>>()

  constructor(private readonly onState: (job: TrackedJob) => void) {
    super()
  }

  get pending(): number {
    return this.byState.Queued.files + this.byState.Running.files + this.byState.Finishing.files
  }

  get ended(): boolean {
    return this.pending + this.byState.Paused.files === 0
  }

  /** The given tallies and this one, as one list that is shared by all the jobs that are in exactly these. */
  after(others: ReadonlyArray<Tally>): ReadonlyArray<Tally> {
    const list = this.lists.get(others) ?? [...others, this]
    this.lists.set(others, list)
    return list
  }

  /** Adds a job to the sums, or takes it out. */
  count({ received, state, total }: TrackedJob, sign: 1 | -1): void {
    this.byState[state._tag].count(received, total, sign)
  }

  /** Takes note of a new member, or of a member's new state. */
  observe(job: TrackedJob): void {
    if (isActive(job.state) !== this.active.includes(job)) {
      this.active = isActive(job.state) ? [...this.active, job] : this.active.filter((other) => other !== job)
    }
    if (this.pending === 0) this.meter = undefined
    this.onState(job)
    this.notify()
  }

  override notify(): void {
    this.version++
    super.notify()
  }

  /** One figure, added up over the members and backlogs in some states. */
  sum(figure: Exclude<keyof Sums, "_tag" | "count">, isCounted: (state: Pick<State, "_tag">) => boolean): number {
    const counted = [...Object.values(this.byState), ...this.backlogs].filter(isCounted)
    return counted.reduce((sum, each) => sum + Math.max(0, each[figure]), 0)
  }

  totals(now: number): Totals {
    const isWanted = ({ _tag }: Pick<State, "_tag">) => _tag !== "Cancelled"
    const bytesPerSecond = Speed.bytesPerSecond(this.meter, now)
    const left = this.sum("unsized", isPending) === 0 ? this.sum("left", isPending) : undefined
    return {
      received: this.sum("received", isWanted),
      total: this.sum("unsized", isWanted) === 0 ? this.sum("total", isWanted) : undefined,
      bytesPerSecond,
      timeLeft: Speed.timeLeft(left, bytesPerSecond),
      counts: Record.map(this.byState, (_, tag) => this.sum("files", ({ _tag }) => _tag === tag)),
      active: this.active.map((job) => ({ id: job.id, destination: job.request.destination, ...job.progress(now) })),
    }
  }
}
