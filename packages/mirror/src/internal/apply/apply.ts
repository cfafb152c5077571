/** The fourth stage, and the only one that changes files: moves, then downloads, then playlists, and removals last. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { DiskFailed } from "#download/DownloadError"
import { playlistText } from "#library/shared/Discs"
import * as OwnFiles from "#storage/shared/OwnFiles"
import { hasStamp, type Outcome } from "#storage/shared/Replace"
import type { Event, LeaveReason, Options, RunError, Services, Step } from "../../Mirror.js"
import type { Action, Decision } from "../decide.js"
import type { WritableFolder } from "../folder.js"
import { explained, fitsAfterPruning, freedBy } from "../guards/room.js"
import type { FollowedFile } from "../observe/followedFiles.js"
import { fileOf, type SelectedFile, type UnselectedFile } from "../observe/survey.js"
import { entryOf, type PlannedDownload, queueDownloads } from "./downloads.js"

type Outcomes = Effect.Effect<ReadonlyArray<Event>, DiskFailed, Services>

/** Takes steps one by one. A step that fails is reported, and stops no other. */
const inOrder = (actions: ReadonlyArray<Action>, take: (action: Action) => Outcomes) =>
  Stream.mapConcatEffect(Stream.fromIterable(actions), (action) =>
    Effect.catchAll(take(action), (error): Outcomes => Effect.succeed([{ _tag: "Failed", step: action.step, error }])),
  )

