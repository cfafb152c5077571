/** Carries out the steps of one game. If either side changes meanwhile, the game is observed and decided again. */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Locked } from "#download/DownloadError"
import { isTransient } from "#http/Retry"
import type { Failure, Outcome, Services, SyncError } from "../../SaveSync.js"
import type { Digest } from "../decide/compare.js"
import { decideGame, type GamePlan, hasNewerSibling, type SaveState, type Step } from "../decide/decide.js"
import { type DoneStep, gameOutcomes } from "../decide/outcomes.js"
import type { Content } from "../folder.js"
import { isolateFailure, observeSave, type Work } from "../observe/contents.js"
import { isMain, type Pair } from "../pair/slots.js"
import { acknowledge, fetchSave, type Listing, listSaves, type ServerSave, versionKey } from "../server.js"
import { type Attempt, type SyncSession, upload } from "./upload.js"

const attempts = 3

/** Carries out one step. If the outcome names a copy that the step has kept, this gives its path. */
const perform = Effect.fnUntraced(function* (attempt: Attempt, step: Step, restored: Map<Pair, Content>) {
  const { folder, record, fetch } = attempt
  const { pair, local, latest, lastSync } = step
  const { file } = pair
  const recordInSync = (content: Digest | undefined, vanished?: string) =>
    record.put([{ ...pair, base: latest && { ...latest, contentSize: content?.contentSize }, vanished }])
  switch (step._tag) {
    case "Skip":
      return
    case "Move":
      // The record knows the new name first, so that a crash between the two costs no conflict.
      if (step.entry) yield* record.put([{ ...step.entry, file, game: pair.game, identity: pair.identity }])
      yield* folder.move(step.from, file)
      return yield* record.put([], [step.from])
    case "Restore": {
      const content = step.content ?? (yield* fetch(step.version))
      restored.set(pair, content)
      return content.md5 === local?.md5 ? undefined : yield* folder.replace(file, local, content)
    }
    case "Rebase":
      return yield* recordInSync(undefined)
    case "Fetch":
      return yield* Effect.asVoid(fetch(step.latest))
    case "Same":
      return yield* Effect.zipRight(recordInSync(local, lastSync.vanished), acknowledge(step.latest, record.deviceId))
    case "Download": {
      const content = yield* fetch(step.latest)
      const vanished = local === undefined ? lastSync.base?.hash : lastSync.vanished
      const replace = Effect.zipLeft(folder.replace(file, local, content), recordInSync(content, vanished))
      const backup = yield* Effect.uninterruptible(replace)
      // The next sync makes up for a lost confirmation.
      return yield* Effect.as(Effect.ignore(acknowledge(step.latest, record.deviceId)), backup)
    }
    case "Conflict":
      if (local !== undefined) yield* folder.keep(file, local)
      // Even a version that cannot be fetched is a conflict, which `prefer` can settle.
      return yield* Effect.fromNullable(latest).pipe(
        Effect.flatMap(fetch),
        Effect.flatMap((content) => folder.keep(file, content)),
        Effect.orElseSucceed(() => undefined),
      )
    case "Upload":
      return yield* upload(attempt, step)
  }
})

/** One game's turn in a sync, and what its attempts have achieved so far. */
interface Turn extends SyncSession {
  readonly saves: GamePlan["saves"]
  readonly done: Array<DoneStep>
  /** The `refusalKey` of each upload that the server answered with 409. */
  readonly refused: Set<string>
}

const refusalKey = ({ pair, latest }: SaveState) => `${pair.slot} ${versionKey(latest)}`

/** Carries out a plan's steps in order, up to the first that fails. */
const runSteps = Effect.fnUntraced(function* (turn: Turn, game: GamePlan, first: Listing) {
  const { folder, record, done, refused } = turn
  const fetch = yield* Effect.cachedFunction((save: ServerSave) => {
    const fetched = game.saves.find(({ history }) => history[0] === save)?.fetched
    return fetched ?? fetchSave(save, folder, record.deviceId)
  })
  const restored = new Map<Pair, Content>()
  let listing = first
  for (const step of game.steps) {
    const { pair, latest } = step
    // The server's times tell only now whether the further files have really come after the main save.
    const isRewrite = step._tag === "Upload" && step.reason === "NotNewest"
    if (isRewrite && latest && !hasNewerSibling(latest, game.saves, listing)) continue
    // The plan knows another client's save only by the hash that the server lists.
    const local = restored.get(pair)
    const kept = yield* perform({ ...turn, listing, fetch }, local ? { ...step, local } : step, restored).pipe(
      Effect.tapErrorTag("Conflict", () => Effect.sync(() => step._tag === "Upload" && refused.add(refusalKey(step)))),
    )
    done.push({ ...step, kept: kept ?? undefined })
    if (step._tag === "Upload" && !isMain(pair)) listing = yield* listSaves(record.deviceId, pair.rom_id)
  }
  if (game.error !== undefined) return yield* Effect.fail(game.error)
})

/** Observes a game again, and decides anew. A move or a restore that is done is not planned a second time. */
const replan = Effect.fnUntraced(function* (turn: Turn, listing: Listing) {
  const { folder, record, saves, done, refused } = turn
  const observed = yield* Effect.forEach(saves, ({ pair }) => {
    const isDone = (tag: Step["_tag"]) => done.some((step) => step._tag === tag && step.pair.slot === pair.slot)
    const movedFrom = isDone("Move") ? undefined : pair.movedFrom
    const restore = isDone("Restore") ? undefined : pair.restore
    return observeSave(folder, { record, listing }, { ...pair, movedFrom, restore })
  })
  return decideGame(observed, listing, turn, (save) => refused.has(refusalKey(save)))
})

const isRetryable = (error: Failure | Locked): boolean =>
  error._tag === "KeepsChanging" || error._tag === "Garbled" || error._tag === "Conflict" || isTransient(error)

/** Carries out a game's plan. A failed request is never just repeated: each retry reads both sides again. */
export const applyGame: (
  session: SyncSession,
  game: GamePlan,
  listing: Listing,
) => Effect.Effect<ReadonlyArray<Outcome>, SyncError, Services> = Effect.fnUntraced(function* (session, game, first) {
  const { folder, record } = session
  const turn: Turn = { ...session, saves: game.saves, done: [], refused: new Set() }
  const attempt = (plan: Work<GamePlan>, listing: Listing, tries: number): Work<void> =>
    Effect.catchIf(
      Effect.flatMap(plan, (plan) => runSteps(turn, plan, listing)),
      (error) => tries > 1 && isRetryable(error),
      () =>
        Effect.sleep("1 second").pipe(
          Effect.zipRight(listSaves(record.deviceId, game.saves[0].pair.rom_id)),
          Effect.flatMap((fresh) => attempt(replan(turn, fresh), fresh, tries - 1)),
        ),
    )
  // The emulator may have saved while the games before this one had their turn.
  const isStale = yield* Effect.exists(game.saves, ({ pair, local }) =>
    folder.hasChanged(pair.movedFrom ?? pair.file, local),
  )
  const plan = isStale ? replan(turn, first) : Effect.succeed(game)
  const result = yield* isolateFailure(attempt(plan, first, attempts))
  return gameOutcomes(folder, { ...game, steps: turn.done, error: Either.getOrUndefined(Either.flip(result)) })
})
