/** The jobs that wait for a slot: in the order of starting, and by the batch that each could travel in. */
import * as Order from "effect/Order"
import * as SortedSet from "effect/SortedSet"
import * as Batching from "../../shared/Batching.js"
import type { Entry } from "./entry.js"
import { offered, type Verdict } from "./runBatch.js"

const byPriority: Order.Order<Entry> = Order.make(
  (a, b) => Order.number(b.priority, a.priority) || Order.number(a.id, b.id),
)

/** What a job's earlier batches showed. */
interface History {
  /** The most jobs that its next batch may have. */
  readonly limit: number
  readonly halvings: number
}

const noHistory: History = { limit: Infinity, halvings: 0 }

/** Enough to set a bad file apart with few others, and few enough that a route which never works is soon left alone. */
const mostHalvings = 4

/** Jobs that start together. One job is no batch. */
export interface Start {
  readonly entries: ReadonlyArray<Entry>
  readonly isRetry: boolean
}

/** A job's priority and history must not change while it is in here. */
export class Waiting {
  private ordered = SortedSet.empty(byPriority)
  private readonly groups = new Map<string, Set<Entry>>()
  private readonly histories = new WeakMap<Entry, History>()

  constructor(private readonly batches: boolean) {}

  get isEmpty(): boolean {
    return SortedSet.size(this.ordered) === 0
  }

  add(entry: Entry): void {
    this.ordered = SortedSet.add(this.ordered, entry)
    const key = this.keyOf(entry)
    if (key !== undefined) this.groups.set(key, (this.groups.get(key) ?? new Set<Entry>()).add(entry))
  }

  remove(entry: Entry): void {
    this.ordered = SortedSet.remove(this.ordered, entry)
    const key = this.keyOf(entry) ?? ""
    const group = this.groups.get(key)
    if (group?.delete(entry) && group.size === 0) this.groups.delete(key)
  }

  /** The next job, with those of its priority that can travel with it. They stay until they are removed. */
  next(): Start {
    const [first] = this.ordered
    if (first === undefined) return { entries: [], isRetry: false }
    const history = this.histories.get(first)
    const isRetry = history !== undefined
    const others = this.groups.get(this.keyOf(first) ?? "") ?? []
    const seen: Array<Entry> = []
    function* candidates(leader: Entry): Iterable<Entry> {
      seen.push(leader)
      yield leader
      for (const entry of others) {
        if (seen.length >= (history ?? noHistory).limit) return
        if (entry === leader) continue
        seen.push(entry)
        yield entry
      }
    }
    const count = Batching.memberOf(first.request)?.group.request(offered(candidates(first)), isRetry).count ?? 1
    return { entries: count > 1 ? seen.slice(0, count) : [first], isRetry }
  }

  /** Notes why a job is coming back from a batch of `size` jobs. */
  note(entry: Entry, verdict: Verdict, size: number): void {
    const { halvings, limit } = this.histories.get(entry) ?? noHistory
    if (verdict === "again") this.histories.set(entry, { limit, halvings })
    else {
      const isAlone = verdict === "alone" || halvings >= mostHalvings
      this.histories.set(entry, { limit: isAlone ? 1 : Math.ceil(size / 2), halvings: halvings + 1 })
    }
  }

  /** Gives a job that is queued anew a fresh start. */
  forget(entry: Entry): void {
    this.histories.delete(entry)
  }

  private keyOf(entry: Entry): string | undefined {
    const group = this.batches ? Batching.memberOf(entry.request)?.group : undefined
    const limit = this.histories.get(entry)?.limit
    return group === undefined || limit === 1 ? undefined : `${entry.priority} ${limit} ${group.id}`
  }
}
