/** The fourth stage of a sync, and the only one that writes: carries out a plan within a session on the server. */
import * as Clock from "effect/Clock"
import * as DateTime from "effect/DateTime"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Devices from "#client/generated/Devices"
import * as Sync from "#client/generated/Sync"
import { RommClient } from "#client/RommClient"
import * as Retry from "#http/Retry"
import { countedRetries } from "#http/shared/RequestMetrics"
import { nameOf } from "#library/shared/Paths"
import type { Options, Outcome, Services, SyncError } from "../../SaveSync.js"
import { matches } from "../decide/compare.js"
import type { SyncPlan } from "../decide/decide.js"
import { handovers } from "../decide/outcomes.js"
import { skipped } from "../decide/skips.js"
import type { LockedFolder } from "../folder.js"
import { isolateFailure, type ObservedSave } from "../observe/contents.js"
import type { SharedFile } from "../observe/sharedFiles.js"
import { removeSession, sendSessions } from "../playSessions.js"
import { openRecord } from "../record.js"
import { applyGame } from "./game.js"
import type { SyncSession } from "./upload.js"

/** Describes a local save to the server, once a copy is kept of any version that the server does not have. */
const backUpAndDescribe = Effect.fnUntraced(
  function* (folder: LockedFolder, { pair: { file, movedFrom, rom_id, slot }, local, history }: ObservedSave) {
    if (!local?.size) return []
    if (!history.some(({ content_hash }) => matches(local, content_hash ?? "")))
      yield* folder.keep(file, local, movedFrom)
    // Pydantic refuses years past 9999, and what the server makes of this time is not acted on.
    const updated_at = DateTime.unsafeMake(Math.min(Math.max(local.mtime || 0, 0), 2 ** 42))
    return [
      { rom_id, file_name: nameOf(file), slot, content_hash: local.hash, updated_at, file_size_bytes: local.size },
    ]
  },
  // Applying the save's steps meets the same failure, and reports it.
  Effect.orElseSucceed(() => []),
)

/** Sets a game's save aside, so that its namesake neither loads it nor writes over it. */
const handOver = ({ folder, record }: SyncSession, { file, local }: SharedFile, outcome: Outcome) =>
  Effect.map(
    isolateFailure(Effect.zipRight(folder.setAside(file, local), record.put([], [file]))),
    (result): Outcome =>
      result._tag === "Right" ? outcome : { _tag: "Failed", path: folder.pathOf(file), error: result.left },
  )

const maxWaitForScan = Duration.toMillis("30 days")

/** The sessions of games that are no ROM. One whose game was synced before waits, since a scan may be under way. */
const sessionsToDrop = ({ fileOf }: LockedFolder, { sessions, record }: SyncPlan) =>
  Effect.map(Clock.currentTimeMillis, (now) => {
    const wasSynced = (path: string) =>
      Object.values(record.devices).some((all) => all.some(({ game }) => game?.rom_id && game.file === fileOf(path)))
    return sessions.filter(
      ({ rom_id, game, end }) => rom_id === undefined && !(wasSynced(game) && now - end < maxWaitForScan),
    )
  })

/** Sends the play sessions, apart from those of games that failed, whose saves the next play then tries again. */
const sendPlayTime = ({ sessions, games }: SyncPlan, outcomes: ReadonlyArray<Outcome>, deviceId: string) => {
  const failed = new Set(outcomes.map(({ _tag, rom_id }) => (_tag === "Failed" ? rom_id : undefined)))
  const slots = new Map(games.map(({ saves: [{ pair }] }) => [pair.rom_id, pair.mainSlot]))
  const played = sessions.flatMap(({ rom_id, ...session }) =>
    rom_id === undefined || failed.has(rom_id) ? [] : [{ ...session, rom_id, slot: slots.get(rom_id) }],
  )
  return Effect.catchAll(sendSessions(played, deviceId), ({ message }) =>
    Effect.logWarning(`The play time is kept for the next sync: ${message}`),
  )
}

/** Carries out a plan, game by game, as the Stream is run. */
export const apply = (
  folder: LockedFolder,
  plan: SyncPlan,
  options: Options,
): Stream.Stream<Outcome, SyncError, Services> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const [name, registered] = [options.deviceName ?? "romm-effect", plan.record.deviceName]
    const record = yield* openRecord(folder, plan.record, name)
    if (registered !== undefined && registered !== name && options.replacesName?.(registered)) {
      yield* Effect.ignore(romm.call(Devices.update({ device_id: record.deviceId, body: { name } })))
    }
    for (const session of yield* sessionsToDrop(folder, plan)) {
      yield* Effect.zipRight(Effect.logWarning(`A play time is dropped: ${session.problem}`), removeSession(session))
    }
    // One write notes the games of all the files that were looked up.
    const observed = [...plan.leaving, ...plan.games].flatMap(({ saves }) => saves)
    const noted = observed.flatMap(({ pair, recorded, local }) =>
      recorded || (local?.size && !pair.entry && !pair.movedFrom) ? [{ ...pair, ...recorded }] : [],
    )
    yield* record.put([...plan.notes, ...noted])
    // The next game to be played may write over a save whose game is in doubt.
    for (const { file, local, writer } of plan.sharedFiles.values()) {
      if (writer === undefined) yield* Effect.ignore(folder.keep(file, local))
    }

    // The operations that the server suggests rely on the device's clock and miss conflicts, and one of them deletes a
    // save. So only the session id is used.
    const saves = (yield* Effect.forEach(observed, (save) => backUpAndDescribe(folder, save))).flat()
    const { session_id } = yield* romm
      .call(Sync.negotiate({ body: { device_id: record.deviceId, saves } }))
      .pipe(Effect.retry(countedRetries(Retry.backoff(), Retry.isTransient)))

    const outcomes: Array<Outcome> = []
    const count = (...tags: Array<Outcome["_tag"]>) => outcomes.filter(({ _tag }) => tags.includes(_tag)).length
    const finish = Effect.gen(function* () {
      const body = {
        operations_completed: count("Uploaded", "Downloaded"),
        operations_failed: count("Conflict", "Failed"),
      }
      // This is only bookkeeping, and a session that is left open does no harm.
      yield* Effect.ignore(romm.call(Sync.completeSession({ session_id, body })))
      yield* sendPlayTime(plan, outcomes, record.deviceId)
    })
    const session = { ...options, session_id, folder, record }
    const applyAll = (games: SyncPlan["games"]) =>
      Stream.mapConcatEffect(Stream.fromIterable(games), (game) => applyGame(session, game, plan.listing))
    const setAside = Effect.suspend(() =>
      Effect.forEach(handovers(folder, plan, outcomes), ([shared, outcome]) => handOver(session, shared, outcome)),
    )
    const applied = applyAll(plan.leaving).pipe(
      Stream.concat(Stream.fromIterableEffect(setAside)),
      Stream.concat(applyAll(plan.games)),
      Stream.tap((outcome) => Effect.sync(() => outcomes.push(outcome))),
    )
    const skips = Stream.fromIterable(plan.skips.map((skip) => skipped(folder, skip)))
    return skips.pipe(Stream.concat(applied), Stream.concat(Stream.execute(finish)))
  }).pipe(Stream.unwrap)
