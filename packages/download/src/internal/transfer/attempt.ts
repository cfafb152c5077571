/** One attempt: a primary request that decides what is kept, and further connections where the server allows them. */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Ref from "effect/Ref"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Retry from "#http/Retry"
import { type NotTheFile, Refused, type SizeMismatch, type TransferFailed } from "../../DownloadError.js"
import type { Response } from "../../Source.js"
import { compare, type Validators } from "../../shared/Validators.js"
import * as Ranges from "../ranges.js"
import { type Body, statedRange, unstatedLength } from "./bodies.js"
import { continueWith } from "./continueWith.js"
import { apply, type Event, startOver } from "./events.js"
import { missing, nextRequest, type Plan, requestFor, type State } from "./plan.js"
import { type Answer, canJoin, classifyResponse, type RangeRequest } from "./protocol.js"
import { type Connection, connect } from "./request.js"

export type TransferError = TransferFailed | Refused | NotTheFile | SizeMismatch

type Events<R> = Stream.Stream<Event, TransferError, R>

/** A further connection. What it leaves undone falls to the next attempt, and if it gets nothing it is not used again. */
const extraConnection = <R>(plan: Plan<R>, state: Ref.Ref<State>, held: Validators, piece: Ranges.Range): Events<R> => {
  const request = requestFor(plan, piece, held)
  const dropConnection = Ref.update(state, (now) => ({ ...now, connections: now.connections - 1 }))
  return connect(plan, request, (connection) => {
    const answer = classifyResponse(request, connection.response)
    return answer._tag === "Part" && answer.join !== "no"
      ? statedRange(plan, connection, answer.range, piece, answer.join === "guessed")
      : Stream.empty
  }).pipe(
    Stream.catchTag("TransferFailed", () => Stream.empty),
    Stream.orElseIfEmptyStream(() => Stream.execute(dropConnection)),
  )
}

/** Reads all at once. A primary connection that breaks does not take the others with it: its failure comes last. */
const alongside = <R>(primary: Body, others: ReadonlyArray<Events<R>>): Events<R> =>
  Effect.map(Ref.make<Body>(Stream.empty), (failure) => {
    const postponed = Stream.catchAll(primary, (error) =>
      Retry.isTransient(error) ? Stream.execute(Ref.set(failure, Stream.fail(error))) : Stream.fail(error),
    )
    const merged = Stream.mergeAll<Event, TransferError, R>([postponed, ...others], {
      concurrency: "unbounded",
      bufferSize: 1,
    })
    return Stream.concat(merged, continueWith(Ref.get(failure)))
  }).pipe(continueWith)

/** The event with which a body begins. Only a reader in order keeps its bytes when the whole file comes again. */
const opening = (plan: Plan, { held, mayGuess }: RangeRequest, answer: Answer & { _tag: "Whole" | "Part" }): Event => {
  const { validators } = answer
  const resumed = (guessed: boolean): Event => ({ _tag: "Resumed", total: validators.total, guessed })
  if (answer._tag === "Part" && answer.join !== "no") return resumed(answer.join === "guessed")
  const likeness = plan.inOrder && held !== undefined ? compare(held, validators) : "different"
  if (likeness === "same" || (likeness === "unknown" && mayGuess)) return resumed(likeness === "unknown")
  return { _tag: "Restarted", validators }
}

/** Decides what a response is. A reader in order has no use for a part that starts late. */
const classify = (plan: Plan, request: RangeRequest, response: Response): Answer => {
  const answer = classifyResponse(request, response)
  if (!plan.inOrder || answer._tag !== "Part" || answer.range[0] <= (request.range?.[0] ?? 0)) return answer
  return request.range === undefined ? { _tag: "Refuse" } : { _tag: "StartOver", because: "ranges-fail" }
}

/** What follows from the response to the primary request. */
const follow = Effect.fnUntraced(function* <R>(
  plan: Plan<R>,
  state: Ref.Ref<State>,
  request: RangeRequest,
  connection: Connection,
): Effect.fn.Return<Events<R>, TransferError> {
  const { response, scope } = connection
  const before = yield* Ref.get(state)
  const answer = classify(plan, request, response)

  if (answer._tag === "Reject") return yield* answer.error
  if (answer._tag === "Refuse") {
    const retryAfter = yield* Retry.retryAfter(response.headers)
    return yield* new Refused({ source: request.source, status: response.status, retryAfter })
  }
  if (answer._tag === "StartOver") {
    const rangesFail = answer.because === "ranges-fail"
    const connections = rangesFail ? 1 : before.connections
    yield* Ref.update(state, (now) => ({ ...now, connections, startOver: answer.because }))
    return plan.inOrder && rangesFail ? Stream.empty : Stream.succeed(startOver)
  }

  yield* Ref.update(state, (now) => ({ ...now, isConfirmed: true }))
  if (answer._tag === "Complete") {
    return Stream.succeed<Event>({ _tag: "Resumed", total: answer.total, guessed: answer.join === "guessed" })
  }

  const event = opening(plan, request, answer)
  const held = apply(before.held, event)
  const canSplit = answer._tag === "Part" && canJoin(answer.validators, plan.mayGuess)
  const [first = [0, 0], ...others] = Ranges.share(missing(plan, held), canSplit ? before.connections : 1)
  const { total } = answer.validators
  const range = answer._tag === "Part" ? answer.range : total === undefined ? undefined : ([0, total] as const)
  const primary = range
    ? statedRange(plan, connection, range, first, false)
    : unstatedLength(plan, state, connection, first)
  const bodies =
    others.length === 0
      ? primary
      : alongside(
          Stream.ensuring(primary, Scope.close(scope, Exit.void)),
          others.map((piece) => extraConnection(plan, state, held.validators, piece)),
        )
  return Stream.concat(Stream.succeed(event), bodies)
})

/** Asks for what is missing, and emits what comes until the connections end or break. */
export const attempt = <R>(plan: Plan<R>, state: Ref.Ref<State>): Events<R> =>
  Ref.modify(state, (now) => [nextRequest(plan, now), { ...now, startOver: undefined }]).pipe(
    Effect.map((request) =>
      connect(plan, request, (connection) => continueWith(follow(plan, state, request, connection))),
    ),
    continueWith,
  )
