/** One file from any source, as a Stream or to disk: resumed, retried and verified. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import * as Context from "effect/Context"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Schedule from "effect/Schedule"
import type * as Stream from "effect/Stream"
import * as SubscriptionRef from "effect/SubscriptionRef"
import type { Disk } from "#storage/shared/Disk"
import type { Hasher } from "#storage/shared/Hasher"
import type { Checksum, Verification } from "./Checksum.js"
import type { DiskFailed, DownloadError, Locked, StreamError } from "./DownloadError.js"
import * as existing from "./internal/file/existing.js"
import * as file from "./internal/file/run.js"
import * as bytes from "./internal/stream.js"
import type { Source } from "./Source.js"
import type { Unpacker } from "./Unpacker.js"

/** The services that a download needs beside its source's. `NodeDownload.layer` provides them all. */
export type Services = Disk | Hasher | Unpacker | FileSystem | Path

/** What a file should be. */
export interface Expectation {
  /** The listed size in bytes. */
  readonly size?: number | undefined
  readonly checksum?: Checksum | undefined
  /** Whether to use the checksum. Default: true. */
  readonly verify?: boolean | undefined
  /** The most bytes that an archive may hold for its content to be checked. Default: 64 GiB. */
  readonly unpackLimit?: number | undefined
}

/** What to download, and how. */
export interface Options<R = never> extends Expectation {
  readonly source: Source<R>
  /** The file's final path. Its folder is made if need be. */
  readonly destination: string
  /** Fetch the file even if the one at the destination matches. Default: false. */
  readonly force?: boolean | undefined
  /** Keep a different file that is at the destination, and name it in the result's `backup`. Default: it is dropped. */
  readonly keepReplaced?: KeepReplaced | undefined
  /** The time of change, in milliseconds, that the file has when it gets its name, if the disk can set one. */
  readonly mtime?: number | undefined
  /** Connections for this file, from 1 to 16, each fetching at least 1 MiB. Default: 1. */
  readonly connections?: number | undefined
  /** The delays between attempts that fail for a transient reason. It starts afresh whenever the file has grown. */
  readonly retry?: Schedule.Schedule<unknown, DownloadError> | undefined
  /** How long the server may stay silent before the connection is replaced. Default: 60 seconds. */
  readonly idleTimeout?: Duration.DurationInput | undefined
  /** Runs before each chunk of bytes is taken, and slows the transfer for as long as it waits. */
  readonly throttle?: ((bytes: number) => Effect.Effect<void>) | undefined
  /** Called at the start and after each write. `received` includes what earlier runs fetched, and falls on a restart. */
  readonly onProgress?: ((received: number, total: number | undefined) => void) | undefined
  /** Runs when the last byte has arrived, before the file is checked and flushed: a queue can start its next one. */
  readonly onTransferred?: Effect.Effect<void> | undefined
}

/** Where a download keeps the file that it replaces. */
export interface KeepReplaced {
  /** The backup goes to `.romm/replaced/` in this folder, under the path that the destination has from here. */
  readonly directory: string
  /** A file that still has this size, and this time of change in milliseconds, is yours to drop. */
  readonly unless?: { readonly size: number; readonly mtime: number } | undefined
}

/** What to stream, and how. The options mean what they do for a download to disk. */
export interface StreamOptions<R = never>
  extends Pick<Options<R>, "source" | "size" | "checksum" | "retry" | "idleTimeout"> {}

/** How far a download is. */
export interface Progress {
  readonly received: number
  readonly total: number | undefined
}

/** A file under its final name. */
export interface Result {
  readonly path: string
  readonly size: number
  /** Whether a matching file was there already. */
  readonly skipped: boolean
  /** The bytes that this run fetched. */
  readonly transferred: number
  readonly verification: Verification
  /** With `keepReplaced`, the absolute path at which the file that was replaced is kept. */
  readonly backup?: string | undefined
}

/** A download that has not started. Interrupt `run` to pause it, and run it again to resume. */
export interface Download {
  readonly progress: SubscriptionRef.SubscriptionRef<Progress>
  readonly run: Effect.Effect<Result, DownloadError>
}

/**
 * A file's bytes, in order and once each, however often the connection breaks or falls silent. It needs no disk.
 * It fails with `FileChanged` if the file changes after bytes were emitted, and at its end if a checksum does not
 * hold, so trust the bytes only once it has ended.
 *
 * @example
 * import { FetchHttpClient } from "@effect/platform"
 * import { Effect, Stream } from "effect"
 * import { Download, Source } from "romm-effect/download"
 *
 * const size = Download.stream({ source: Source.url("https://example.com/disc.iso") }).pipe(
 *   Stream.runFold(0, (sum, bytes) => sum + bytes.length),
 *   Effect.provide(FetchHttpClient.layer),
 * )
 */
export const stream: <R = never>(options: StreamOptions<R>) => Stream.Stream<Uint8Array, StreamError, R> = bytes.stream

/** Prepares a download to disk whose progress can be watched. The file gets its final name only when it is correct. */
export const make = <R = never>(options: Options<R>): Effect.Effect<Download, never, R | Services> =>
  Effect.zipWith(
    Effect.context<R | Services>(),
    SubscriptionRef.make<Progress>({ received: 0, total: options.size }),
    (context, progress) => {
      const withServices = (outer: Context.Context<never>) => Context.merge(context, outer)
      const report: file.Report = (phase, bytes) =>
        phase === "Running" ? SubscriptionRef.set(progress, bytes) : (options.onTransferred ?? Effect.void)
      return { progress, run: Effect.mapInputContext(file.run(options, report), withServices) }
    },
  )

/**
 * Downloads one file to disk. Interrupting it leaves the destination as it was, and the work resumable.
 *
 * @example
 * import { Effect } from "effect"
 * import { Download, Source } from "romm-effect/download"
 * import { NodeDownload, NodeTransport } from "romm-effect/node"
 *
 * const program = Download.run({ source: Source.url("https://example.com/disc.iso"), destination: "disc.iso" }).pipe(
 *   Effect.provide([NodeDownload.layer, NodeTransport.layer()]),
 * )
 */
export const run = <R = never>(options: Options<R>): Effect.Effect<Result, DownloadError, R | Services> =>
  Effect.flatMap(make(options), (download) => download.run)

/** Checks a file that is on disk. None if it is missing or differs, or if neither a size nor a hash vouches for it. */
export const check = (
  path: string,
  expectation: Expectation,
): Effect.Effect<Option.Option<Verification>, DiskFailed, Services> =>
  Effect.map(existing.inspect(path, expectation), (found) => Option.fromNullable(found?.verification))

/** How many bytes an unfinished download to `destination` holds. */
export const partial: (destination: string) => Effect.Effect<number, DiskFailed, Disk | FileSystem | Path> =
  existing.held

/** Removes what an unfinished download left beside `destination`, unless it is running. */
export const discard: (destination: string) => Effect.Effect<void, DiskFailed | Locked, Disk | FileSystem | Path> =
  existing.discard
