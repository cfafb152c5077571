/**
 * Walks a list that pages by offset while it changes. The list is ordered by id, and each page starts a few ROMs
 * before the last one emitted. A page is one snapshot, so if it starts at or before that ROM, nothing lies between
 * them. If it starts later, ROMs have been deleted, and the place is found again by bisection.
 */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { UnstableListing } from "../RommError.js"
import { isEndless } from "./pageLimits.js"

interface Item {
  readonly id: number
}

interface Page<A> {
  readonly items: ReadonlyArray<A>
  /** The page's other items. They take up offsets, and come again with each page that repeats them. */
  readonly withoutId?: ReadonlyArray<A> | undefined
  /** The limit that the server applied, or 0 if it did not say. */
  readonly limit: number
  readonly total: number | null
}

/** Fetches one page, ordered by id. */
export type FetchPage<A, E> = (window: { readonly offset: number; readonly limit: number }) => Effect.Effect<Page<A>, E>

interface Position {
  readonly offset: number
  /** The id of the last ROM emitted. */
  readonly after: number | undefined
  /** The id at which the previous page ended. */
  readonly reached: number | undefined
  /** Searches, and pages that got no further, since a ROM was last emitted. */
  readonly stalls: number
}

/** How many ROMs each page repeats. Fewer deletions than this between two pages cost no search. */
const overlap = 4

const maxStalls = 20
const pagesAhead = 2

const isOrdered = (items: ReadonlyArray<Item>): boolean =>
  items.every((item, index) => item.id >= (items[index - 1]?.id ?? item.id))

/** The items after an id, once each: a filter that joins tables can repeat a row. */
const newIn = <A extends Item>(items: ReadonlyArray<A>, after = Number.NEGATIVE_INFINITY): Array<A> =>
  items.filter((item, index) => item.id > after && item.id !== items[index - 1]?.id)

/** The last offset below `high` that holds an id up to `after`, or 0. A wrong answer is noticed by the next page. */
const search = <E>(fetch: FetchPage<Item, E>, after: number, high: number): Effect.Effect<number, E> =>
  Effect.iterate(
    { low: 0, high },
    {
      while: ({ low, high }) => high - low > overlap,
      body: ({ low, high }) => {
        const offset = Math.floor((low + high) / 2)
        return Effect.map(fetch({ offset, limit: 1 }), ({ items: [first] }) =>
          first !== undefined && first.id <= after ? { low: offset, high } : { low, high: offset },
        )
      },
    },
  ).pipe(Effect.map(({ low }) => low))

const sizeOf = ({ items, withoutId = [] }: Page<Item>): number => items.length + withoutId.length

/** RomM 5.0 leaves holes in a page for ROMs deleted meanwhile, so a short page is the last only if `total` agrees. */
const isLast = (page: Page<Item>, offset: number, asked: number): boolean => {
  // A server that may have applied any limit has reached the end when a page holds only the repeated ROMs.
  const limit = Math.min(asked, page.limit || overlap + 1)
  return sizeOf(page) < limit && offset + limit >= (page.total ?? 0)
}

/** Every item once, in order of id, a page a chunk, fetched a bounded number of pages ahead of the consumer. */
export const walk = <A extends Item, E>(
  fetch: FetchPage<A, E>,
  pageSize: number,
): Stream.Stream<A, E | UnstableListing> => {
  const limit = pageSize + overlap
  const step = Effect.fnUntraced(function* ({ offset, after, reached, stalls }: Position) {
    const page = yield* fetch({ offset, limit })
    if (stalls >= maxStalls || !isOrdered(page.items)) return yield* new UnstableListing({ after })
    if (sizeOf(page) > 0 && isEndless(offset, page.total)) {
      return yield* new UnstableListing({ after, endless: { offset, total: page.total } })
    }

    const [first] = page.items
    if (offset > 0 && after !== undefined && (first === undefined || first.id > after)) {
      // While deletions go on, the place is stale by the time it is found: aim further back each time.
      const margin = overlap * (2 ** stalls - 1)
      const found = Math.max(0, (yield* search(fetch, after, offset)) - margin)
      return [Chunk.empty<A>(), Option.some({ offset: found, after, reached: undefined, stalls: stalls + 1 })] as const
    }
    const unseen = newIn(page.items, after)
    const end = page.items.at(-1)?.id
    const next: Position = {
      offset: offset + Math.max(1, sizeOf(page) - overlap),
      after: unseen.length > 0 ? end : after,
      reached: end,
      stalls: unseen.length > 0 ? 0 : stalls + Number(end === reached),
    }
    const items = Chunk.unsafeFromArray(page.withoutId ? [...unseen, ...page.withoutId] : unseen)
    return [items, isLast(page, offset, limit) ? Option.none() : Option.some(next)] as const
  })
  const start: Position = { offset: 0, after: undefined, reached: undefined, stalls: 0 }
  return Stream.paginateChunkEffect(start, step).pipe(
    Stream.chunks,
    Stream.filter(Chunk.isNonEmpty),
    Stream.flattenChunks,
    Stream.bufferChunks({ capacity: pagesAhead }),
  )
}
