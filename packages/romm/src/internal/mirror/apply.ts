/** Carries a plan out: moves, then downloads, then playlists, and removals last. */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import type { Result } from "#download/Download"
import type { DiskFailed } from "#download/DownloadError"
import type { Batch, Job } from "#download/DownloadJob"
import { type AddError, DownloadManager, type Request } from "#download/DownloadManager"
import type { Source } from "#download/Source"
import type { Event, LeaveReason, Step } from "../../Mirror.js"
import { type Action, fileOf, isUntouched, type Slot, type Stray } from "./decide.js"
import type { Files, Stamp } from "./files.js"
import { playlistText } from "./playlist.js"
import type { Recorder } from "./state.js"
import type { Want } from "./wanted.js"

/** What carrying out takes. */
export interface Tools {
  readonly files: Files
  readonly record: Recorder
  readonly verify: boolean
  readonly emit: (event: Event) => void
}

interface Fetch {
  readonly step: Step
  readonly want: Want
  readonly request: Request
}

/** Takes every step. A step that fails is reported, and stops no other. */
export const apply = (
  actions: ReadonlyArray<Action>,
  { emit, files, record, verify }: Tools,
): Effect.Effect<void, AddError, DownloadManager> =>
  Effect.gen(function* () {
    const manager = yield* DownloadManager
    const fetches: Array<Fetch> = []
    const backups = new Map<Want, string>()
    /** The ROMs that lack a file, and `undefined` for firmware. */
    const incomplete = new Set<number | undefined>()

    const done = (step: Step) => Effect.sync(() => emit({ _tag: "Done", step }))
    const leave = ({ path, size }: Step, reason: LeaveReason) => done({ _tag: "Leave", path, size, reason })
    const fail = (step: Step, want?: Want) => (error: Extract<Event, { _tag: "Failed" }>["error"]) =>
      Effect.sync(() => {
        if (want !== undefined) incomplete.add(want.rom)
        emit({ _tag: "Failed", step, error })
      })

    const own = ({ edition, path, rom }: Want, digest: string | undefined, forgotten?: ReadonlyArray<string>) =>
      Effect.gen(function* () {
        const stamp = yield* files.settle(path)
        if (stamp === undefined) return
        const entry = { path, size: stamp.size, mtime: stamp.mtime, edition, digest, rom, written: true }
        yield* record([entry], forgotten)
        return entry
      })

    /** Hours may have passed since the plan. */
    const isAsPlanned = (path: string, { sight }: Slot | Stray) =>
      Effect.map(files.stamp(path), (now) =>
        sight === undefined ? now === undefined : isUntouched(fileOf(sight), now),
      )

    const enqueue = (step: Step & { readonly _tag: "Download" }, { sight, want }: Slot) =>
      Effect.gen(function* () {
        if (want.origin._tag !== "Server" || typeof want.origin.request.source === "string") return
        const { id, open } = want.origin.request.source
        let expendable: Stamp | undefined = step.reason === "updated" ? fileOf(sight) : undefined
        const protect = Effect.gen(function* () {
          const now = yield* files.stamp(want.path)
          if (now === undefined || now.size === 0 || isUntouched(expendable, now)) return
          backups.set(want, yield* files.setAside(want.path))
          expendable = now
        })
        if (step.reason === "differs") yield* protect
        // Looking again as each response begins and ends saves what was written while the file waited or arrived.
        const guard = Effect.acquireRelease(protect, () => Effect.ignore(protect))
        const source: Source = { id, open: (headers) => Effect.zipRight(guard, open(headers)) }
        // The survey has judged the file, and knows more than its size can tell.
        fetches.push({ step, want, request: { ...want.origin.request, source, verify, force: sight !== undefined } })
      }).pipe(Effect.catchAll(fail(step, want)))

    const move = (step: Step, slot: Slot, stray: Stray) =>
      Effect.gen(function* () {
        const { digest, path: from } = stray.entry
        const isSafe = (yield* isAsPlanned(from, stray)) && (yield* isAsPlanned(step.path, slot))
        if (!isSafe || !(yield* Effect.isSuccess(files.move(from, step.path)))) {
          return yield* enqueue({ _tag: "Download", path: step.path, size: step.size, reason: "new" }, slot)
        }
        yield* own(slot.want, digest, [from])
        yield* done(step)
      }).pipe(Effect.catchAll(fail(step, slot.want)))

    const writePlaylist = (step: Step & { readonly _tag: "Playlist" }, slot: Slot) =>
      Effect.gen(function* () {
        if (incomplete.has(slot.want.rom)) return yield* leave(step, "failures")
        if (!(yield* isAsPlanned(step.path, slot))) return yield* leave(step, "changed")
        yield* Effect.uninterruptible(
          Effect.zipRight(files.write(step.path, playlistText(step.discs)), own(slot.want, slot.want.edition)),
        )
        yield* done(step)
      }).pipe(Effect.catchAll(fail(step)))

    const remove = (step: Step, stray: Stray) =>
      Effect.gen(function* () {
        if (incomplete.size > 0) return yield* leave(step, "failures")
        if (!(yield* isAsPlanned(step.path, stray))) return yield* leave(step, "changed")
        if (yield* files.isLinked(step.path)) return yield* leave(step, "linked")
        yield* Effect.uninterruptible(Effect.zipRight(files.remove(step.path), record([], [step.path])))
        yield* done(step)
      }).pipe(Effect.catchAll(fail(step)))

    const removals = actions.flatMap(({ step, stray }) => (step._tag === "Remove" && stray ? { step, stray } : []))
    const removeAll = yield* Effect.once(Effect.forEach(removals, ({ step, stray }) => remove(step, stray)))

    // A full card is no reason to fail if pruning first makes the room.
    const queue = Effect.suspend(() => manager.addAll(fetches.map(({ request }) => request)))
    const freed = removals.reduce((sum, { step }) => sum + step.size, 0)
    const queueWithRoom = Effect.catchIf(
      queue,
      (error) => error._tag === "DiskFull" && error.needed <= (error.available ?? 0) + freed,
      () => Effect.zipRight(removeAll, queue),
    )

    const follow = (batch: Batch) =>
      Effect.gen(function* () {
        const waiting = new Map(batch.jobs.map((job, index) => [job, fetches[index]]))

        const claim = (job: Job, { skipped, verification }: Result) =>
          Effect.suspend((): ReturnType<typeof own> => {
            const want = waiting.get(job)?.want
            waiting.delete(job)
            // A file that appeared since the plan is not the mirror's. The next run will find it.
            if (want === undefined || skipped) return Effect.succeed(undefined)
            return own(want, verification._tag === "Verified" && verification.of === "bytes" ? want.edition : undefined)
          }).pipe(Effect.uninterruptible)

        const finish = (job: Job, { step, want }: Fetch, download: Result): Effect.Effect<void, DiskFailed> =>
          Effect.gen(function* () {
            const entry = yield* claim(job, download)
            if (entry !== undefined && entry.digest === undefined && verify) {
              yield* record([{ ...entry, digest: yield* files.digest(want.path, want.checksum?.algorithm ?? "sha1") }])
            }
            emit({ _tag: "Done", step, download, backup: backups.get(want) })
          })

        // The manager may outlive this run. What it finished meanwhile is still the mirror's own.
        yield* Effect.addFinalizer(() =>
          Effect.gen(function* () {
            if (waiting.size > 0) yield* batch.pause
            for (const job of [...waiting.keys()]) {
              const state = yield* job.state.get
              if (state._tag === "Completed") yield* Effect.ignore(claim(job, state.result))
            }
          }),
        )
        yield* batch.resume
        yield* Effect.forkScoped(
          Stream.runForEach(batch.progress.changes, (totals) => Effect.sync(() => emit({ _tag: "Progress", totals }))),
        )
        yield* Stream.runForEachChunk(batch.outcomes, (outcomes) =>
          Effect.forEach(
            outcomes,
            ({ job, result }) => {
              const fetch = waiting.get(job)
              if (fetch === undefined) return Effect.void
              if (Either.isLeft(result)) waiting.delete(job)
              return Effect.flatMap(result, (download) => finish(job, fetch, download)).pipe(
                Effect.catchAll(fail(fetch.step, fetch.want)),
              )
            },
            { concurrency: 8, discard: true },
          ),
        )
      })

    for (const { slot, step, stray } of actions) {
      if (step._tag === "Refuse") yield* fail(step)(step.error)
      else if (step._tag === "Skip" || step._tag === "Leave") yield* done(step)
      else if (step._tag === "Move" && slot && stray) yield* move(step, slot, stray)
      else if (step._tag === "Download" && slot) yield* enqueue(step, slot)
    }
    if (fetches.length > 0) yield* Effect.scoped(Effect.flatMap(queueWithRoom, follow))
    for (const { slot, step } of actions) if (step._tag === "Playlist" && slot) yield* writePlaylist(step, slot)
    yield* removeAll
  })
