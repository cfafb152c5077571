/** Sources whose server can send many files in one request, as a zip that it does not compress. */
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Failure, Response, Source } from "../Source.js"

/** One request for several files. */
export interface BatchRequest {
  /** How many of the offered members it asks for, from the first on. The zip may hold other files too. */
  readonly count: number
  readonly open: () => Effect.Effect<Response, Failure, Scope.Scope>
}

/** A file that is offered for a request. */
export interface Offer {
  readonly id: number
  readonly size: number
}

/** Files that can travel together. */
export interface Group {
  /** Equal for groups whose members one request can fetch, and no secret. */
  readonly id: string
  /** `isRetry` says that a zip with some of these members broke off, so that asking for more than them may break again. */
  readonly request: (members: Iterable<Offer>, isRetry: boolean) => BatchRequest
}

/** How a source's file comes in a zip. */
export interface Member {
  readonly group: Group
  /** What the group's request knows it by. */
  readonly id: number
  /** Its name in the zip, which is only ever compared. */
  readonly name: string
}

/**
 * A file of 4 MiB or more travels alone, and can be resumed. At that size, the 45 ms that RomM takes for a request equal the
 * transfer on a gigabit link.
 */
export const largestMember: number = 4 * 1024 * 1024 - 1

// Not a property: a caller who copies a source to wrap its `open` expects every request to pass through there.
const members = new WeakMap<Source<unknown>, Member>()

/** Lets the manager fetch this source's file in a batch. */
export const allow = <S extends Source<unknown>>(source: S, member: Member): S => {
  members.set(source, member)
  return source
}

/** How a file may be fetched in a batch, if its source allows that and it is small. */
export const memberOf = (file: {
  readonly source: Source<unknown>
  readonly size?: number | undefined
}): Member | undefined => (file.size !== undefined && file.size <= largestMember ? members.get(file.source) : undefined)
