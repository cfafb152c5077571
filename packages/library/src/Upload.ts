/** Sends a file to a platform's folder on the server, in chunks. It becomes a ROM with the next scan. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Schedule from "effect/Schedule"
import * as Stream from "effect/Stream"
import type { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import type { DiskFailed } from "#download/DownloadError"
import { upload } from "./internal/upload/upload.js"
import { fileSource } from "./shared/UploadFile.js"
import type { SourceChanged, UploadError } from "./UploadError.js"

/** Bytes of a known size that can be read from any offset, and more than once. */
export interface Source<E = never, R = never> {
  /** The name that the file gets on the server, unless the options give another. */
  readonly name: string
  readonly size: number
  /** The bytes from `start` up to, but not including, `end`. A failure ends the upload. */
  readonly read: (start: number, end: number) => Stream.Stream<Uint8Array, E, R>
}

/** Where a file goes, and how. */
export interface Options {
  /** A folder name (`fs_slug`), a slug or an id. */
  readonly platform: string | number
  readonly name?: string | undefined
  /** The most bytes in one request, up to 64 MiB. Default 8 MiB, and less if a proxy refuses that. */
  readonly chunkSize?: number | undefined
  /** The waits between the attempts of each request. By default they add up to about three minutes. */
  readonly retry?: Schedule.Schedule<unknown, RommError> | undefined
  /** How long a chunk may make no progress before it is sent again. Default 60 seconds. */
  readonly idleTimeout?: Duration.DurationInput | undefined
  /** How long the server gets to put the file together. Default a minute, and a second more for every 10 MiB. */
  readonly assemblyTimeout?: Duration.DurationInput | undefined
}

/** A file that is now in its platform's folder. */
export interface Result {
  readonly platform_id: number
  /** As the server spells it: with accents composed. */
  readonly name: string
  readonly size: number
}

/** What happens to an upload. `sent` falls back when bytes have to be sent again. */
export type Event =
  | { readonly _tag: "Progress"; readonly sent: number; readonly total: number }
  | { readonly _tag: "Retrying"; readonly error: RommError }
  | { readonly _tag: "Assembling" }
  | { readonly _tag: "Uploaded"; readonly result: Result }

/** A local file as a source. Reading fails once the file differs from what it is now. */
export const file = (path: string): Effect.Effect<Source<DiskFailed | SourceChanged>, DiskFailed, FileSystem | Path> =>
  fileSource(path)

/**
 * Uploads a source. A failure or an interruption cancels the upload on the server.
 *
 * @example
 * import { Effect } from "effect"
 * import { Upload } from "romm-effect"
 *
 * const program = Effect.flatMap(Upload.file("Tiny Demo.gb"), (source) => Upload.run(source, { platform: "gb" }))
 */
export const run = <E, R>(
  source: Source<E, R>,
  options: Options,
): Effect.Effect<Result, E | UploadError, R | RommClient> => upload(source, options, () => {})

/** Uploads a source as the Stream is run, which ends with `Uploaded`. Ending it early cancels the upload. */
export const events = <E, R>(
  source: Source<E, R>,
  options: Options,
): Stream.Stream<Event, E | UploadError, R | RommClient> =>
  Stream.asyncPush<Event, E | UploadError, R | RommClient>((emit) =>
    upload(source, options, emit.single).pipe(
      Effect.matchCause({
        onFailure: emit.halt,
        onSuccess: (result) => {
          emit.single({ _tag: "Uploaded", result })
          emit.end()
        },
      }),
      Effect.interruptible,
      Effect.forkScoped,
    ),
  )
