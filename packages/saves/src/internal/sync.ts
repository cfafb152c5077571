/** A whole sync: pair files with slots, open a session on the server, sync each game, and close the session. */
import * as Arr from "effect/Array"
import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Saves from "#client/generated/Saves"
import * as Sync from "#client/generated/Sync"
import { RommClient } from "#client/RommClient"
import * as Retry from "#http/Retry"
import { countedRetries } from "#http/shared/RequestMetrics"
import { InvalidSelection } from "#library/LibraryError"
import { nameOf } from "#library/shared/Paths"
import type { Options, Outcome, Services, SyncError } from "../SaveSync.js"
import { type Skip, skipped } from "./advice.js"
import { matches, type SyncRecord } from "./decide.js"
import { openFolder } from "./folder.js"
import { listSaves, type Stored, slotKey, storedOf } from "./history.js"
import type { Pair } from "./pairing.js"
import { makePlan, type Opened, type Plan, romAt } from "./plan.js"
import { sendSessions, sessionsIn } from "./playSessions.js"
import { openDevice } from "./record.js"
import { syncGame } from "./syncGame.js"

const problemOf = ({ directory, slot }: Options): string | undefined => {
  if (directory.trim() === "") return "The folder's name is empty. Name the folder that holds the saves."
  // Without a slot, RomM replaces a save in place and keeps no history.
  return slot?.trim() === "" ? "The slot's name is empty. Name a slot, or leave it out for autosave." : undefined
}

/** Pydantic refuses years past 9999, and what the server makes of this time is not acted on. */
const clampedTime = (time: Date): DateTime.Utc =>
  DateTime.unsafeMake(Math.min(Math.max(time.getTime() || 0, 0), 2 ** 42))

/** Describes a local save to the server, once a copy is kept of any version that the server does not have. */
const describeLocalSave = (
  { folder, listing }: Opened,
  pair: Pair,
  dryRun: boolean,
): Effect.Effect<ReadonlyArray<Sync.ClientSaveState>> =>
  Effect.gen(function* () {
    const { file, rom_id, slot } = pair
    const local = yield* folder.read(pair.movedFrom ?? file)
    if (local === undefined || local.size === 0) return []
    const isOnServer = listing.historyOf(pair).some(({ content_hash }) => matches(local, content_hash ?? undefined))
    if (!isOnServer && !dryRun) yield* folder.keep(file, local)
    const { hash: content_hash, size: file_size_bytes, modified } = local
    return [{ rom_id, file_name: nameOf(file), slot, content_hash, updated_at: clampedTime(modified), file_size_bytes }]
    // Syncing the save meets the same failure, and reports it.
  }).pipe(Effect.orElseSucceed(() => []))

/** The plan's skips, and the latest version of each slot that it leaves alone, unless the game has had that content. */
const allSkips = ({ listing }: Opened, plan: Plan, local: ReadonlyArray<Sync.ClientSaveState>): ReadonlyArray<Skip> => {
  const { pairs, skips, isChosen } = plan
  const paired = new Set(pairs.map(slotKey))
  const filled = new Set(local.map(({ rom_id, slot }) => slotKey({ rom_id, slot: slot ?? "" })))
  const mentioned = new Set([
    ...skips.map(({ stored }) => stored?.id),
    ...pairs.filter((pair) => !filled.has(slotKey(pair))).map(({ takes }) => takes?.id),
  ])
  const inDoubt = new Set(skips.flatMap(({ roms = [], problem }) => (typeof problem === "string" ? [] : roms)))
  const mainFiles = new Map(
    pairs.filter(({ slot, mainSlot }) => slot === mainSlot).map(({ rom_id, file }) => [rom_id, file]),
  )
  const others = listing.latest
    .filter((stored) => isChosen(stored.rom_id) && !inDoubt.has(stored.rom_id))
    .filter((stored) => !paired.has(slotKey(stored)) && !mentioned.has(stored.id))
    .map(
      (stored): Skip => ({
        rom_id: stored.rom_id,
        slot: stored.slot,
        file: mainFiles.get(stored.rom_id),
        stored,
        problem: "OtherSlot",
      }),
    )

  const had = new Set(
    [...local, ...pairs.flatMap(listing.historyOf)].map((save) => `${save.rom_id} ${save.content_hash}`),
  )
  const isKnown = ({ problem, stored, rom_id, roms = [] }: Skip) =>
    problem === "OtherSlot" &&
    stored?.hash !== undefined &&
    [rom_id, ...roms].some((id) => had.has(`${id} ${stored.hash}`))
  return [...skips, ...others].filter((skip) => !isKnown(skip))
}

/** What a sync can be asked beyond its public options. */
export interface Extras {
  readonly restore?: Stored
  /** Also syncs the games whose play sessions are waiting. */
  readonly catchUp?: boolean
  /** Another folder in which such sessions may lie. */
  readonly sessionsAlsoIn?: string
}

