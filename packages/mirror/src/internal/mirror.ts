/** A run from start to end: lock, list, survey, decide, apply. */
import { isPlatformError } from "@effect/platform/Error"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { RommClient } from "#client/RommClient"
import { RommConfig } from "#client/RommConfig"
import { makePlanner } from "#library/shared/FilePlan"
import { makeRemotes } from "#library/shared/RemoteFile"
import { selectRoms } from "#library/shared/Select"
import { isOutOfSpace } from "#storage/shared/FileErrors"
import * as FreeSpace from "#storage/shared/FreeSpace"
import { DiskFull } from "#storage/shared/StorageError"
import type { Event, FirmwareOptions, Options, Plan, RunError, Services } from "../Mirror.js"
import { apply } from "./apply.js"
import { decide, unselectedEntries } from "./decide.js"
import { type ListRoms, listDesiredFiles } from "./desiredFiles.js"
import { makeFiles } from "./files.js"
import { listFirmware } from "./firmware.js"
import { makeListingFile, readOnly } from "./listingFile.js"
import { makeNamesFile } from "./namesFile.js"
import { listQuickly } from "./quickListing.js"
import * as State from "./state.js"
import { survey } from "./survey.js"

const isFullDisk = ({ cause }: Error): boolean => isPlatformError(cause) && isOutOfSpace(cause)

const unlessFull = <A, B, E extends Error, R>(effect: Effect.Effect<A, E, R>, onFull: () => B) =>
  Effect.catchIf(effect, isFullDisk, () => Effect.sync(onFull))

/** Runs a mirror, telling `emit` of each event, and gives its plan. */
export const mirror = (
  options: Options | FirmwareOptions,
  emit: (event: Event) => void,
): Effect.Effect<Plan, RunError, Services> =>
  Effect.gen(function* () {
    const { dryRun = false, names = "auto", prune = false, verify = true } = options
    const { baseUrl } = yield* RommConfig
    const directory = (yield* Path).resolve(options.directory)
    const remotes = makeRemotes(yield* RommClient, baseUrl)
    const planner = yield* makePlanner
    const files = yield* makeFiles(directory)

    const lock = State.lock(directory)
    const isLocked = !dryRun && (yield* unlessFull(Effect.as(lock, true), () => false))
    const state = yield* State.load(directory, baseUrl)
    const lastRules = planner.rulesOf({ directory, names: "posix", rules: state.rules })
    // Probing the folder writes to it, so a dry run uses the name rules that the last real run found.
    const probed = yield* unlessFull(
      dryRun && names === "auto" ? lastRules : planner.rulesOf({ directory, names }),
      () => undefined,
    )
    const rules = probed ?? (yield* lastRules)
    // With no room even for a lock or a probe, only pruning can help. It needs neither.
    const isFull = !dryRun && (!isLocked || probed === undefined)
    const noRoom = new DiskFull({ directory, needed: (yield* FreeSpace.limits(directory)).cluster })
    if (isFull && (!prune || state.rules === undefined)) return yield* noRoom
    const record: State.Recorder = dryRun ? () => Effect.void : yield* State.record(directory, baseUrl, state, rules)

    const listGames = (options: Options) =>
      Effect.gen(function* () {
        const listing = yield* makeListingFile(directory, baseUrl)
        const rememberNames = options.quick ? yield* makeNamesFile(directory, baseUrl, !dryRun && !isFull) : undefined
        const list: ListRoms = (onHidden) =>
          options.quick
            ? listQuickly(dryRun || isFull ? readOnly(listing) : listing, baseUrl, options, onHidden)
            : selectRoms(options.selection, { onHidden, needsHidden: prune })
        const known = (path: string) => state.entries.has(path)
        return yield* listDesiredFiles(
          { ...options, directory },
          list,
          planner,
          { rules, known, rememberNames },
          (roms) => emit({ _tag: "Listing", roms }),
        )
      })
    const hasGames = "selection" in options
    const { roms, desiredFiles, hasUnknownRom, unmatched } = hasGames
      ? yield* listGames(options)
      : yield* listFirmware({ ...options, directory }, planner, rules)
    // A mistyped search or an emptied database looks just like a selection of nothing.
    const isEmpty = (hasGames ? roms : Object.keys(options.platforms).length) === 0
    const noPruneReason = !prune ? "no-prune" : isEmpty ? "empty-selection" : hasUnknownRom ? "failures" : undefined
    const unselected = unselectedEntries(state.entries, desiredFiles, !hasGames || options.firmware === true)
    const { targets, unselectedFiles } = yield* survey({
      files,
      record,
      verify,
      desiredFiles,
      entries: state.entries,
      unselectedFiles: hasGames ? unselected : unselected.filter(({ rom }) => rom === undefined),
      prune: noPruneReason === undefined,
      onChecked: (checked, total) => emit({ _tag: "Checking", checked, total }),
    })

    const actions = decide(targets, unselectedFiles, noPruneReason)
    const plan = { roms, steps: actions.map(({ step }) => step), ...(unmatched ? { unmatched } : {}) }
    emit({ _tag: "Planned", plan })
    if (dryRun) return plan

    // An unselected file that has been changed is the user's from now on.
    const gone = unselectedFiles.flatMap(({ entry, onDisk }) => (onDisk === undefined ? entry.path : []))
    const changed = actions.flatMap(({ step, unselected }) =>
      unselected && step._tag === "Leave" && step.reason === "changed" ? step.path : [],
    )
    yield* record([], [...gone, ...changed])
    const lockLate = isLocked ? Effect.void : Effect.catchIf(lock, isFullDisk, () => noRoom)
    const queueWindow = hasGames ? options.queueWindow : undefined
    yield* apply(actions, {
      files,
      remotes,
      record,
      verify,
      queueWindow,
      emit,
      afterPruningFirst: isFull ? lockLate : undefined,
    })
    return plan
  }).pipe(Effect.scoped, Effect.withSpan("Mirror.run", { captureStackTrace: false }))
