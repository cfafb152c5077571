/** Whether a plan fits on its disk, counting what pruning frees. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { type AddError, addStream } from "#download/DownloadManager"
import type { Disk } from "#storage/shared/Disk"
import * as FreeSpace from "#storage/shared/FreeSpace"
import { DiskFull } from "#storage/shared/StorageError"
import type { Services, Step } from "../../Mirror.js"
import { placeOf } from "../apply/downloads.js"
import type { Decision } from "../decide.js"
import type { Files } from "../files.js"

/** The space that these removals free. */
export const freedBy = (steps: ReadonlyArray<Step>, directory: string): Effect.Effect<number, never, Disk> =>
  Effect.map(steps.length > 0 ? FreeSpace.limits(directory) : Effect.succeed(FreeSpace.noLimits), (limits) =>
    steps.reduce((sum, { size }) => sum + FreeSpace.taken(size, limits), 0),
  )

/** Whether the downloads that were refused fit once pruning has freed this much. */
export const fitsAfterPruning = (error: AddError, freed: number): boolean =>
  error._tag === "DiskFull" && error.needed <= (error.available ?? 0) + freed

/** Adds to a lack of space what pruning would free, and the games whose leaving would help most. */
export const explained = (error: AddError, { actions }: Decision, freed: number): AddError => {
  if (error._tag !== "DiskFull") return error
  const files = actions.flatMap(({ selected, step }) => (selected && !("error" in step) ? selected.desired : []))
  const games = Arr.groupBy(files, ({ path, rom, romDepth = 2 }) =>
    rom === undefined ? path : path.split("/", romDepth).join("/"),
  )
  const largest = Object.entries(games)
    .map(([path, files]) => ({ path, size: files.reduce((sum, { size }) => sum + size, 0) }))
    .sort((a, b) => b.size - a.size)
    .slice(0, 5)
  const { available, directory, needed } = error
  return new DiskFull({ directory, needed, available, freed, largest })
}

/** Fails as applying the plan would. The manager is asked the same question, and is given nothing to fetch. */
export const ensureRoom = (decision: Decision, files: Files): Effect.Effect<void, AddError, Services> =>
  Effect.gen(function* () {
    const { actions, plan } = decision
    const expected = actions.flatMap(({ selected, step }) =>
      selected && step._tag === "Download" ? placeOf(files, selected) : [],
    )
    if (expected.length === 0) return
    const freed = yield* freedBy(
      plan.steps.filter(({ _tag }) => _tag === "Remove"),
      files.directory,
    )
    yield* Effect.catchAll(Effect.scoped(addStream(Stream.empty, { expected })), (error) =>
      fitsAfterPruning(error, freed) ? Effect.void : Effect.fail(explained(error, decision, freed)),
    )
  })
