/**
 * The content of a lock file: a log of claims, in which the first claim of a living process holds the lock.
 * Taking over from a dead process appends a line and removes nothing, so two that take over at once cannot both win.
 */
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"

/** Enough about a process for another to tell whether it still runs. */
export interface Identity {
  readonly pid: number
  readonly host: string
  /** Where `pid` has its meaning. On Linux, one boot of one container. */
  readonly space: string
  /** When the process started, where the system says: process ids are used again. */
  readonly started?: string | undefined
}

/** A process's request for the lock. `claim` is unique to the request. */
export interface Claim extends Identity {
  readonly claim: string
}

/** A claim, or the cancellation of the claim that `void` names. */
export type Line = Claim | { readonly void: string }

const decodeLine = Schema.decodeUnknownOption(
  Schema.parseJson(
    Schema.Union(
      Schema.Struct({ void: Schema.String }),
      Schema.Struct({
        claim: Schema.String,
        pid: Schema.Int.pipe(Schema.positive()),
        host: Schema.String,
        space: Schema.String,
        started: Schema.optional(Schema.String),
      }),
    ),
  ),
)

/** The text to append. Its newline ends a line that a crash may have torn. */
export const format = (line: Line): string => `\n${JSON.stringify({ version: 1, ...line })}`

/** The claims that are not cancelled, oldest first. A torn line is no claim. */
export const active = (log: string): ReadonlyArray<Claim> => {
  const lines = log.split("\n").flatMap((line) => Option.toArray(decodeLine(line)))
  const cancelled = new Set(lines.flatMap((line) => ("void" in line ? [line.void] : [])))
  return lines.flatMap((line) => ("claim" in line && !cancelled.has(line.claim) ? [line] : []))
}
