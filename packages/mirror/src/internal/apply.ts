/** Carries a plan out: moves, then downloads, then playlists, and removals last. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { Result, Services } from "#download/Download"
import type { DiskFailed, DiskFull, DownloadError, Locked } from "#download/DownloadError"
import type { Batch, Job, Totals } from "#download/DownloadJob"
import { type AddError, DownloadManager, type Renewal, type Request } from "#download/DownloadManager"
import { playlistText } from "#library/shared/Discs"
import type { Remote, Remotes } from "#library/shared/RemoteFile"
import { extend } from "#storage/shared/Extend"
import * as FreeSpace from "#storage/shared/FreeSpace"
import type { Outcome } from "#storage/shared/Replace"
import type { Event, LeaveReason, Step } from "../Mirror.js"
import { type Action, type DiskState, fileOf, isUntouched, type Target, type UnselectedFile } from "./decide.js"
import type { DesiredFile } from "./desiredFiles.js"
import { renewed, stampIfOwn } from "./downloaded.js"
import { datedBack, type Files, type Stamp } from "./files.js"
import type { Entry, Recorder } from "./state.js"
import { sumTotals, surelyFit, waitingTotals, windowsOf } from "./windows.js"

/** What `apply` needs of a run. */
export interface Dependencies {
  readonly files: Files
  readonly remotes: Remotes
  readonly record: Recorder
  readonly verify: boolean
  readonly queueWindow: number | undefined
  readonly emit: (event: Event) => void
  /** With this, removals come before all else, and it follows them. */
  readonly afterPruningFirst?: Effect.Effect<void, Locked | DiskFailed | DiskFull, Services | Scope.Scope> | undefined
}

interface Fetch {
  readonly step: Step & { readonly _tag: "Download" }
  /** Follows the server, if its file changes before it is downloaded. */
  desired: DesiredFile
  readonly remote: Remote
  readonly onDisk: DiskState
}

