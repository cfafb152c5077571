/** The ROM list as one Stream over all its pages. */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Endpoint from "#http/Endpoint"
import { DecodeError } from "#http/HttpError"
import type { RequestOptions } from "#http/RequestOptions"
import { callRetry } from "#http/shared/CallRetry"
import { countedRetries } from "#http/shared/RequestMetrics"
import type * as Roms from "../generated/Roms.js"
import { checkPageSize } from "../internal/pageLimits.js"
import { type FetchPage, walk } from "../internal/romWalk.js"
import type { WalkOptions } from "../RommClient.js"
import type { RommError } from "../RommError.js"
import * as UnusableRom from "./UnusableRom.js"

/** Leaves out the indexes of the whole library that the server adds to each page. */
export const lean = {
  with_char_index: false,
  with_filter_values: false,
  with_rom_id_index: false,
  with_total: false,
} as const

/** Counting costs the server time, so a total is asked for only once in this many ROMs, to notice an endless list. */
const countEvery = 10_000

/** Failures that are not retried in general, but are here because the same query has just worked. */
const isRetryableMidWalk = (error: RommError): boolean =>
  error._tag === "TimeoutError" || (error._tag === "ServerError" && error.status === 500)

const hasId = (rom: Roms.Rom): boolean => UnusableRom.isReadable(rom, "id")

const byId = (page: Roms.Page) =>
  page.items.every(hasId)
    ? page
    : { ...page, items: page.items.filter(hasId), withoutId: page.items.filter((rom) => !hasId(rom)) }

const failAt = (rom: UnusableRom.UnusableRom): Effect.Effect<never, DecodeError> =>
  new DecodeError({ request: "Roms.list", problem: UnusableRom.describe(rom), path: rom.fields[0]?.split(".") ?? [] })

/** Deals with each unusable ROM once, in its turn. A page without one stays one chunk. */
const sift = (onUnusable: WalkOptions["onUnusable"]) => {
  const metWithoutId = new Set<string>()
  const siftRom = (rom: Roms.Rom): Stream.Stream<Roms.Rom, DecodeError> => {
    const unusable = UnusableRom.check(rom)
    if (unusable === undefined) return Stream.succeed(rom)
    if (unusable.id === undefined) {
      const key = `${rom.fs_path}/${unusable.name}`
      if (metWithoutId.has(key)) return Stream.empty
      metWithoutId.add(key)
    }
    return onUnusable === "keep" ? Stream.succeed(rom) : Stream.execute((onUnusable ?? failAt)(unusable))
  }
  return (page: Chunk.Chunk<Roms.Rom>): Stream.Stream<Roms.Rom, DecodeError> =>
    Chunk.some(page, (rom) => UnusableRom.check(rom) !== undefined)
      ? Stream.flatMap(Stream.fromChunk(page), siftRom)
      : Stream.fromChunk(page)
}

export const romStream = (
  call: (endpoint: Endpoint.Endpoint<Roms.Page>) => Effect.Effect<Roms.Page, RommError>,
  filter: Roms.ListInput,
  { pageSize = 250, onUnusable, retry }: WalkOptions & { readonly retry: RequestOptions["retry"] },
): Stream.Stream<Roms.Rom, RommError> => {
  const fetch: FetchPage<Roms.Rom, RommError> = (window) => {
    // Errors quote an endpoint's input and not an appended query, which here would only bury the message.
    const page = Endpoint.appendQuery(UnusableRom.list({ ...filter, ...window }), {
      ...lean,
      with_total: window.offset >= countEvery && window.offset % countEvery < window.limit,
      order_by: "id",
      order_dir: "asc",
    })
    if (window.offset === 0 || retry === false) return Effect.map(call(page), byId)
    // A walk that is under way has minutes of work to lose, so it retries for longer than one call.
    return call(Endpoint.retry(page, retry ?? callRetry(6))).pipe(
      Effect.retry(countedRetries(callRetry(), isRetryableMidWalk)),
      Effect.map(byId),
    )
  }
  return checkPageSize("Roms.list", pageSize).pipe(
    Effect.map(() => Stream.flatMap(Stream.chunks(walk(fetch, pageSize)), sift(onUnusable))),
    Stream.unwrap,
    Stream.withSpan("RommClient.roms"),
  )
}
