/** A save sync in its four stages: observe, pair, decide and apply. A dry run is the first three. */
import { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { InvalidSelection } from "#library/LibraryError"
import type { Options, Outcome, Services, SyncError } from "../SaveSync.js"
import { apply } from "./apply/apply.js"
import { decide } from "./decide/decide.js"
import { plannedOutcomes } from "./decide/outcomes.js"
import type { Skip } from "./decide/skips.js"
import { type Folder, lockFolder, openFolder } from "./folder.js"
import { observeSaves } from "./observe/contents.js"
import { observe, type SyncRequest } from "./observe/observe.js"
import { pair } from "./pair/pair.js"

const problemOf = ({ directory, slot }: Options): string | undefined => {
  if (directory.trim() === "") return "The folder's name is empty. Name the folder that holds the saves."
  // Without a slot, RomM replaces a save in place and keeps no history.
  return slot?.trim() === "" ? "The slot's name is empty. Name a slot, or leave it out for autosave." : undefined
}

const isSaveItself = Effect.fnUntraced(
  function* ({ pathOf }: Folder, { file, expected }: Skip) {
    if (file === undefined || expected === undefined) return false
    const fs = yield* FileSystem
    return (yield* fs.realPath(pathOf(file))) === (yield* fs.realPath(pathOf(expected)))
  },
  Effect.orElseSucceed(() => false),
)

const makePlan = Effect.fnUntraced(function* (folder: Folder, request: SyncRequest) {
  const observed = yield* observe(folder, request)
  const { skips, ...paired } = pair(observed)
  // A link may show a game's own save in a second folder, and advice to move that one would move the save.
  const pairing = { ...paired, skips: yield* Effect.filter(skips, (skip) => Effect.negate(isSaveItself(folder, skip))) }
  // Pairing needs only names, so a file's content is not read until the file is known to take part.
  const saves = yield* observeSaves(folder, observed, pairing.pairs)
  return decide(observed, pairing, saves, request)
})

export const sync = (request: SyncRequest): Stream.Stream<Outcome, SyncError, Services> =>
  Effect.gen(function* () {
    const problem = problemOf(request)
    if (problem !== undefined) return yield* new InvalidSelection({ message: problem })
    if (request.dryRun) {
      const folder = yield* openFolder(request.directory)
      return Stream.fromIterable(plannedOutcomes(folder, yield* makePlan(folder, request)))
    }
    const folder = yield* lockFolder(request.directory)
    return apply(folder, yield* makePlan(folder, request), request)
  }).pipe(Stream.unwrapScoped, Stream.withSpan("SaveSync", { captureStackTrace: false }))
