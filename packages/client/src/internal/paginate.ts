/** Any list that pages by `limit` and `offset`, as one Stream. */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import type * as Endpoint from "#http/Endpoint"
import { type RommError, UnstableListing } from "../RommError.js"
import { checkPageSize, isEndless } from "./pageLimits.js"

/** The inputs that page a list. */
export interface Window {
  readonly limit?: number | undefined
  readonly offset?: number | undefined
}

interface Envelope<A> {
  readonly items: ReadonlyArray<A>
  readonly total?: number | null | undefined
  /** The limit that the server applied. */
  readonly limit?: number | undefined
  /** The newest item when the listing began. Sent back, it keeps newer ones from shifting the pages. */
  readonly max_id?: number | null | undefined
}

/** One answer of a paged list: its items alone, or in an envelope. */
export type Page<A> = ReadonlyArray<A> | Envelope<A>

interface Options {
  readonly pageSize?: number | undefined
}

/** A list's other inputs, which may be left out unless it has a required one, and how to page. */
export type Arguments<Input> =
  Record<never, never> extends Input ? [input?: Input, options?: Options] : [input: Input, options?: Options]

interface Position {
  readonly offset: number
  readonly max_id?: number | undefined
  /** The previous page as text. The same again means that the server ignores the offset. */
  readonly previous?: string | undefined
}

/** The items of every page, each page asked for when the one before has been taken. */
export const paginate = <Input extends Window, A>(
  call: (endpoint: Endpoint.Endpoint<Page<A>>) => Effect.Effect<Page<A>, RommError>,
  definition: Endpoint.Definition<Input, Page<A>>,
  input: object | undefined,
  limit = 200,
): Stream.Stream<A, RommError> => {
  const request = definition as (input: unknown) => Endpoint.Endpoint<Page<A>>
  const step = Effect.fnUntraced(function* ({ offset, max_id, previous }: Position) {
    // No offset is sent for the first page, which is all that a server too old for offsets can give.
    const answer = yield* call(request({ ...(max_id && { max_id }), ...input, limit, offset: offset || undefined }))
    const page: Envelope<A> = "items" in answer ? answer : { items: answer }
    const { items, total = null } = page
    const text = JSON.stringify(items)
    if (text === previous || isEndless(offset, total)) {
      const endless = text === previous ? undefined : { offset, total }
      return yield* new UnstableListing({ after: undefined, list: definition.name, endless })
    }
    const next = { offset: offset + items.length, max_id: page.max_id ?? undefined, previous: text }
    const isFull = items.length >= Math.min(limit, page.limit || limit)
    const hasMore = items.length > 0 && (total === null ? isFull : next.offset < total)
    return [Chunk.unsafeFromArray(items), hasMore ? Option.some(next) : Option.none()] as const
  })
  const start: Position = { offset: 0 }
  return Stream.unwrap(Effect.as(checkPageSize(definition.name, limit), Stream.paginateChunkEffect(start, step)))
}
