/** Hands a plan's downloads to the manager, and enters each in the ledger before it starts and after it ends. */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Iterable from "effect/Iterable"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { RommClient } from "#client/RommClient"
import { RommConfig } from "#client/RommConfig"
import { check, type Result } from "#download/Download"
import type { DownloadError } from "#download/DownloadError"
import { type AddError, addStream, type Renewal, type Request } from "#download/DownloadManager"
import { checksumOf } from "#download/shared/Verify"
import { makeRemotes } from "#library/shared/RemoteFile"
import { extend } from "#storage/shared/Extend"
import { coarsestTick } from "#storage/shared/Ledger"
import { hasStamp, replace, stampOf } from "#storage/shared/Replace"
import type { Event, Options, RunError, Services, Step } from "../../Mirror.js"
import type { Files } from "../files.js"
import type { Entry, WritableFolder } from "../folder.js"
import { type DesiredFile, versionOf } from "../observe/desiredFiles.js"
import { type DiskState, fileOf } from "../observe/survey.js"

export interface PlannedDownload {
  readonly step: Step & { readonly _tag: "Download" }
  /** This follows the server, if the server's file changes before it is downloaded. */
  desired: DesiredFile
  readonly onDisk: DiskState
  readonly isKeepable: boolean
}

/** The ledger's entry for a file that the mirror writes. */
export const entryOf = ({ path, rom, serverVersion, size }: DesiredFile, mtime?: number, digest?: string): Entry => ({
  path,
  size,
  mtime,
  edition: serverVersion,
  digest,
  rom,
  written: true,
})

/** A desired file as the server lists it after a change. A new listing tells no time, so an old one may stay. */
const renewed = (desired: DesiredFile, renewal: Renewal): DesiredFile => {
  const checksum = checksumOf(renewal)
  const size = renewal.size ?? desired.size
  const mayBeSame = desired.checksum === undefined && size === desired.size
  const serverVersion = checksum ? versionOf(checksum) : mayBeSame ? desired.serverVersion : undefined
  return { ...desired, size, checksum, serverVersion }
}

/** Chunks of at least `size` files, but for the last. A ROM's files stay together, so that one request can fetch them. */
export const chunksOf = <A extends { readonly step: Pick<Step, "rom"> }>(
  all: ReadonlyArray<A>,
  size: number,
): ReadonlyArray<ReadonlyArray<A>> => {
  const chunks: Array<Array<A>> = []
  for (const each of all) {
    const last = chunks.at(-1)
    if (last !== undefined && (last.length < size || last.at(-1)?.step.rom === each.step.rom)) last.push(each)
    else chunks.push([each])
  }
  return chunks
}

/** Where a download goes, and the room that it needs. */
export const placeOf = (
  files: Files,
  { desired, onDisk }: Pick<PlannedDownload, "desired" | "onDisk">,
): Pick<Request, "destination" | "size" | "force"> => ({
  destination: files.absolute(desired.path),
  size: desired.size,
  // The file that is there was found wrong, so the download must not skip it for having the right size.
  force: onDisk !== undefined,
})

