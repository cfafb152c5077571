import * as Either from "effect/Either"
import { type Reason, UriError } from "./error.js"

/** The longest text that a parser accepts, in UTF-16 code units. */
export const maxLength: number = 1_048_576

/** A refusal as a `Left`. */
export const fail = (reason: Reason, description: string, position?: number): Either.Either<never, UriError> =>
  Either.left(new UriError(position === undefined ? { reason, description } : { reason, description, position }))

/** The refusal of text past `maxLength`. */
export const tooLong = (): Either.Either<never, UriError> =>
  fail("TooLong", `A URI may have at most ${maxLength} characters`, maxLength)