/** The sessions that wait to be sent, with their ROMs. One whose game is no ROM never can be, and is dropped. */
const waitingSessions = (opened: Opened, options: Options, { sessionsAlsoIn }: Extras) =>
  Effect.gen(function* () {
    const own = opened.folder.pathOf("")
    const sessions = yield* sessionsIn(own)
    const others =
      sessionsAlsoIn === undefined || sessionsAlsoIn === own ? [] : yield* (yield* sessionsIn(sessionsAlsoIn)).ended
    const find = yield* Effect.cachedFunction((game: string) => romAt(game, opened, options))
    const found = yield* Effect.forEach(options.dryRun ? [] : [...(yield* sessions.ended), ...others], (played) =>
      find(played.game).pipe(
        Effect.map(({ rom_id }) => [{ ...played, rom_id }]),
        Effect.catchTag("InvalidSelection", ({ message }) =>
          Effect.logWarning(`A play time is dropped: ${message}`).pipe(
            Effect.zipRight(sessions.remove(played)),
            Effect.as([]),
          ),
        ),
      ),
    )
    return { sessions, waiting: found.flat() }
  })

/** The outcomes of a sync. */
export const sync = (options: Options, extras: Extras = {}): Stream.Stream<Outcome, SyncError, Services> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { dryRun = false, emulator, prefer } = options
    const problem = problemOf(options)
    if (problem !== undefined) return yield* new InvalidSelection({ message: problem })
    const folder = yield* openFolder(options.directory, dryRun)
    const device = yield* openDevice(folder, options.deviceName ?? "romm-effect", dryRun)
    const opened = { folder, device, listing: yield* listSaves(device.id) }
    const { sessions, waiting } = yield* waitingSessions(opened, options, extras)
    const games = Arr.dedupe([...(extras.catchUp ? waiting.map(({ game }) => game) : []), ...(options.games ?? [])])
    const plan = yield* makePlan(opened, { ...options, games }, extras.restore)
    const { pairs, survey } = plan

    const entryOf = (pair: Pair, record: SyncRecord) => ({
      ...pair,
      ...record,
      games: pair.game && survey.find(pair.game.file) === undefined ? survey.fingerprint : undefined,
    })
    // One write notes the games of all the files that were looked up.
    yield* device.put(
      pairs.flatMap((pair) => Arr.fromNullable(device.recordOf(pair)).map((record) => entryOf(pair, record))),
    )

    // The operations that the server suggests rely on the device's clock and miss conflicts, and one of them deletes a
    // save. So only the session id is used.
    const saves = Arr.flatten(yield* Effect.forEach(pairs, (pair) => describeLocalSave(opened, pair, dryRun)))
    const negotiate = romm
      .call(Sync.negotiate({ body: { device_id: device.id, saves } }))
      .pipe(Effect.retry(countedRetries(Retry.backoff(), Retry.isTransient)))
    const session_id = dryRun ? undefined : (yield* negotiate).session_id
    const setRecord = (pair: Pair, record: SyncRecord) => device.put([entryOf(pair, record)])
    const session = {
      id: session_id,
      folder,
      device,
      emulator,
      prefer,
      dryRun,
      restores: extras.restore?.id,
      setRecord,
    }

    const counts = { operations_completed: 0, operations_failed: 0 }
    const failed = new Set<number | undefined>()
    const count = ({ _tag, rom_id }: Outcome) => {
      if (_tag === "Uploaded" || _tag === "Downloaded") counts.operations_completed++
      if (_tag === "Conflict" || _tag === "Failed") counts.operations_failed++
      if (_tag === "Failed") failed.add(rom_id)
    }
    const complete = Effect.gen(function* () {
      // Bookkeeping only: a session that is left open does no harm.
      if (session_id !== undefined) yield* Effect.ignore(romm.call(Sync.completeSession({ session_id, body: counts })))
      // A play session that stays makes the next play try its game's save again.
      const played = waiting
        .filter(({ rom_id }) => plan.isChosen(rom_id) && !failed.has(rom_id))
        .map((each) => ({ ...each, slot: pairs.find(({ rom_id }) => rom_id === each.rom_id)?.mainSlot }))
      yield* Effect.catchAll(sendSessions(sessions, played, device.id), ({ message }) =>
        Effect.logWarning(`The play time is kept for the next sync: ${message}`),
      )
    })

    const skips = allSkips(opened, plan, saves).filter(({ problem }) => problem !== "OtherSlot" || !extras.restore)
    const byGame = Object.values(Arr.groupBy(pairs, ({ rom_id }) => `ROM ${rom_id}`))
    const synced = Stream.mapConcatEffect(Stream.fromIterable(byGame), (files) =>
      syncGame(session, files, opened.listing),
    )
    return Stream.fromIterable(skips.map((skip) => skipped(folder, skip))).pipe(
      Stream.concat(Stream.tap(synced, (outcome) => Effect.sync(() => count(outcome)))),
      Stream.concat(Stream.execute(complete)),
    )
  }).pipe(Stream.unwrapScoped, Stream.withSpan("SaveSync", { captureStackTrace: false }))

/** A sync of one version's game, in which its file first takes that version. */
export const restoreVersion = (id: number, options: Options): Stream.Stream<Outcome, SyncError, Services> =>
  Stream.unwrap(
    Effect.gen(function* () {
      const restore = storedOf(yield* (yield* RommClient).call(Saves.get({ id })))
      return sync({ ...options, roms: [restore.rom_id], games: [], presentOnly: false, prefer: "local" }, { restore })
    }),
  )
