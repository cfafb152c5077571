/** Syncs the files of one game as a unit: reads both sides of each, decides on all, and only then moves any. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import type { RommClient } from "#client/RommClient"
import type { RommConfig } from "#client/RommConfig"
import type { Locked } from "#download/DownloadError"
import { isTransient } from "#http/Retry"
import { nameOf } from "#library/shared/Paths"
import type { Failure, Outcome, Save, SyncError } from "../SaveSync.js"
import { conflictAdvice, skipped } from "./advice.js"
import { decideGame, type GameDecision, matches, type SyncRecord } from "./decide.js"
import type { Content } from "./folder.js"
import { type Listing, latestFirst, listSaves, slotKey } from "./history.js"
import { deviceSyncOf, type Latest, makeLatest, versionOf } from "./latest.js"
import { mainSlotOf } from "./names.js"
import type { Pair } from "./pairing.js"
import { type Session, type Step, upload, versionKey } from "./upload.js"

const attempts = 3

/** A game's files, and the outcomes that they have so far. */
interface Progress {
  readonly pairs: Arr.NonEmptyReadonlyArray<Pair>
  readonly outcomes: Map<Pair, Outcome>
  /** The files that have followed their game to a new name. */
  readonly moved: Set<Pair>
  /** The files that were given a version from elsewhere, with the backup of what they held. */
  readonly taken: Map<Pair, { readonly backup: string | undefined }>
  /** The latest version that an upload was last refused on top of. */
  readonly refusedOn: Map<Pair, string>
}

/** Both sides of one file. */
interface Sides {
  readonly pair: Pair
  readonly record: SyncRecord
  readonly local: Content | undefined
  readonly latest: Latest | undefined
}

const subjectOf = ({ folder }: Session, { file, rom_id, slot, movedFrom, expected }: Pair): Save => ({
  path: folder.pathOf(file),
  rom_id,
  slot,
  ...(movedFrom !== undefined && { movedFrom: folder.pathOf(movedFrom) }),
  ...(expected !== undefined && { advice: `the emulator looks for ${folder.pathOf(expected)}; rename it to that` }),
})

/** What the record says of a file, even if it was last synced under another name, in another slot or with another ROM. */
const recordOf = ({ device }: Session, pair: Pair, listing: Listing, local: Content | undefined): SyncRecord => {
  const own = device.recordOf(pair)
  const { entry } = pair
  if (own !== undefined || entry === undefined || local === undefined) return own ?? {}
  if (slotKey(entry) === slotKey(pair)) return { base: entry.base, pending: entry.pending }
  if (entry.rom_id !== pair.rom_id) {
    const shared = listing.historyOf(pair).find(({ content_hash }) => content_hash === entry.base?.hash)
    return shared === undefined ? {} : { base: versionOf(shared) }
  }
  // A file that its former slot holds is free to take this slot's content.
  const isStored = listing.historyOf(entry).some(({ content_hash }) => matches(local, content_hash ?? undefined))
  return isStored ? { base: { hash: local.hash, at: 0 } } : {}
}

/** Moves a file after its game, or gives it the version that it is to take. Then reads both sides. */
const prepare = (session: Session, pair: Pair, listing: Listing, { moved, taken }: Progress): Step<Sides> =>
  Effect.gen(function* () {
    const { folder, device, dryRun } = session
    const { file, movedFrom, entry, takes } = pair
    if (movedFrom !== undefined && entry !== undefined && !dryRun && !moved.has(pair)) {
      // The record knows the new name first, so that a crash between the two costs no conflict.
      yield* device.put([{ ...entry, file, game: pair.game }])
      yield* folder.move(movedFrom, file)
      moved.add(pair)
      yield* device.put([], [movedFrom])
    }
    const [save] = listing.historyOf(pair)
    const latest = save && (yield* makeLatest(save, device.id, folder))
    const found = yield* folder.read(dryRun ? (movedFrom ?? file) : file)

    const wanted = takes && listing.saves.find(({ id }) => id === takes.id)
    const isFree = latest === undefined && (found?.size ?? 0) === 0
    if (wanted !== undefined && !taken.has(pair) && (isFree || wanted.id === session.restores)) {
      const content = yield* (yield* makeLatest(wanted, device.id, folder)).content
      const backup = dryRun || found?.md5 === content.md5 ? undefined : yield* folder.replace(file, found, content)
      taken.set(pair, { backup })
      // The file is now a change on top of the slot's latest version, however old its content is.
      yield* session.setRecord(pair, { base: latest?.version })
      return { pair, latest, local: content, record: { base: latest?.version } }
    }
    return { pair, latest, local: found, record: recordOf(session, pair, listing, found) }
  })