/** The outcome of every step but `Keep`. */
export const apply = (
  decision: Decision,
  folder: WritableFolder,
  options: Pick<Options, "verify" | "queueWindow">,
): Stream.Stream<Event, RunError, Services> =>
  Effect.gen(function* () {
    const { actions, forgotten } = decision
    const { files, ledger, lockLate } = folder
    const downloads: Array<PlannedDownload> = []
    /** The ROMs that lack a file, and `undefined` for firmware. */
    const incomplete = new Set<number | undefined>()
    /** The games of which a file could not follow to the new path. */
    const unmoved = new Set<string>()
    /** Whether a download failed that a later run may finish. It may be the replacement of any ROM's file. */
    let mayLackReplacement = false

    const noteFailure = (event: Event): Event => {
      if (event._tag !== "Failed" || event.step._tag !== "Download") return event
      incomplete.add(event.step.rom)
      mayLackReplacement ||= !(event.error._tag === "DiskFailed" && event.error.reason === "TooLarge")
      return event
    }
    const done = (step: Step, backup?: string): ReadonlyArray<Event> => [
      { _tag: "Done", step, ...(backup && { backup: files.relative(backup) }) },
    ]
    const leave = ({ path, size }: Pick<Step, "path" | "size">, reason: LeaveReason, backup?: string) =>
      done({ _tag: "Leave", path, size, reason }, backup)
    const keepUnless = ({ onDisk }: SelectedFile | UnselectedFile) => ({
      directory: files.directory,
      unless: fileOf(onDisk),
    })

    /** Whether a path still holds what was observed there, which may have been hours ago. */
    const isAsObserved = (path: string, { onDisk }: SelectedFile | UnselectedFile) =>
      Effect.map(files.stamp(path), (now) => (onDisk === undefined ? now === undefined : hasStamp(now, fileOf(onDisk))))

    /** A file that cannot be moved is downloaded, and pruned in the same run, so that its entry in a list follows it. */
    const move = (step: Step, selected: SelectedFile, former: UnselectedFile): Outcomes =>
      Effect.gen(function* () {
        const { digest, path: from } = former.entry
        const keep = keepUnless(former)
        // The time that was observed is recorded, so that an edit since then shows.
        const entry = entryOf(selected.desired, keep.unless?.mtime, digest)
        const { backup, isDone } = yield* Effect.orElseSucceed(
          OwnFiles.move(ledger, from, entry, keep),
          (): Outcome => {
            removals.push({ step: { _tag: "Remove", path: from, size: step.size }, unselected: former })
            return { isDone: false }
          },
        )
        if (isDone) return yield* Effect.as(files.removeEmptyFolders(from), done(step))
        const { path, rom, size } = step
        downloads.push({ ...selected, step: { _tag: "Download", path, rom, size, reason: "new" } })
        return backup === undefined ? [] : leave({ path: from, size }, "changed", backup)
      })

    /** The entry goes along, so that the next run judges the file as it would have in its old place. */
    const follow = (step: Step, { entry, from, game, path, rom, stamp }: FollowedFile): Outcomes =>
      Effect.gen(function* () {
        // The next run recognises the game by the files that are still in the old place.
        if (unmoved.has(game)) {
          return yield* new DiskFailed({
            path: files.absolute(from),
            detail: "another file of its game could not be moved",
          })
        }
        const moved = { size: stamp.size, written: false, ...entry, path, rom }
        const unless = (yield* files.stamp(from)) ?? stamp
        // After a kill, only the folders that the ledger names are searched for a file that was on its way.
        if (entry === undefined) yield* ledger.intend([{ ...moved, path: from }])
        const { backup, isDone } = yield* OwnFiles.move(ledger, from, moved, { directory: files.directory, unless })
        if (!isDone) {
          const kept = backup === undefined ? "" : `, and is now ${backup}`
          return yield* new DiskFailed({
            path: files.absolute(from),
            detail: `it could not be moved to ${path}${kept}`,
          })
        }
        if (entry === undefined) yield* ledger.record([], [path])
        return yield* Effect.as(files.removeEmptyFolders(from), done(step))
      }).pipe(
        Effect.tapError(() => {
          unmoved.add(game)
          if (rom !== undefined) incomplete.add(rom)
          return Effect.void
        }),
      )

    const writePlaylist = (step: Step & { readonly _tag: "Playlist" }, selected: SelectedFile): Outcomes =>
      Effect.gen(function* () {
        if (incomplete.has(step.rom)) return leave(step, "failures")
        if (!(yield* isAsObserved(step.path, selected))) return leave(step, "changed")
        const entry = entryOf(selected.desired, undefined, selected.desired.serverVersion)
        return done(step, yield* OwnFiles.write(ledger, entry, playlistText(step.discs), keepUnless(selected)))
      })

    const remove = (step: Step, unselected: UnselectedFile): Outcomes =>
      Effect.gen(function* () {
        if (mayLackReplacement || incomplete.has(unselected.entry.rom)) return leave(step, "failures")
        if (!(yield* isAsObserved(step.path, unselected))) return leave(step, "changed")
        if (yield* files.isLinked(step.path)) return leave(step, "linked")
        const { backup, isDone } = yield* OwnFiles.remove(ledger, step.path, keepUnless(unselected))
        if (!isDone) return leave(step, "changed", backup)
        return yield* Effect.as(files.removeEmptyFolders(step.path), done(step))
      }).pipe(Effect.uninterruptible)

    const take = ({ followed, selected, step, unselected }: Action): Outcomes => {
      if (followed) return follow(step, followed)
      if (step._tag === "Refuse") return Effect.succeed([{ _tag: "Failed", step, error: step.error }])
      if (step._tag === "Move" && selected && unselected) return move(step, selected, unselected)
      if (step._tag === "Playlist" && selected) return writePlaylist(step, selected)
      if (step._tag === "Remove" && unselected) return remove(step, unselected)
      return Effect.succeed(done(step))
    }
    const having = (...tags: ReadonlyArray<Step["_tag"]>) => actions.filter(({ step }) => tags.includes(step._tag))

    for (const { selected, step } of actions) {
      if (step._tag === "Download" && selected)
        downloads.push({ step, desired: selected.desired, onDisk: selected.onDisk, isKeepable: selected.isKeepable })
    }
    const removals = having("Remove")
    /** Each removal is taken once, however often this Stream runs. */
    const prune = Stream.suspend(() => inOrder(removals.splice(0), take))

    // A full card is no reason to fail if pruning first frees enough space.
    const freed = yield* freedBy(
      removals.map(({ step }) => step),
      files.directory,
    )
    const queue = queueDownloads(downloads, folder, options)
    const afterPruning = Stream.unwrapScoped(Effect.mapError(queue, (error) => explained(error, decision, 0)))
    const download = Effect.catchAll(queue, (error) =>
      fitsAfterPruning(error, freed)
        ? Effect.succeed(Stream.concat(prune, afterPruning))
        : Effect.fail(explained(error, decision, removals.length > 0 ? freed : 0)),
    )

    yield* ledger.record([], forgotten)
    const start = lockLate ? Stream.concat(prune, Stream.execute(lockLate)) : Stream.empty
    return start.pipe(
      Stream.concat(inOrder(having("Refuse", "Skip", "Leave", "Move"), take)),
      Stream.concat(Stream.unwrapScoped(download)),
      Stream.map(noteFailure),
      Stream.concat(inOrder(having("Playlist"), take)),
      Stream.concat(prune),
    )
  }).pipe(Stream.unwrap)
