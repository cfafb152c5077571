/** A file on a server, read by the engine of `Download.stream`, with its errors as media's. */
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Schedule from "effect/Schedule"
import * as Stream from "effect/Stream"
import type { DownloadError, StreamError } from "#download/DownloadError"
import * as RangeReader from "#download/shared/RangeReader"
import type { Validators } from "#download/shared/Validators"
import { BadReference, Changed, type MediaError, ProviderFailed } from "../MediaError.js"
import type { File } from "../MediaProvider.js"

/** How long reads keep trying. */
export interface ReadOptions {
  /** The delays between attempts that fail for a transient reason. It starts afresh whenever bytes have come. */
  readonly retry?: Schedule.Schedule<unknown, DownloadError> | undefined
  /** How long the server may stay silent before the connection is replaced. Default: 60 seconds. */
  readonly idleTimeout?: Duration.DurationInput | undefined
}

/** Reads one version of a remote file. */
export interface RemoteFile extends Pick<File, "read"> {
  /** Asks for the first byte, to learn about the file. */
  readonly probe: (retry: ReadOptions["retry"]) => Effect.Effect<Validators, MediaError>
}

/** Makes the reader of one file, whose source has the file's URI as its `id`. This does no I/O. */
export const makeRemoteFile = (
  file: Pick<RangeReader.Options<never>, "source" | "name" | "size">,
  { idleTimeout, retry }: ReadOptions,
): RemoteFile => {
  const uri = file.source.id
  const reader = RangeReader.make({ ...file, retry, idleTimeout, mayGuess: false })
  const explain = (error: StreamError): MediaError => {
    if (error._tag === "FileChanged") return new Changed({ uri })
    const isGone = error._tag === "Refused" && (error.status === 404 || error.status === 410)
    return isGone ? new BadReference({ uri, reason: "NotFound" }) : new ProviderFailed({ uri, cause: error })
  }
  return {
    probe: (retry) => Effect.mapError(reader.probe(retry), explain),
    read: (start, end) => Stream.mapError(reader.read(start, end), explain),
  }
}
