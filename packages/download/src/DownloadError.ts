/** The ways a download can fail. After each, the destination is as it was and the partial file can be resumed. */
import * as Data from "effect/Data"
import type * as Duration from "effect/Duration"
import { NetworkError } from "#http/HttpError"
import { DiskFailed, DiskFull, Locked } from "#storage/shared/StorageError"

export { DiskFailed, DiskFull, Locked } from "#storage/shared/StorageError"

/** What an error has whose source may know better what to do. */
export interface Advised {
  /** The advice of the `Source`, which takes the place of the general advice in `message`. */
  readonly remedy?: string | undefined
}

/** The source could not be reached or read, after every retry if the failure was `transient`. */
export class TransferFailed extends Data.TaggedError("TransferFailed")<
  {
    readonly source: string
    readonly detail: string
    readonly transient: boolean
    readonly cause?: unknown
  } & Advised
> {
  override get message(): string {
    // The `detail` of a NetworkError ends in its own advice, except for a dropped connection.
    const isAdvised = this.cause instanceof NetworkError && this.cause.reason !== "Dropped"
    const retry = isAdvised ? "Then try again to resume." : "Check the connection, then try again to resume."
    const remedy = this.remedy ?? (this.transient ? retry : "")
    return `Could not download ${this.source}: ${this.detail.replace(/\.$/, "")}. ${remedy}`.trimEnd()
  }
}

const remedyFor = (status: number): string => {
  if (status === 401) return "Check the credentials."
  if (status === 403) return "Check the file's permissions on the server, and that the credentials may read it."
  if (status === 404 || status === 410) return "The file has moved or is gone: list it again."
  return status === 429 || status >= 500 ? "Try again later." : "Check the address."
}

/** The server answered with a status other than the file. */
export class Refused extends Data.TaggedError("Refused")<
  {
    readonly source: string
    readonly status: number
    /** The wait that the server asked for. */
    readonly retryAfter?: Duration.Duration | undefined
  } & Advised
> {
  override get message(): string {
    return `The server answered ${this.status} for ${this.source}. ${this.remedy ?? remedyFor(this.status)}`
  }
}

/** A web page came in place of the file, as a proxy's login page does. */
export class NotTheFile extends Data.TaggedError("NotTheFile")<{ readonly source: string }> {
  override get message(): string {
    return `A web page answered in place of ${this.source}, probably a proxy's login page. Check the address, and send the headers that the proxy asks for.`
  }
}

const staleListing = "If the file changed on the server, list it again, after a rescan if the server keeps an index."

/** The server's file does not have the listed size. `actual` is a lower bound if the server stated no length. */
export class SizeMismatch extends Data.TaggedError("SizeMismatch")<
  {
    readonly source: string
    readonly expected: number
    readonly actual: number
  } & Advised
> {
  override get message(): string {
    return `${this.source} is listed with ${this.expected} bytes, but the server has ${this.actual}. ${this.remedy ?? staleListing}`
  }
}

/** The file failed its checksum. A download to disk has by then fetched it twice. */
export class ChecksumMismatch extends Data.TaggedError("ChecksumMismatch")<
  {
    readonly source: string
    /** Where the bytes are kept. Empty for a Stream, which keeps none. */
    readonly partial: string
    readonly algorithm: string
    readonly expected: string
    readonly actual: string
  } & Advised
> {
  override get message(): string {
    const mismatch = `${this.source} should have the ${this.algorithm} ${this.expected}, but has ${this.actual}`
    const remedy = this.remedy ?? staleListing
    return this.partial === ""
      ? `${mismatch}. Discard the bytes and try again. ${remedy}`
      : `${mismatch}, also when fetched again. ${remedy} The bytes are kept in ${this.partial}.`
  }
}

/** The file changed on the server after a Stream had emitted some of it. A download to disk starts over instead. */
export class FileChanged extends Data.TaggedError("FileChanged")<{ readonly source: string }> {
  override get message(): string {
    return `${this.source} changed on the server while it was read. Discard the bytes and read it again.`
  }
}

/** Any failure of `Download.stream`. */
export type StreamError = TransferFailed | Refused | NotTheFile | SizeMismatch | ChecksumMismatch | FileChanged

/** Any failure of a download to disk. */
export type DownloadError =
  TransferFailed | Refused | NotTheFile | SizeMismatch | ChecksumMismatch | DiskFull | DiskFailed | Locked

const classes: Record<(DownloadError | StreamError)["_tag"], abstract new (fields: never) => unknown> = {
  TransferFailed,
  Refused,
  NotTheFile,
  SizeMismatch,
  ChecksumMismatch,
  FileChanged,
  DiskFull,
  DiskFailed,
  Locked,
}

/**
 * Whether a value is one of this module's errors.
 *
 * @example
 * import { Effect } from "effect"
 * import { DownloadError, Library } from "romm-effect"
 *
 * const fetched = Library.download(Library.select({ roms: [10] }), { directory: "roms" }).pipe(
 *   Effect.flatMap((downloads) => downloads.await),
 *   Effect.catchIf(DownloadError.is, (error) => Effect.logWarning(error.message)),
 * )
 */
export const is = (value: unknown): value is DownloadError | StreamError =>
  Object.values(classes).some((type) => value instanceof type)
