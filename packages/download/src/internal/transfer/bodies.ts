/** The two kinds of body, and what it means when each ends: one of a stated range, and one of no stated length. */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Ref from "effect/Ref"
import * as Stream from "effect/Stream"
import { SizeMismatch, type TransferFailed } from "../../DownloadError.js"
import type { Range } from "../ranges.js"
import { continueWith } from "./continueWith.js"
import { type Event, startOver } from "./events.js"
import { canContinue, type Plan, type State } from "./plan.js"
import { isPart, isWholeFile } from "./protocol.js"
import { type Connection, permanent, readBody, transient } from "./request.js"

export type Body = Stream.Stream<Event, TransferFailed | SizeMismatch>

const cutShort = (plan: Plan, reached: number): Body =>
  Stream.fail(transient(plan, `the connection closed at byte ${reached}`))

const wrongSize = (plan: Plan, expected: number, actual: number): Body =>
  Stream.fail(new SizeMismatch({ source: plan.source.id, expected, actual }))

/** What is `wanted` of a body that holds the bytes from `start` up to `end`. */
export const statedRange = (
  plan: Plan,
  connection: Connection,
  [start, end]: Range,
  wanted: Range,
  guessed: boolean,
): Body => {
  const { size = Infinity } = plan
  const window = [Math.max(start, wanted[0]), Math.min(end, wanted[1], size)] as const
  const onEnd = (reached: number): Body => {
    if (reached > size && end > size) return wrongSize(plan, size, end)
    // A browser hides another origin's Content-Encoding, and the stated length is then that of the compressed body.
    if (reached > end && !isPart(connection.response))
      return Stream.fail(permanent(plan, "the body is longer than it was stated"))
    return reached < window[1] ? cutShort(plan, reached) : Stream.empty
  }
  return readBody(plan, connection, { start, window, guessed, onEnd })
}

/** What is `wanted` of a body that holds the whole file, and does not say how long that is. */
export const unstatedLength = (plan: Plan, state: Ref.Ref<State>, connection: Connection, wanted: Range): Body => {
  const { inOrder } = plan
  const window = [wanted[0], Math.min(wanted[1], plan.size ?? Infinity)] as const
  const voidingAll = (failure: Body): Body => (inOrder ? failure : Stream.concat(Stream.succeed(startOver), failure))

  const ending = (length: number, before: State): Body => {
    const size = plan.size ?? before.held.validators.total
    if (length >= wanted[1] && wanted[1] < (size ?? Infinity)) return Stream.empty
    const isWhole =
      isWholeFile(connection.response.headers, length, { size, previousLength: before.previousLength }) ||
      // No request could tell, so the server's word has to do.
      (size === undefined && !canContinue(plan, before))
    if (size !== undefined && (length > size || (isWhole && length < size))) {
      return voidingAll(wrongSize(plan, size, length))
    }
    if (isWhole) return Stream.succeed<Event>({ _tag: "Measured", total: length })
    return size === undefined ? Stream.empty : cutShort(plan, length)
  }

  const onEnd = (length: number): Body =>
    Ref.getAndUpdate(state, (now) => ({ ...now, previousLength: length })).pipe(
      Effect.map((before) => ending(length, before)),
      continueWith,
    )

  // A compressed body that fails its own check may have given wrong bytes before it did.
  const onFailure = (error: TransferFailed, reached: number): Body => {
    if (!Predicate.isTagged(error.cause, "DecodeError")) return Stream.fail(error)
    return voidingAll(Stream.fail(inOrder && reached > window[0] ? permanent(plan, error.detail, error) : error))
  }

  return readBody(plan, connection, { start: 0, window, guessed: false, onEnd, onFailure })
}