const keepBothSides = ({ folder, dryRun }: Session, { pair, local, latest }: Sides): Step<string | undefined> =>
  Effect.gen(function* () {
    if (dryRun) return undefined
    if (local !== undefined) yield* folder.keep(pair.file, local)
    // Even a version that cannot be fetched is a conflict, which `prefer` can settle.
    return yield* Effect.fromNullable(latest).pipe(
      Effect.flatMap(({ content }) => content),
      Effect.flatMap((content) => folder.keep(pair.file, content)),
      Effect.orElseSucceed(() => undefined),
    )
  })

/** Carries out any decision but an upload. */
const settle = (session: Session, sides: Sides, decision: GameDecision, cause: Pair | undefined): Step<Outcome> =>
  Effect.gen(function* () {
    const { folder, dryRun } = session
    const { pair, record, local, latest } = sides
    const subject = subjectOf(session, pair)
    if (decision._tag === "Conflict") {
      const { reason } = decision
      const former = pair.entry?.rom_id === pair.rom_id && pair.entry.slot !== pair.slot ? pair.entry : undefined
      const advice = cause
        ? `is held back with ${nameOf(cause.file)}`
        : former
          ? `has changed since it was synced in the slot "${mainSlotOf(former.slot, former.file)}": sync it there first`
          : conflictAdvice[reason]
      return { _tag: "Conflict", ...subject, reason, serverCopy: yield* keepBothSides(session, sides), advice }
    }
    if (latest === undefined) return skipped(folder, { ...pair, problem: "Empty" })

    const recordInSync = session.setRecord(pair, { base: latest.version })
    if (decision._tag === "Same") {
      if (!dryRun) yield* Effect.zipRight(recordInSync, latest.acknowledge)
      return { _tag: record.pending === latest.version.hash ? "Uploaded" : "Unchanged", ...subject }
    }
    if (dryRun) return { _tag: "Downloaded", ...subject, backup: undefined }
    const content = yield* latest.content
    const backup = yield* Effect.uninterruptible(
      Effect.zipLeft(folder.replace(pair.file, local, content), recordInSync),
    )
    // The next sync makes up for a lost confirmation.
    yield* Effect.ignore(latest.acknowledge)
    return { _tag: "Downloaded", ...subject, backup }
  })

/** Reads both sides, decides and acts, once. It fails if either side changes meanwhile. */
const attempt = (session: Session, first: Listing, progress: Progress): Step<void> =>
  Effect.gen(function* () {
    const { folder, device, dryRun } = session
    const { pairs, outcomes, refusedOn } = progress
    // A retry finds a file unchanged that an earlier attempt has moved.
    const note = (pair: Pair, outcome: Outcome) =>
      void outcomes.set(pair, outcome._tag === "Unchanged" ? (outcomes.get(pair) ?? outcome) : outcome)
    const [tracked, untracked] = Arr.partition(pairs, (pair) =>
      Boolean(deviceSyncOf(first.historyOf(pair)[0], device.id)?.is_untracked),
    )
    for (const pair of untracked) note(pair, skipped(folder, { ...pair, problem: "Untracked" }))

    const all = yield* Effect.forEach(tracked, (pair) => prepare(session, pair, first, progress))
    const comparisons = all.map(({ pair, record, local, latest }) => ({
      ...record,
      local,
      refused: refusedOn.get(pair) === versionKey(latest?.save),
      history: first.historyOf(pair).map((save) => ({
        ...(save === latest?.save ? latest.version : versionOf(save)),
        size: save.file_size_bytes,
      })),
    }))
    const decided = Arr.zip(all, decideGame(comparisons, session.prefer))

    // No file is replaced until the content of all is at hand.
    for (const [{ latest }, { _tag }] of decided) if (_tag === "Download" && latest && !dryRun) yield* latest.content
    for (const [sides, decision] of decided) {
      const cause = all[decision.heldBackBy ?? -1]?.pair
      if (decision._tag !== "Upload") note(sides.pair, yield* settle(session, sides, decision, cause))
    }

    // RomM's web player loads a ROM's newest save of any slot and writes over it, so the main save goes last.
    const isMain = ({ slot, mainSlot }: Pair) => slot === mainSlot
    const [further, main] = Arr.partition(decided, ([{ pair }]) => isMain(pair))
    let listing = first
    const isBuried = (save: Latest["save"]) =>
      further.some(([{ pair }]) => {
        const [latest] = listing.historyOf(pair)
        return latest !== undefined && latest.origin_device_id === device.id && latestFirst(latest, save) < 0
      })
    for (const [{ pair, record, local, latest }, decision] of [...further, ...main]) {
      const isAgain = isMain(pair) && decision._tag === "Same" && latest !== undefined && isBuried(latest.save)
      if (local === undefined || (decision._tag !== "Upload" && !isAgain)) continue
      const mode = decision._tag !== "Upload" ? "again" : decision.overwrite ? "overwrite" : "add"
      if (!dryRun) {
        yield* Effect.tapErrorTag(upload(session, listing, { pair, record, local, latest, mode }), "Conflict", () =>
          Effect.sync(() => refusedOn.set(pair, versionKey(latest?.save))),
        )
      }
      if (!isAgain) note(pair, { _tag: "Uploaded", ...subjectOf(session, pair) })
      if (!isMain(pair) && !dryRun) listing = yield* listSaves(device.id, pair.rom_id)
    }
  })