/** Queues the downloads, or none if they do not fit. The result gives their progress and their outcomes. */
export const queueDownloads = (
  downloads: ReadonlyArray<PlannedDownload>,
  { entries, files, ledger, mtime }: WritableFolder,
  { queueWindow = 2000, verify = true }: Pick<Options, "verify" | "queueWindow">,
): Effect.Effect<Stream.Stream<Event, RunError, Services>, AddError, Services | Scope.Scope> =>
  Effect.gen(function* () {
    if (downloads.length === 0) return Stream.empty
    const remotes = makeRemotes(yield* RommClient, (yield* RommConfig).baseUrl)

    /** The new file's time differs from the old one's, so that the ledger cannot take one for the other. */
    const mtimeOf = ({ onDisk }: PlannedDownload) => (fileOf(onDisk)?.mtime === mtime ? mtime - coarsestTick : mtime)
    const intend = (some: ReadonlyArray<PlannedDownload>) =>
      ledger.intend(some.map((download) => entryOf(download.desired, mtimeOf(download))))

    const requestOf = (download: PlannedDownload) => {
      const { desired, onDisk, step } = download
      if (desired.origin._tag !== "Server") return []
      const own = step.reason === "updated" ? fileOf(onDisk) : undefined
      const request = remotes.request({ remote: desired.origin.remote, size: desired.size, checksum: desired.checksum })
      const { renew } = request
      const follow = (renewal: Option.Option<Renewal>) => {
        if (Option.isNone(renewal)) return Effect.void
        download.desired = renewed(desired, renewal.value)
        return Effect.ignore(intend([download]))
      }
      return extend(extend(request, placeOf(files, download)), {
        download,
        verify,
        keepReplaced: { directory: files.directory, unless: own && { size: own.size, mtime: own.mtime } },
        mtime: mtimeOf(download),
        renew: renew && ((error: DownloadError) => Effect.tap(renew(error), follow)),
      })
    }

    /** The stamp of a downloaded file, unless the user may have changed the file since. */
    const stampIfOwn = Effect.fnUntraced(function* (download: PlannedDownload, { size, verification }: Result) {
      const { checksum, path } = download.desired
      const stamp = yield* files.stamp(path)
      if (stamp?.size !== size) return undefined
      if (stamp.mtime === mtimeOf(download)) return stamp

      // An edit gives another time. So does a job that an earlier run queued, and a disk that cannot set times.
      // The path leaves the ledger first, since an edit that is dated back may get the time that the ledger has.
      yield* ledger.record([], [path])
      const dated = yield* files.backdate(path, stamp)
      if (verification._tag === "SizeOnly") return dated?.mtime === stamp.mtime ? stamp : undefined
      const checked = yield* Effect.option(check(files.absolute(path), { size, checksum }))
      return Option.exists(Option.flatten(checked), ({ _tag }) => _tag === "Verified") ? dated : undefined
    })

    const record = Effect.fnUntraced(function* (download: PlannedDownload, result: Result) {
      // A file that appeared since the plan is not the mirror's. The next run will find it.
      const stamp = result.skipped ? undefined : yield* stampIfOwn(download, result)
      if (stamp === undefined) return
      const { checksum, path, serverVersion } = download.desired
      const isHashed = result.verification._tag === "Verified" && result.verification.of === "bytes"
      const entry = entryOf(download.desired, stamp.mtime, isHashed ? serverVersion : undefined)
      yield* ledger.record([entry])
      if (isHashed || !verify) return
      // Without a digest the file is hashed by the next run, so one that the user has removed is no failure.
      const digest = yield* Effect.option(files.digest(path, checksum?.algorithm ?? "sha1"))
      if (Option.isSome(digest) && hasStamp(yield* files.stamp(path), entry)) {
        yield* ledger.record([{ ...entry, digest: digest.value }])
      }
    })

    /** Puts back a file that the player wrote while its replacement was on the way. Undefined if there was none. */
    const putBack = Effect.fnUntraced(
      function* (download: PlannedDownload, backup: string, size: number) {
        const { onDisk, step } = download
        const stamp = yield* stampOf(backup)
        if (stamp === undefined || (step.reason === "differs" && hasStamp(stamp, fileOf(onDisk)))) return undefined
        const keep = { directory: files.directory, unless: { size, mtime: mtimeOf(download) } }
        const later = yield* replace(backup, files.absolute(step.path), keep)
        const entry = entries.get(step.path)
        yield* Effect.ignore(entry ? ledger.record([entry]) : ledger.record([], [step.path]))
        const changed = step.reason === "new" ? "kept" : "conflict"
        const left = {
          _tag: "Leave",
          path: step.path,
          rom: step.rom,
          size: stamp.size,
          reason: "changed",
          changed,
        } as const
        return { _tag: "Done", step: left, backup: later && files.relative(later) } satisfies Event
      },
      Effect.orElseSucceed(() => undefined),
      Effect.uninterruptible,
    )

    const finish = Effect.fnUntraced(function* (download: PlannedDownload, result: Result) {
      const { backup, size } = result
      const kept = backup !== undefined && download.isKeepable ? yield* putBack(download, backup, size) : undefined
      if (kept !== undefined) return kept
      yield* record(download, result)
      return {
        _tag: "Done",
        step: download.step,
        download: result,
        backup: backup && files.relative(backup),
      } satisfies Event
    })

    const requests = Stream.mapConcatEffect(Stream.fromIterable(chunksOf(downloads, queueWindow)), (chunk) =>
      Effect.map(intend(chunk), () => chunk.flatMap(requestOf)),
    )
    const { outcomes, progress } = yield* addStream(requests, {
      expected: Iterable.map(downloads, (download) => placeOf(files, download)),
      ahead: 2 * queueWindow,
    })
    const events = Stream.mapChunksEffect(outcomes, (chunk) =>
      Effect.forEach(
        chunk,
        ({ request: { download }, result }) =>
          Effect.catchAll(
            Effect.flatMap(result, (result) => finish(download, result)),
            (error) => Effect.succeed<Event>({ _tag: "Failed", step: download.step, error }),
          ),
        { concurrency: 8 },
      ).pipe(Effect.map(Chunk.unsafeFromArray)),
    )
    return Stream.merge(
      Stream.map(progress.changes, (totals): Event => ({ _tag: "Progress", totals })),
      events,
    )
  })
