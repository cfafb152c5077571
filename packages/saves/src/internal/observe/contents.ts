/** Observes what both sides of a paired save hold. It keeps hashes, so that a plan of many saves stays small. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Locked } from "#download/DownloadError"
import type { Failure, Services, SyncError } from "../../SaveSync.js"
import type { LastSync } from "../decide/compare.js"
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

/** Hashes a save's file, and also the slot's latest version if the server lists that without a hash. */
export const observeSave: (
  folder: Folder,
  sides: { readonly record: SaveRecord; readonly listing: Listing },
  pair: Pair,
) => Effect.Effect<ObservedSave, Fatal, Services> = Effect.fnUntraced(function* (folder, { record, listing }, pair) {
  const hashed = (save: ServerSave, index: number) =>
    index > 0 || save.hash !== "" || save.onDevice?.is_untracked
      ? Effect.succeed(save)
      : Effect.map(fetchSave(save, folder, record.deviceId), ({ hash }) => ({ ...save, hash }))
  const history = yield* isolateFailure(Effect.forEach(listing.historyOf(pair), hashed))
  const local = yield* Effect.either(folder.inspect(pair.movedFrom ?? pair.file))
  const version = pair.restore?.reason === "Requested" && listing.saves.find(({ id }) => id === pair.restore?.id)
  const requested = version ? yield* isolateFailure(fetchSave(version, folder, record.deviceId)) : undefined
  const entry = record.entries.find((entry) => entry.file === pair.file && slotKey(entry) === slotKey(pair))
  return {
    pair,
    local: Either.getOrUndefined(local),
    history: Either.getOrElse(history, () => listing.historyOf(pair)),
    recorded: entry && { base: entry.base, pending: entry.pending },
    requested: requested && Either.getOrUndefined(requested),
    error: Arr.getLefts([history, local, ...Arr.fromNullable(requested)])[0],
  }
})