/** Takes every step. A step that fails is reported, and stops no other. */
export const apply = (
  actions: ReadonlyArray<Action>,
  { afterPruningFirst, emit, files, queueWindow, record, remotes, verify }: Dependencies,
): Effect.Effect<void, AddError | Locked | DiskFailed, DownloadManager | Services | Scope.Scope> =>
  Effect.gen(function* () {
    const manager = yield* DownloadManager
    const fetches: Array<Fetch> = []
    /** The ROMs that lack a file, and `undefined` for firmware. */
    const incomplete = new Set<number | undefined>()
    /** Whether a download failed that a later run may finish. It may replace a file of any ROM. */
    let mayHaveLostSuccessor = false
    const mtime = datedBack(yield* Clock.currentTimeMillis)

    const done = (step: Step, backup?: string) =>
      Effect.sync(() => emit({ _tag: "Done", step, ...(backup && { backup: files.relative(backup) }) }))
    const leave = ({ path, size }: Step, reason: LeaveReason, backup?: string) =>
      done({ _tag: "Leave", path, size, reason }, backup)
    const fail = (step: Step, desired?: DesiredFile) => (error: Extract<Event, { _tag: "Failed" }>["error"]) =>
      Effect.sync(() => {
        if (desired !== undefined) incomplete.add(desired.rom)
        if (desired !== undefined && !(error._tag === "DiskFailed" && error.reason === "TooLarge"))
          mayHaveLostSuccessor = true
        emit({ _tag: "Failed", step, error })
      })

    const entryOf = ({ path, rom, serverVersion }: DesiredFile, { mtime, size }: Stamp, digest?: string): Entry => ({
      path,
      size,
      mtime,
      edition: serverVersion,
      digest,
      rom,
      written: true,
    })

    /** Whether a path still holds what the plan saw there, which may have been hours ago. */
    const isAsPlanned = (path: string, { onDisk }: Target | UnselectedFile) =>
      Effect.map(files.stamp(path), (now) =>
        onDisk === undefined ? now === undefined : isUntouched(fileOf(onDisk), now),
      )

    const enqueue = (step: Fetch["step"], { onDisk, desired }: Target) =>
      Effect.sync(() => {
        if (desired.origin._tag === "Server") fetches.push({ step, desired, onDisk, remote: desired.origin.remote })
      })

    const requestOf = (fetch: Fetch): Request => {
      const { desired, onDisk, remote, step } = fetch
      const own = step.reason === "updated" ? fileOf(onDisk) : undefined
      const request = remotes.request({ remote, size: desired.size, checksum: desired.checksum })
      const { renew } = request
      const follow = (renewal: Renewal): void => {
        fetch.desired = renewed(desired, renewal)
      }
      return extend(request, {
        destination: files.absolute(desired.path),
        verify,
        // The survey found the existing file wrong, so the download must not skip it for having the right size.
        force: onDisk !== undefined,
        keepReplaced: { directory: files.directory, unless: own && { size: own.size, mtime: own.mtime } },
        mtime,
        renew:
          renew &&
          ((error: DownloadError) => Effect.tap(renew(error), Option.match({ onNone: () => {}, onSome: follow }))),
      })
    }

    const move = (step: Step, target: Target, unselected: UnselectedFile) =>
      Effect.gen(function* () {
        const { digest, path: from } = unselected.entry
        const file = fileOf(unselected.onDisk)
        const { backup, isDone } = yield* Effect.orElseSucceed(
          files.move(from, step.path, file),
          (): Outcome => ({ isDone: false }),
        )
        if (backup !== undefined) yield* leave({ ...step, path: from }, "changed", backup)
        if (file === undefined || !isDone) {
          return yield* enqueue({ _tag: "Download", path: step.path, size: step.size, reason: "new" }, target)
        }
        // The time that the survey saw is recorded, so that an edit since then shows.
        yield* record([entryOf(target.desired, file, digest)], [from])
        yield* done(step)
      }).pipe(Effect.uninterruptible, Effect.catchAll(fail(step, target.desired)))

    const writePlaylist = (step: Step & { readonly _tag: "Playlist" }, target: Target) =>
      Effect.gen(function* () {
        const { desired, onDisk } = target
        if (incomplete.has(desired.rom)) return yield* leave(step, "failures")
        if (!(yield* isAsPlanned(step.path, target))) return yield* leave(step, "changed")
        const { backup, stamp } = yield* files.write(step.path, playlistText(step.discs), fileOf(onDisk))
        if (stamp !== undefined) yield* record([entryOf(desired, stamp, desired.serverVersion)])
        yield* done(step, backup)
      }).pipe(Effect.uninterruptible, Effect.catchAll(fail(step)))

    const remove = (step: Step, unselected: UnselectedFile) =>
      Effect.gen(function* () {
        if (mayHaveLostSuccessor || incomplete.has(unselected.entry.rom)) return yield* leave(step, "failures")
        if (!(yield* isAsPlanned(step.path, unselected))) return yield* leave(step, "changed")
        if (yield* files.isLinked(step.path)) return yield* leave(step, "linked")
        const removal = yield* files.remove(step.path, fileOf(unselected.onDisk))
        if (!removal.isDone) return yield* leave(step, "changed", removal.backup)
        yield* record([], [step.path])
        yield* done(step)
      }).pipe(Effect.uninterruptible, Effect.catchAll(fail(step)))

    const removals = actions.flatMap(({ step, unselected }) =>
      step._tag === "Remove" && unselected ? { step, unselected } : [],
    )
    const removeAll = yield* Effect.once(Effect.forEach(removals, ({ step, unselected }) => remove(step, unselected)))

    // A full card is no reason to fail if pruning first frees enough space.
    const limits = removals.length > 0 ? yield* FreeSpace.limits(files.directory) : FreeSpace.noLimits
    const freed = removals.reduce((sum, { step }) => sum + FreeSpace.taken(step.size, limits), 0)
    const queueOrPruneFirst = (window: ReadonlyArray<Fetch>) => {
      const queue = Effect.suspend(() => manager.addAll(window.map(requestOf)))
      return Effect.catchIf(
        queue,
        (error) => error._tag === "DiskFull" && error.needed <= (error.available ?? 0) + freed,
        () => Effect.zipRight(removeAll, queue),
      )
    }

    const awaitDownloads = (batch: Batch, window: ReadonlyArray<Fetch>, onTotals: (totals: Totals) => void) =>
      Effect.gen(function* () {
        const waiting = new Map(batch.jobs.map((job, index) => [job, window[index]]))

        const recordDownload = (job: Job, download: Result) =>
          Effect.gen(function* () {
            const desired = waiting.get(job)?.desired
            waiting.delete(job)
            // A file that appeared since the plan is not the mirror's. The next run will find it.
            if (desired === undefined || download.skipped) return undefined
            const stamp = yield* stampIfOwn(files, desired, download, mtime)
            if (stamp === undefined) return undefined
            const { verification } = download
            const isHashed = verification._tag === "Verified" && verification.of === "bytes"
            const entry = entryOf(desired, stamp, isHashed ? desired.serverVersion : undefined)
            return yield* Effect.as(record([entry]), entry)
          }).pipe(Effect.uninterruptible)

        const finish = (job: Job, { step, desired }: Fetch, download: Result) =>
          Effect.gen(function* () {
            const entry = yield* recordDownload(job, download)
            if (entry !== undefined && entry.digest === undefined && verify) {
              // Without a digest the file is hashed by the next run, so one that the user has removed is no failure.
              const digest = yield* Effect.option(files.digest(desired.path, desired.checksum?.algorithm ?? "sha1"))
              if (Option.isSome(digest) && isUntouched(entry, yield* files.stamp(desired.path))) {
                yield* record([{ ...entry, digest: digest.value }])
              }
            }
            emit({ _tag: "Done", step, download, backup: download.backup && files.relative(download.backup) })
          })

        // The manager may outlive this run. What it finished meanwhile is still the mirror's own.
        yield* Effect.addFinalizer(() =>
          Effect.gen(function* () {
            if (waiting.size > 0) yield* batch.pause
            for (const job of [...waiting.keys()]) {
              const state = yield* job.state.get
              if (state._tag === "Completed") yield* Effect.ignore(recordDownload(job, state.result))
            }
          }),
        )
        yield* batch.resume
        yield* Effect.forkScoped(
          Stream.runForEach(batch.progress.changes, (totals) => Effect.sync(() => onTotals(totals))),
        )
        yield* Stream.runForEachChunk(batch.outcomes, (outcomes) =>
          Effect.forEach(
            outcomes,
            ({ job, result }) => {
              const fetch = waiting.get(job)
              if (fetch === undefined) return Effect.void
              if (Either.isLeft(result)) waiting.delete(job)
              return Effect.flatMap(result, (download) => finish(job, fetch, download)).pipe(
                Effect.catchAll(fail(fetch.step, fetch.desired)),
              )
            },
            { concurrency: 8, discard: true },
          ),
        )
      })

    const downloadAll = Effect.gen(function* () {
      const split = queueWindow === undefined ? [fetches] : windowsOf(fetches, queueWindow)
      // Where space may run out, the manager must see every file to refuse the run before it starts.
      const isSplit =
        split.length > 1 &&
        (yield* surelyFit(
          files,
          fetches.map(({ step }) => step),
        ))
      const windows = isSplit ? split : [fetches]
      const totals = windows.map(waitingTotals)
      const download = (window: ReadonlyArray<Fetch>, index: number) =>
        Effect.gen(function* () {
          const onTotals = (latest: Totals): void => {
            totals[index] = latest
            emit({ _tag: "Progress", totals: sumTotals(totals) })
          }
          const batch = yield* queueOrPruneFirst(window)
          yield* Effect.scoped(awaitDownloads(batch, window, onTotals))
          if (!isSplit) return
          onTotals(yield* batch.progress.get)
          yield* manager.clear
        })
      // The second window keeps the slots busy while the first one's last files arrive.
      yield* Effect.forEach(windows, download, { concurrency: isSplit ? 2 : 1, discard: true })
    })

    if (afterPruningFirst !== undefined) yield* Effect.zipRight(removeAll, afterPruningFirst)
    for (const { target, step, unselected } of actions) {
      if (step._tag === "Refuse") yield* fail(step)(step.error)
      else if (step._tag === "Skip" || step._tag === "Leave") yield* done(step)
      else if (step._tag === "Move" && target && unselected) yield* move(step, target, unselected)
      else if (step._tag === "Download" && target) yield* enqueue(step, target)
    }
    if (fetches.length > 0) yield* downloadAll
    for (const { target, step } of actions) if (step._tag === "Playlist" && target) yield* writePlaylist(step, target)
    yield* removeAll
  })
