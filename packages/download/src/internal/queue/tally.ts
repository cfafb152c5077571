import * as Effect from "effect/Effect"
import type { Limits } from "#storage/shared/Disk"
import { noLimits, taken } from "#storage/shared/FreeSpace"
import type { State, Totals } from "../../DownloadJob.js"
import * as Speed from "../../shared/Speed.js"
import { type Entry, isActive, isPending } from "./entry.js"
import { Signal } from "./signal.js"

/** Running sums over some jobs, so that reading their progress does not depend on how many they are. */
export class Tally extends Signal {
  readonly counts: Record<State["_tag"], number> = {
    Queued: 0,
    Running: 0,
    Finishing: 0,
    Paused: 0,
    Completed: 0,
    Failed: 0,
    Cancelled: 0,
  }
  meter: Speed.Meter | undefined
  /** Rises whenever a member comes, goes or changes state. */
  version = 0
  /** The bytes that the pending members still need, as far as their sizes are known. */
  left = 0
  /** An array, since a long-lived Set whose members keep changing leaves garbage that only a full collection frees. */
  private active: ReadonlyArray<Entry> = []
  private readonly lists = new WeakMap<ReadonlyArray<Tally>, ReadonlyArray<Tally>>()
  private received = 0
  private total = 0
  private unsized = 0
  private unsizedPending = 0

  constructor(
    private readonly onState: (entry: Entry) => void,
    /** With the limits of a disk, `left` is space on that disk. */
    private readonly limits: Limits = noLimits,
  ) {
    super()
  }

  get running(): number {
    return this.counts.Running + this.counts.Finishing
  }

  get ended(): boolean {
    return this.running + this.counts.Queued + this.counts.Paused === 0
  }

  /** The given tallies and this one, as a list that all the jobs which have just these share. */
  after(others: ReadonlyArray<Tally>): ReadonlyArray<Tally> {
    const list = this.lists.get(others) ?? [...others, this]
    this.lists.set(others, list)
    return list
  }

  /** Adds a member's share to the sums, or takes it out. */
  count({ received, state, total }: Entry, sign: 1 | -1): void {
    this.counts[state._tag] += sign
    if (state._tag === "Cancelled") return
    this.received += sign * received
    this.total += sign * (total ?? 0)
    if (total === undefined) this.unsized += sign
    if (!isPending(state)) return
    if (total === undefined) this.unsizedPending += sign
    else this.left += sign * Math.max(0, taken(total, this.limits) - taken(received, this.limits))
  }

  /** Takes note of a new member, or a member's new state. */
  observe(entry: Entry): void {
    if (isActive(entry.state) !== this.active.includes(entry)) {
      this.active = isActive(entry.state) ? [...this.active, entry] : this.active.filter((other) => other !== entry)
    }
    if (this.running + this.counts.Queued === 0) this.meter = undefined
    this.onState(entry)
    this.notify()
  }

  override notify(): void {
    this.version++
    super.notify()
  }

  /** Brings the sums up to date with the running members' progress Refs. */
  get readProgress(): Effect.Effect<void> {
    return Effect.suspend(() => Effect.forEach(this.active, (entry) => entry.readProgress, { discard: true }))
  }

  totals(now: number): Totals {
    const bytesPerSecond = Speed.bytesPerSecond(this.meter, now)
    return {
      received: this.received,
      total: this.unsized === 0 ? this.total : undefined,
      bytesPerSecond,
      timeLeft: Speed.timeLeft(this.unsizedPending === 0 ? this.left : undefined, bytesPerSecond),
      counts: { ...this.counts },
      active: this.active.map((entry) => ({
        id: entry.id,
        destination: entry.request.destination,
        ...entry.progress(now),
      })),
    }
  }
}