const isRetryable = (error: Failure | Locked): boolean => {
  switch (error._tag) {
    case "KeepsChanging":
    case "Garbled":
    case "Conflict":
      return true
    case "AmbiguousSave":
    case "DiskFailed":
    case "Locked":
    case "SaveTooLarge":
    case "UnsafeName":
      return false
    default:
      return isTransient(error)
  }
}

/** After these, every other game would fail in the same way. */
const endsTheSync = (error: Failure | Locked): error is Extract<SyncError, Failure | Locked> =>
  error._tag === "Locked" ||
  error._tag === "Unauthenticated" ||
  error._tag === "WebPageError" ||
  (error._tag === "NetworkError" && error.reason !== "Dropped")

/** Syncs a game's files. A failed request is never just repeated: each retry reads both sides again. */
export const syncGame = (
  session: Session,
  pairs: Arr.NonEmptyReadonlyArray<Pair>,
  first: Listing,
): Effect.Effect<ReadonlyArray<Outcome>, SyncError, RommClient | RommConfig> =>
  Effect.gen(function* () {
    const progress: Progress = { pairs, outcomes: new Map(), moved: new Set(), taken: new Map(), refusedOn: new Map() }
    const attemptWithRetries = (listing: Listing, tries: number): Step<void> =>
      Effect.catchIf(
        attempt(session, listing, progress),
        (error) => tries > 1 && isRetryable(error),
        () =>
          Effect.sleep("1 second").pipe(
            Effect.zipRight(listSaves(session.device.id, pairs[0].rom_id)),
            Effect.flatMap((fresh) => attemptWithRetries(fresh, tries - 1)),
          ),
      )
    const error = yield* Effect.matchEffect(attemptWithRetries(first, attempts), {
      onFailure: (error) => (endsTheSync(error) ? Effect.fail(error) : Effect.succeed(error)),
      onSuccess: () => Effect.succeed(undefined),
    })

    const isSettled = (pair: Pair) => progress.outcomes.has(pair)
    // Where every file was settled, the failure was that of writing the main save again.
    const blamed = pairs.every(isSettled) ? pairs.filter(({ slot, mainSlot }) => slot === mainSlot) : []
    return pairs.flatMap((pair): ReadonlyArray<Outcome> => {
      const subject = subjectOf(session, pair)
      const hasFailed = error !== undefined && (!isSettled(pair) || blamed.includes(pair))
      const outcome = hasFailed ? ({ _tag: "Failed", ...subject, error } as const) : progress.outcomes.get(pair)
      const taken = progress.taken.get(pair)
      if (taken === undefined || pair.takes === undefined) return Arr.fromNullable(outcome)
      const arrived = { _tag: "Downloaded", ...subject, backup: taken.backup, save_id: pair.takes.id } as const
      return outcome?._tag === "Failed" || outcome?._tag === "Conflict" ? [arrived, outcome] : [arrived]
    })
  })
