/** What a transfer is to fetch, how far it is, and which request comes next. Pure. */
import type * as Duration from "effect/Duration"
import type * as Schedule from "effect/Schedule"
import type { DownloadError } from "../../DownloadError.js"
import type { Source } from "../../Source.js"
import type { Validators } from "../../shared/Validators.js"
import * as Ranges from "../ranges.js"
import { apply, type Coverage, type Event } from "./events.js"
import { canJoin, type RangeRequest } from "./protocol.js"

/** What to fetch, and how. */
export interface Plan<R = unknown> extends Pick<RangeRequest, "name" | "size" | "mayGuess"> {
  readonly source: Source<R>
  /** The part of the file to fetch. */
  readonly wanted: Ranges.Range
  /** What an earlier run fetched. */
  readonly held: Coverage
  /** The version that an earlier read of another range saw. */
  readonly pinned?: Validators | undefined
  /**
   * Whether the reader takes bytes only in order, and cannot take any back. Such a transfer skips what a server sends
   * again, and restarts only if the file has changed.
   */
  readonly inOrder: boolean
  readonly connections: number
  readonly retry?: Schedule.Schedule<unknown, DownloadError> | undefined
  readonly idleTimeout?: Duration.DurationInput | undefined
}

/** How far a transfer is. */
export interface State {
  readonly held: Coverage
  /** Even a partial file that looks complete is put to the server once: it may be of an older version. */
  readonly isConfirmed: boolean
  readonly connections: number
  /** Why the last response was of no use, if the next request is to follow at once. */
  readonly startOver: "changed" | "ranges-fail" | undefined
  /** The length of the last whole body that stated none. */
  readonly previousLength: number | undefined
  /** More bytes than this count as progress. */
  readonly mostHeld: number
  readonly restarts: number
}

/** After this many restarts only a new high counts as progress, or a server could keep a transfer going for ever. */
const freeRestarts = 3

export const initial = ({ connections, held, pinned }: Plan): State => ({
  held: pinned === undefined ? held : { ...held, validators: pinned },
  isConfirmed: pinned !== undefined,
  connections,
  startOver: undefined,
  previousLength: undefined,
  mostHeld: Ranges.count(held.ranges),
  restarts: 0,
})

export const after = (state: State, event: Event): State => {
  const held = apply(state.held, event)
  if (event._tag !== "Restarted" || state.held.ranges.length === 0) return { ...state, held }
  return { ...state, held, restarts: state.restarts + 1, mostHeld: state.restarts < freeRestarts ? 0 : state.mostHeld }
}

/** The wanted ranges that are not held. */
export const missing = ({ wanted }: Plan, { ranges, validators }: Coverage): Ranges.Ranges =>
  Ranges.within(Ranges.missing(ranges, validators.total ?? Infinity), wanted)

/** Whether every wanted byte is held, of a version that the server has confirmed. */
export const isComplete = (plan: Plan, state: State): boolean =>
  state.isConfirmed && missing(plan, state.held).length === 0

/** Whether another request can be of use. A reader in order cannot start again where nothing lets it resume. */
export const canContinue = (plan: Plan, { held }: State): boolean =>
  !plan.inOrder || held.ranges.length === 0 || canJoin(held.validators, plan.mayGuess)

/** A request for a range, or without one for the whole file. */
export const requestFor = (plan: Plan, range: RangeRequest["range"], held: Validators | undefined): RangeRequest => {
  const { mayGuess, name, size, source } = plan
  return { source: source.id, name, size, range, held, mayGuess }
}

const nextInOrder = (plan: Plan, { held, startOver }: State): RangeRequest => {
  const [gap] = missing(plan, held)
  const isFirst = held.ranges.length === 0
  const range = startOver !== undefined || (gap?.[0] === 0 && plan.wanted[1] === Infinity) ? undefined : gap
  // The first response is joined to nothing, so it needs no validator.
  return isFirst
    ? { ...requestFor(plan, range, plan.pinned), mayGuess: true }
    : requestFor(plan, range, held.validators)
}

/** The request that starts the next attempt. */
export const nextRequest = (plan: Plan, state: State): RangeRequest => {
  if (plan.inOrder) return nextInOrder(plan, state)
  const { connections, held } = state
  if (held.ranges.length > 0 && canJoin(held.validators, plan.mayGuess)) {
    const [piece] = Ranges.share(missing(plan, held), connections)
    return requestFor(plan, piece ?? [Ranges.extent(held.ranges), Infinity], held.validators)
  }
  const pieces = Ranges.share([[0, plan.size ?? Infinity]], connections)
  const isSplit = pieces.length > 1 || (connections > 1 && plan.size === undefined)
  return requestFor(plan, isSplit ? pieces[0] : undefined, undefined)
}
