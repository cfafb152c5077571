/**
 * Finds what changed in a selection. The server's index of ids tells which ROMs entered and left, and `updated_after`
 * which were updated. The index is asked for in order of update, and an order that contradicts the cursor shows that
 * the server's past has changed: a restored database, or a clock that was set back. Then everything is listed.
 */
import * as Arr from "effect/Array"
import * as Chunk from "effect/Chunk"
import * as DateTime from "effect/DateTime"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Roms from "#client/generated/Roms"
import { type Service as Client, type RomFilter, RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { onlyHidden } from "#client/shared/RomSearch"
import { lean } from "#client/shared/RomStream"
import * as UnusableRom from "#client/shared/UnusableRom"
import * as Endpoint from "#http/Endpoint"
import { DecodeError } from "#http/HttpError"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import { type Cursor, decode, encode, type Known, knownOf } from "../internal/changes/cursor.js"
import { isNewestFirst, isTooOld, pagesHolding, settledUntil } from "../internal/changes/decide.js"
import type { Change, ChangesOptions, Selection } from "../Library.js"
import type { InvalidCursor, SelectionError } from "../LibraryError.js"
import { isSameRom } from "./Identity.js"
import { isByIdAlone, type Query, queryOf, selectRoms } from "./Select.js"

/** The visible or the hidden ROMs of a selection, which the server lists apart. */
interface Part {
  readonly hidden: boolean
  readonly filter: RomFilter
  /** The most recently updated first. */
  readonly ids: ReadonlyArray<number>
  readonly newest: Roms.Rom | undefined
}

const updatedAt = (rom: Roms.Rom): number => DateTime.toEpochMillis(rom.updated_at)

/** The server's time, unless a browser hides the header. */
const serverTime = (romm: Client): Effect.Effect<number | undefined, RommError> =>
  Effect.map(romm.call(Endpoint.setResult(Roms.list({ ...lean, limit: 1 }), Endpoint.response)), ({ headers }) =>
    Option.getOrUndefined(Option.liftPredicate(Date.parse(headers.date ?? ""), Number.isFinite)),
  )

/** RomM 5 caches the index of an unfiltered list until a scan ends. A filter that every ROM passes gets a fresh one. */
const uncached = { ...lean, updated_after: DateTime.unsafeMake(0) }

const indexOf = (romm: Client, filter: RomFilter, order: Pick<Roms.ListInput, "order_by" | "order_dir">) =>
  romm.call(UnusableRom.list({ ...filter, ...uncached, ...order, with_rom_id_index: true, limit: 1 }))

const partsOf = (
  romm: Client,
  query: Pick<Query, "filter" | "hasId" | "selectsHidden">,
): Effect.Effect<ReadonlyArray<Part>, RommError> =>
  Effect.forEach(query.selectsHidden ? [false, true] : [false], (hidden) => {
    const filter = { ...query.filter, ...(hidden && onlyHidden) }
    return Effect.map(indexOf(romm, filter, { order_by: "updated_at", order_dir: "desc" }), (page) => ({
      hidden,
      filter,
      ids: page.rom_id_index.filter(query.hasId),
      newest: page.items[0],
    }))
  })

/** Whether the ROMs of a part that were not listed again still have the times that the cursor remembers. */
const agreesWith = (romm: Client, { roms, since }: Cursor, part: Part, listed: ReadonlyMap<number, Known>) =>
  Effect.gen(function* () {
    const ids = part.ids.filter((id) => roms.has(id) && !listed.has(id))
    const times = ids.flatMap((id) => roms.get(id)?.updated ?? [])
    const [id] = ids
    if (id === undefined || !isNewestFirst(times)) return id === undefined
    const now = updatedAt(part.newest?.id === id ? part.newest : yield* romm.call(UnusableRom.get(id)))
    // A later time is that of an update made just now, which the next call reports.
    return now === times[0] || now > Math.max(since, times[0] ?? since)
  }).pipe(Effect.catchTag("NotFound", () => Effect.succeed(false)))

/**
 * A text that differs once any ROM of these platforms has been added, updated, hidden or removed. There is none just
 * after an update, since another may yet appear with the same time.
 */
export const stampOfPlatforms = (
  romm: Client,
  platform_ids: ReadonlyArray<number>,
): Effect.Effect<string | undefined, RommError> =>
  Effect.gen(function* () {
    const now = yield* serverTime(romm)
    const parts = yield* partsOf(romm, { filter: { platform_ids }, selectsHidden: true, hasId: () => true })
    const times = parts.map(({ newest }) => (newest ? updatedAt(newest) : 0))
    const newest = Math.max(...times)
    if (settledUntil(newest, now) <= newest) return undefined
    return JSON.stringify([times, parts.map(({ ids }) => fingerprint32([...ids].sort().join()))])
  })

/** The pages that hold these ROMs, unless the list shifts meanwhile. No filter selects ROMs by id. */
const pagesWith = (romm: Client, { filter, ids }: Part, isWanted: (id: number) => boolean) => {
  if (!ids.some(isWanted)) return Stream.empty
  const byId = { order_by: "id", order_dir: "asc" } as const
  return indexOf(romm, filter, byId).pipe(
    Stream.mapConcat(({ rom_id_index }) => pagesHolding(rom_id_index, isWanted)),
    Stream.mapEffect((page) =>
      romm.call(UnusableRom.list({ ...filter, ...uncached, ...byId, ...page, with_files: true })),
    ),
    Stream.mapConcat(({ items }) => items),
  )
}

/** A ROM without an id would pass for one that was removed. */
const requireIds = (page: Chunk.Chunk<Roms.Rom>): Effect.Effect<Chunk.Chunk<Roms.Rom>, DecodeError> => {
  const [unusable] = Chunk.filterMap(page, (rom) => Option.fromNullable(UnusableRom.check(rom, ["id"])))
  if (unusable === undefined) return Effect.succeed(page)
  return new DecodeError({ request: "Roms.list", problem: UnusableRom.describe(unusable), path: ["id"] })
}

/** `Library.changes`. With `repeatsUnchanged`, a full listing reports every ROM that it had before as updated. */
export const changesOf = (
  selection: Selection,
  options: ChangesOptions & { readonly repeatsUnchanged?: boolean } = {},
): Stream.Stream<Change, InvalidCursor | SelectionError | RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const cursor = options.cursor === undefined ? undefined : yield* decode(options.cursor)
    const before = cursor?.roms ?? new Map<number, Known>()
    const query = yield* queryOf(selection)
    const now = yield* serverTime(romm)
    const parts = isByIdAlone(selection) ? [] : yield* partsOf(romm, query)
    const newest = parts.flatMap((part) => (part.newest ? updatedAt(part.newest) : []))
    const since = settledUntil(newest.length > 0 ? Math.max(...newest) : undefined, now)

    /** The ROMs that this call has fetched, and at its end all that are selected. */
    const listed = new Map<number, Known>()
    const reported = new Set<number>()
    const report = <R>(roms: Stream.Stream<Roms.Rom, SelectionError | RommError, R>, repeats = false) =>
      Stream.filterMap(Stream.mapChunksEffect(roms, requireIds), (rom: Roms.Rom): Option.Option<Change> => {
        if (reported.has(rom.id) || !query.has(rom)) return Option.none()
        const [was, is] = [before.get(rom.id), knownOf(rom)]
        listed.set(rom.id, is)
        if (!repeats && was?.updated === is.updated && was.fingerprint === is.fingerprint) return Option.none()
        reported.add(rom.id)
        if (was === undefined) return Option.some({ _tag: "Added", rom })
        const isAnotherGame = was.identity && is.identity && !isSameRom(was.identity, is.identity)
        return Option.some({ _tag: "Updated", rom, ...(isAnotherGame && { isAnotherGame }) })
      })

    const end = (lastFull: number, full: boolean) =>
      Stream.suspend(() => {
        const removed = [...before.keys()].filter((id) => !listed.has(id))
        const done: Change = { _tag: "Done", cursor: encode({ since, listed: lastFull, roms: listed }), full }
        return Stream.fromIterable([...removed.map((id): Change => ({ _tag: "Removed", id })), done])
      })

    const inFull = Stream.suspend(() => {
      for (const id of listed.keys()) if (!reported.has(id)) listed.delete(id)
      return Stream.concat(report(selectRoms(selection), options.repeatsUnchanged), end(now ?? 0, true))
    })
    const maxAge = options.fullAfter === undefined ? undefined : Duration.toMillis(options.fullAfter)
    if (cursor === undefined || parts.length === 0 || isTooOld(cursor.listed, now, maxAge)) return inFull

    const updated = Stream.flatMap(Stream.fromIterable(parts), ({ filter }) =>
      romm.roms(
        { ...filter, updated_after: DateTime.unsafeMake(cursor.since), with_files: true },
        { onUnusable: "keep" },
      ),
    )
    const isLacking = (part: Part) => (id: number) =>
      query.hasId(id) && !listed.has(id) && before.get(id)?.hidden !== part.hidden
    const entered = Stream.flatMap(Stream.fromIterable(parts), (part) => pagesWith(romm, part, isLacking(part)))
    const rest = Effect.gen(function* () {
      if (parts.some((part) => part.ids.some(isLacking(part)))) return inFull
      for (const id of Arr.flatMap(parts, ({ ids }) => ids)) listed.set(id, listed.get(id) ?? (before.get(id) as Known))
      return end(cursor.listed, false)
    })
    const afterUpdated = Effect.map(
      Effect.every(parts, (part) => agreesWith(romm, cursor, part, listed)),
      (agrees) => (agrees ? Stream.concat(report(entered), Stream.unwrap(rest)) : inFull),
    )
    return Stream.concat(report(updated), Stream.unwrap(afterUpdated))
  }).pipe(Stream.unwrap, Stream.withSpan("Library.changes", { captureStackTrace: false }))
