/** Observes what both sides of a paired save hold. It keeps hashes, so that a plan of many saves stays small. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Locked } from "#download/DownloadError"
import { isSameRom } from "#library/shared/Identity"
import type { Failure, Services, SyncError } from "../../SaveSync.js"
import { type LastSync, matches } from "../decide/compare.js"
import type { Content, Folder, LocalFile } from "../folder.js"
import type { Pair } from "../pair/slots.js"
import type { SaveRecord } from "../record.js"
import { fetchSave, type Listing, type ServerSave, slotKey } from "../server.js"

/** A piece of the work on one game. */
export type Work<A> = Effect.Effect<A, Failure | Locked, Services>

/** What the disk, the server and the record hold of one save. */
export interface ObservedSave {
  readonly pair: Pair
  readonly local: LocalFile | undefined
  /** The slot's versions, starting with the latest, whose hash is always known. */
  readonly history: ReadonlyArray<ServerSave>
  /** What the record says of this very file in this very slot. */
  readonly recorded: LastSync | undefined
  /** The content of the latest version, or the failure to read it, if it was needed and there is memory to spare. */
  readonly fetched: Either.Either<Content, Failure> | undefined
  /** The content of the version that the user asked to restore. */
  readonly requested: Content | undefined
  /** Why one of the two sides could not be read. */
  readonly error: Failure | undefined
}

/** A failure that every other game would meet too. */
type Fatal = Extract<SyncError, Failure | Locked>

const isFatal = (error: Failure | Locked): error is Fatal =>
  error._tag === "Locked" ||
  error._tag === "Unauthenticated" ||
  error._tag === "WebPageError" ||
  (error._tag === "NetworkError" && error.reason !== "Dropped")

/** Turns the failure of one game into a value, so that the others go on. A fatal one still ends the sync. */
export const isolateFailure = <A>(work: Work<A>): Effect.Effect<Either.Either<A, Failure>, Fatal, Services> =>
  Effect.catchAll(Effect.map(work, Either.right), (error) =>
    isFatal(error) ? Effect.fail(error) : Effect.succeed(Either.left(error)),
  )

/** What the record says of this very file in this very slot, unless the ROM's id has since gone to another game. */
const recordedOf = (record: SaveRecord, pair: Pair): LastSync | undefined => {
  const entry = record.entriesOf(pair.file).find((entry) => slotKey(entry) === slotKey(pair))
  const isOthers = entry?.identity && pair.identity && !isSameRom(entry.identity, pair.identity)
  return entry && !isOthers ? { base: entry.base, pending: entry.pending, vanished: entry.vanished } : undefined
}

/**
 * Hashes a save's file. The slot's latest version is read too if the server lists it without a hash, or if one side may
 * replace the other and the record does not say how much that version holds.
 */
export const observeSave: (
  folder: Folder,
  sides: { readonly record: SaveRecord; readonly listing: Listing },
  pair: Pair,
) => Effect.Effect<ObservedSave, Fatal, Services> = Effect.fnUntraced(function* (folder, { record, listing }, pair) {
  const fetch = (save: ServerSave) => isolateFailure(fetchSave(save, folder, record.deviceId))
  const inspected = pair.isVacated
    ? Either.right(undefined)
    : yield* Effect.either(folder.inspect(pair.movedFrom ?? pair.file))
  const local = Either.getOrUndefined(inspected)
  const recorded = recordedOf(record, pair)
  const [listed, ...earlier] = listing.historyOf(pair)
  const known = recorded?.base?.hash === listed?.hash ? recorded?.base?.contentSize : undefined
  const needsHash = listed?.hash === ""
  const needsSize = known === undefined && local?.size && !matches(local, listed?.hash)
  const latest = listed && !listed.onDevice?.is_untracked && (needsHash || needsSize) ? yield* fetch(listed) : undefined
  const fetched = latest && Either.getOrUndefined(latest)
  const measured = { hash: listed?.hash || fetched?.hash || "", contentSize: fetched?.contentSize ?? known }

  const version = pair.restore?.reason === "Requested" && listing.saves.find(({ id }) => id === pair.restore?.id)
  const requested = version ? yield* fetch(version) : undefined
  // The listed size will do for a version that cannot be read, so that a conflict with it can still be settled.
  const needed = [needsHash ? latest : undefined, inspected, requested].filter((each) => each !== undefined)
  return {
    ...{ pair, local, recorded, fetched: latest },
    history: listed ? [{ ...listed, ...measured }, ...earlier] : [],
    requested: requested && Either.getOrUndefined(requested),
    error: Arr.getLefts(needed)[0],
  }
})

/** A version that does not fit in this many bytes, with those before it, is downloaded again when its turn comes. */
const maxFetchedBytes = 32 * 1024 * 1024

/** Observes each save in turn. */
export const observeSaves = (
  folder: Folder,
  sides: Parameters<typeof observeSave>[1],
  pairs: ReadonlyArray<Pair>,
): Effect.Effect<ReadonlyArray<ObservedSave>, Fatal, Services> =>
  Effect.mapAccum(pairs, 0, (held, pair) =>
    Effect.map(observeSave(folder, sides, pair), (save): [number, ObservedSave] => {
      const total = held + (save.fetched?._tag === "Right" ? save.fetched.right.size : 0)
      return total > maxFetchedBytes ? [held, { ...save, fetched: undefined }] : [total, save]
    }),
  ).pipe(Effect.map(([, saves]) => saves))
