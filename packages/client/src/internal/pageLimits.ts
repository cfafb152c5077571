/** The limits of every paged list. */
import * as Effect from "effect/Effect"
import { InvalidRequest } from "#http/HttpError"

const maxPageSize = 5000

/** Users report libraries of up to 83,000 ROMs. */
const maxItems = 1_000_000

/** Fails unless the list can be asked for in pages of this size. */
export const checkPageSize = (request: string, pageSize: number): Effect.Effect<void, InvalidRequest> =>
  Number.isInteger(pageSize) && pageSize >= 1 && pageSize <= maxPageSize
    ? Effect.void
    : new InvalidRequest({ request, problem: `pageSize is not a whole number from 1 to ${maxPageSize}` })

/** Whether items at this offset show that a list will not end. The margin is for a stale count and repeated rows. */
export const isEndless = (offset: number, total: number | null): boolean =>
  offset > Math.min(maxItems, total === null ? maxItems : 2 * total + 1000)
