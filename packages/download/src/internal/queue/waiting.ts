/** The jobs that wait for a slot: in the order of starting, and by the zip that each could travel in. */
import * as Iterable from "effect/Iterable"
import * as Order from "effect/Order"
import * as SortedSet from "effect/SortedSet"
import * as Batching from "../../shared/Batching.js"
import { Signal } from "./signal.js"
import type { TrackedJob } from "./trackedJob.js"
import type { NextTry } from "./work.js"

const byPriority: Order.Order<TrackedJob> = Order.make(
  (a, b) => Order.number(b.priority, a.priority) || Order.number(a.id, b.id),
)

/** What the manager has learnt from the zips that a job was in. */
interface History {
  /** The most jobs that the job's next zip may have. */
  readonly limit: number
  readonly halvings: number
}

const noHistory: History = { limit: Infinity, halvings: 0 }

/** Enough to set a bad file apart with few others, and few enough that a route which never works is soon left alone. */
const mostHalvings = 4

/** Jobs that start together. */
export interface Start {
  /** The job whose turn it is. */
  readonly leader: TrackedJob
  /** The leader, and the jobs that can share a zip with it. */
  readonly jobs: Set<TrackedJob>
  readonly isRetry: boolean
}

/** The jobs as their group knows them. */
export function* offered(jobs: Iterable<TrackedJob>): Iterable<Batching.Offer> {
  for (const { request } of jobs) {
    const member = Batching.memberOf(request)
    if (member !== undefined) yield { id: member.id, size: request.size ?? 0 }
  }
}

/** It signals each new job. A job's priority and history must not change while it is in here. */
export class Waiting extends Signal {
  private ordered = SortedSet.empty(byPriority)
  private readonly groups = new Map<string, Set<TrackedJob>>()
  private readonly histories = new WeakMap<TrackedJob, History>()

  constructor(private readonly usesZips: boolean) {
    super()
  }

  get isEmpty(): boolean {
    return SortedSet.size(this.ordered) === 0
  }

  add(job: TrackedJob): void {
    this.ordered = SortedSet.add(this.ordered, job)
    const key = this.keyOf(job)
    if (key !== undefined) this.groups.set(key, (this.groups.get(key) ?? new Set<TrackedJob>()).add(job))
    this.notify()
  }

  /** Adds a job that is queued anew, and forgets what happened to it before. */
  addAfresh(job: TrackedJob): void {
    this.histories.delete(job)
    this.add(job)
  }

  /** Adds a job that comes back from a work of `size` jobs. */
  addAgain(job: TrackedJob, nextTry: NextTry, size: number): void {
    const history = this.histories.get(job) ?? noHistory
    const limit = nextTry === "alone" || history.halvings >= mostHalvings ? 1 : Math.ceil(size / 2)
    this.histories.set(job, nextTry === "again" ? history : { limit, halvings: history.halvings + 1 })
    this.add(job)
  }

  remove(job: TrackedJob): void {
    this.ordered = SortedSet.remove(this.ordered, job)
    const key = this.keyOf(job) ?? ""
    const group = this.groups.get(key)
    if (group?.delete(job) && group.size === 0) this.groups.delete(key)
  }

  /** Removes the next job, with those of its priority that can travel with it. */
  take(): Start | undefined {
    const [leader] = this.ordered
    if (leader === undefined) return undefined
    const history = this.histories.get(leader)
    const isRetry = history !== undefined
    const others = Iterable.filter(this.groups.get(this.keyOf(leader) ?? "") ?? [], (job) => job !== leader)
    const candidates = Iterable.take(Iterable.prepend(others, leader), (history ?? noHistory).limit)
    const count = Batching.memberOf(leader.request)?.group.request(offered(candidates), isRetry).count ?? 1
    const jobs = new Set(count > 1 ? Iterable.take(candidates, count) : [leader])
    for (const job of jobs) this.remove(job)
    return { leader, jobs, isRetry }
  }

  private keyOf(job: TrackedJob): string | undefined {
    const group = this.usesZips ? Batching.memberOf(job.request)?.group : undefined
    const limit = this.histories.get(job)?.limit
    return group === undefined || limit === 1 ? undefined : `${job.priority} ${limit} ${group.id}`
  }
}
