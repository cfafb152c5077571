/**
 * Schemas that turn what the queue reports into JSON and back, for a backend and its page. Encoding takes the live
 * value, and keeps of a job its id and destination, and of an error its tag and message.
 *
 * @example
 * import { Schema, Stream } from "effect"
 * import { DownloadManager, DownloadSchema } from "romm-effect"
 *
 * const TotalsJson = Schema.parseJson(DownloadSchema.Totals)
 * const lines = Stream.mapEffect(DownloadManager.progress.changes, (totals) => Schema.encode(TotalsJson)(totals))
 */
import type * as Either from "effect/Either"
import * as Schema from "effect/Schema"
import type * as Download from "#download/Download"
import type * as DownloadJob from "#download/DownloadJob"
import type * as Library from "./Library.js"

/** {@link Progress} as JSON. `timeLeft` is in milliseconds. */
export interface ProgressEncoded extends Omit<DownloadJob.Progress, "timeLeft"> {
  readonly timeLeft: number | undefined
}

/** {@link Totals} as JSON. */
export interface TotalsEncoded extends ProgressEncoded, Pick<DownloadJob.Totals, "counts"> {
  readonly active: ReadonlyArray<ProgressEncoded & Job>
}

/** What is sent of a job. `DownloadManager.find` gives the job for the id. */
export interface Job extends Pick<DownloadJob.Job, "id" | "destination"> {}

/** What is sent of an error. */
export interface Failure {
  readonly _tag: string
  readonly message: string
}

/** What is sent of a job and its state. */
export interface Status {
  readonly job: Job
  readonly state:
    | Exclude<DownloadJob.State, { readonly _tag: "Failed" }>
    | { readonly _tag: "Failed"; readonly error: Failure }
}

/** What is sent of how a job of a batch ended. */
export interface Outcome<Result = Either.Either<Download.Result, Failure>> {
  readonly job: Job
  readonly result: Result
}

/** What is sent of how a file of `Library.download` ended. */
export interface FileOutcome<Result = Either.Either<Download.Result, Failure>> {
  readonly file: Library.File
  readonly result: Result
}

type ResultEncoded = Schema.EitherEncoded<Download.Result, Failure>

const jobFields = () => ({ id: Schema.Number, destination: Schema.String })

const progressFields = () => ({
  received: Schema.Number,
  total: Schema.UndefinedOr(Schema.Number),
  bytesPerSecond: Schema.Number,
  timeLeft: Schema.UndefinedOr(Schema.DurationFromMillis),
})

const Failure: Schema.Schema<Failure> = Schema.suspend(() =>
  Schema.Struct({ _tag: Schema.String, message: Schema.String }),
)

/** A job's `progress`. */
export const Progress: Schema.Schema<DownloadJob.Progress, ProgressEncoded> = Schema.suspend(() =>
  Schema.Struct(progressFields()),
)

/** The `progress` of a batch, of `Library.download` or of the manager. */
export const Totals: Schema.Schema<DownloadJob.Totals, TotalsEncoded> = Schema.suspend(() =>
  Schema.Struct({
    ...progressFields(),
    counts: Schema.Record({
      key: Schema.Literal("Queued", "Running", "Finishing", "Paused", "Completed", "Failed", "Cancelled"),
      value: Schema.Number,
    }),
    active: Schema.Array(Schema.Struct({ ...jobFields(), ...progressFields() })),
  }),
)

/** A finished file. */
export const Result: Schema.Schema<Download.Result> = Schema.suspend(() =>
  Schema.Struct({
    path: Schema.String,
    size: Schema.Number,
    skipped: Schema.Boolean,
    transferred: Schema.Number,
    verification: Schema.Union(
      Schema.TaggedStruct("Verified", {
        algorithm: Schema.Literal("sha1", "sha256", "md5", "crc32"),
        of: Schema.Literal("bytes", "content"),
      }),
      Schema.TaggedStruct("SizeOnly", {
        reason: Schema.Literal("turned-off", "no-checksum", "unsupported-archive", "unpack-limit", "chd-header"),
      }),
    ),
    backup: Schema.optional(Schema.String),
  }),
)

/** One of the manager's `events` or `jobs`. */
export const Status: Schema.Schema<Status> = Schema.suspend(() =>
  Schema.Struct({
    job: Schema.Struct(jobFields()),
    state: Schema.Union(
      ...(["Queued", "Running", "Finishing", "Paused", "Cancelled"] as const).map((tag) =>
        Schema.TaggedStruct(tag, {}),
      ),
      Schema.TaggedStruct("Completed", { result: Result }),
      Schema.TaggedStruct("Failed", { error: Failure }),
    ),
  }),
)

/** One of a batch's `outcomes`. */
export const Outcome: Schema.Schema<Outcome, Outcome<ResultEncoded>> = Schema.suspend(() =>
  Schema.Struct({ job: Schema.Struct(jobFields()), result: Schema.Either({ left: Failure, right: Result }) }),
)

/** One of the `outcomes` of `Library.download`. */
export const FileOutcome: Schema.Schema<FileOutcome, FileOutcome<ResultEncoded>> = Schema.suspend(() =>
  Schema.Struct({
    file: Schema.Struct({
      name: Schema.String,
      path: Schema.UndefinedOr(Schema.String),
      renamed: Schema.Boolean,
      size: Schema.UndefinedOr(Schema.Number),
      rom: Schema.UndefinedOr(
        Schema.Struct({ id: Schema.Number, name: Schema.NullOr(Schema.String), fs_name: Schema.String }),
      ),
    }),
    result: Schema.Either({ left: Failure, right: Result }),
  }),
)
