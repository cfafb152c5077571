/** A queue of downloads: so many at once, by priority, under one bandwidth cap, and continued after a restart. */
import type { HttpClient } from "@effect/platform/HttpClient"
import { IllegalArgumentException } from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Subscribable from "effect/Subscribable"
import type * as Download from "./Download.js"
import type { DiskFull, DownloadError } from "./DownloadError.js"
import type { Batch, Controls, Job, JobError, Status, Totals } from "./DownloadJob.js"
import type { DownloadStore, Recipe, StoredJob, StoreError } from "./DownloadStore.js"
import { addStreamOf, makeManager } from "./internal/queue/manager.js"
import type { Source } from "./Source.js"

/** The manager service. Closing its scope interrupts the jobs, and whoever waits for one, and leaves them resumable. */
export class DownloadManager extends Context.Tag("romm-effect/DownloadManager")<DownloadManager, Service>() {}

/** The operations of {@link DownloadManager}. Its controls apply to every listed job. */
export interface Service extends Controls {
  /**
   * Queues a file. If an unfinished job has the same destination and source, the result is that job; if it has
   * another source, the result is a job that has failed with `Locked`.
   */
  readonly add: <R = never>(request: Request<R>) => Effect.Effect<Job, AddError, R>
  /** Queues several files, or none if they do not fit on the disk together or cannot be stored. */
  readonly addAll: <R = never>(requests: Iterable<Request<R>>) => Effect.Effect<Batch, AddError, R>
  /** Queues the stored jobs of one resolver again; by default, those that were added by URL. */
  readonly restore: <R = never>(options?: RestoreOptions<R>) => Effect.Effect<Batch, AddError, R>
  /** The latest job for each destination, oldest first. `changes` gives a few values a second at most. */
  readonly jobs: Subscribable.Subscribable<ReadonlyArray<Status>>
  /** The progress of the listed jobs together. `changes` gives a few values a second at most. */
  readonly progress: Subscribable.Subscribable<Totals>
  /** The present state of each listed job, then every change of state. */
  readonly events: Stream.Stream<Status>
  /** Forgets the jobs that have ended. No file is touched. */
  readonly clear: Effect.Effect<void>
}

/** Why nothing was queued. */
export type AddError = DiskFull | StoreError

/** A file to queue. */
export interface Request<R = never>
  extends Omit<Download.Options<R>, "source" | "throttle" | "onProgress" | "onTransferred"> {
  /** A URL or any source. A URL is stored unless it has a user or a query, either of which may be a secret. */
  readonly source: string | Source<R>
  /** Higher starts sooner, and equals start in the order of adding. Default: 0. */
  readonly priority?: number | undefined
  /** Wait to be resumed. Default: false. */
  readonly paused?: boolean | undefined
  /** Has the job stored, for the resolver that it names. */
  readonly recipe?: Recipe | undefined
  /** Asked once when a run fails. The job carries on with what it gives, such as a new address for one that expired. */
  readonly renew?: ((error: DownloadError) => Effect.Effect<Option.Option<Renewal<R>>, never, R>) | undefined
}

/** What replaces the same fields of a request. */
export interface Renewal<R = never> extends Pick<Request<R>, "size" | "checksum" | "recipe"> {
  readonly source: Source<R>
}

/** Turns stored jobs back into requests. */
export interface Resolver<R = never> {
  /** If the data means something else on another server, the name must say which server. */
  readonly name: string
  /** A job that it gives nothing for stays in the store. */
  readonly resolve: (job: StoredJob) => Option.Option<Pick<Request<R>, "source" | "renew" | "keepReplaced">>
}

/** Options of `restore`. */
export interface RestoreOptions<R = never> {
  readonly resolver?: Resolver<R> | undefined
  /** Start none of the jobs. By default, only those that were paused wait. */
  readonly paused?: boolean | undefined
}

/** Options of {@link addStream}. */
export interface StreamOptions {
  /**
   * Every file that the Stream will bring. With it, files that do not fit are refused before any is queued, and totals
   * cover them all from the start. It is iterated more than once, so it cannot be a generator object.
   */
  readonly expected?: Iterable<Pick<Request, "destination" | "size" | "force">> | undefined
  /** No chunk is pulled while this many outcomes are still to come or to be read. Default: 4,000. */
  readonly ahead?: number | undefined
}

/** The jobs of one call of {@link addStream}. */
export interface StreamedJobs<A, E = never> {
  /** One for each request as its job ends, for one reader. Once the scope has closed, it gives those unread and ends. */
  readonly outcomes: Stream.Stream<
    { readonly request: A; readonly result: Either.Either<Download.Result, JobError> },
    E | AddError
  >
  /** Also counts the expected files that are not queued yet, and the jobs that the manager has forgotten. */
  readonly progress: Subscribable.Subscribable<Totals>
}

/** How a manager works. The options of a download are defaults for its requests. */
export interface Options extends Pick<Download.Options, "connections" | "verify" | "retry" | "idleTimeout"> {
  /** How many files, or batches of small files, are fetched at once. Default: 4. */
  readonly concurrency?: number | undefined
  /** Fetch small files together, where their source offers that, as `Library`'s do. Default: true. */
  readonly batch?: boolean | undefined
  /** A cap on all jobs together, in bytes a second. Default: none. */
  readonly limitRate?: number | undefined
  /** Refuse jobs that the disk has no free space for, with those already queued. Default: true. */
  readonly checkSpace?: boolean | undefined
}

/** The services that a manager needs. */
export type Services = Download.Services | DownloadStore | HttpClient

const refuse = (message: string): Effect.Effect<never, IllegalArgumentException> =>
  Effect.fail(new IllegalArgumentException(message))

/** Makes a manager that works until the scope closes. */
export const make = (
  options: Options = {},
): Effect.Effect<Service, IllegalArgumentException, Services | Scope.Scope> => {
  const { concurrency = 4, limitRate } = options
  if (!Number.isInteger(concurrency) || concurrency < 1) {
    return refuse(`The number of downloads at once must be a whole number from 1 up, not ${concurrency}.`)
  }
  if (limitRate !== undefined && !(limitRate >= 1)) {
    return refuse(`The rate limit must be at least 1 byte a second, not ${limitRate}. Leave it out for no limit.`)
  }
  return makeManager({ ...options, concurrency })
}

/** A manager that works for as long as the layer lives. */
export const layer = (options?: Options): Layer.Layer<DownloadManager, IllegalArgumentException, Services> =>
  Layer.scoped(DownloadManager, make(options))

/**
 * Queues a file.
 *
 * @example
 * import { Effect } from "effect"
 * import { DownloadManager } from "romm-effect/download"
 *
 * const fetched = DownloadManager.add({ source: "https://example.com/disc.iso", destination: "disc.iso" }).pipe(
 *   Effect.flatMap((job) => job.await),
 * )
 */
export const add = <R = never>(request: Request<R>): Effect.Effect<Job, AddError, R | DownloadManager> =>
  Effect.flatMap(DownloadManager, (manager) => manager.add(request))

/** Queues several files, or none if they do not fit on the disk together or cannot be stored. */
export const addAll = <R = never>(
  requests: Iterable<Request<R>>,
): Effect.Effect<Batch, AddError, R | DownloadManager> =>
  Effect.flatMap(DownloadManager, (manager) => manager.addAll(requests))

/**
 * Queues requests as fast as their outcomes are read, so that any number of them takes little memory. A request that
 * joins a paused job resumes it. Closing the scope pauses the jobs that have not ended.
 */
export const addStream = <A extends Request<RS>, E, R, RS = never>(
  requests: Stream.Stream<A & Request<RS>, E, R>,
  options?: StreamOptions,
): Effect.Effect<StreamedJobs<A, E>, AddError, R | RS | DownloadManager | Scope.Scope> =>
  Effect.flatMap(DownloadManager, (manager) => addStreamOf(manager)<A, E, R | RS>(requests, options))

/** Queues the stored jobs of one resolver again; by default, those that were added by URL. */
export const restore = <R = never>(options?: RestoreOptions<R>): Effect.Effect<Batch, AddError, R | DownloadManager> =>
  Effect.flatMap(DownloadManager, (manager) => manager.restore(options))

/** The latest job for each destination, oldest first. `changes` gives a few values a second at most. */
export const jobs: Subscribable.Subscribable<ReadonlyArray<Status>, never, DownloadManager> = Subscribable.unwrap(
  Effect.map(DownloadManager, (manager) => manager.jobs),
)

/**
 * The job with this id among `jobs`. Ids are not stored: a restored job has a new one.
 *
 * @example
 * import { Effect } from "effect"
 * import { DownloadManager } from "romm-effect/download"
 *
 * const pauseJob = (id: number) => Effect.flatMap(Effect.flatten(DownloadManager.find(id)), (job) => job.pause)
 */
export const find = (id: number): Effect.Effect<Option.Option<Job>, never, DownloadManager> =>
  Effect.map(jobs.get, (all) => Option.fromNullable(all.find(({ job }) => job.id === id)?.job))

/** The progress of the listed jobs together. `changes` gives a few values a second at most. */
export const progress: Subscribable.Subscribable<Totals, never, DownloadManager> = Subscribable.unwrap(
  Effect.map(DownloadManager, (manager) => manager.progress),
)

/** The present state of each listed job, then every change of state. */
export const events: Stream.Stream<Status, never, DownloadManager> = Stream.unwrap(
  Effect.map(DownloadManager, (manager) => manager.events),
)

const control = (
  name: "pause" | "resume" | "cancel" | "retry" | "clear",
): Effect.Effect<void, never, DownloadManager> => Effect.flatMap(DownloadManager, (manager) => manager[name])

/** Pauses every job, and keeps the partial files. */
export const pause: Effect.Effect<void, never, DownloadManager> = control("pause")

/** Resumes every paused job. */
export const resume: Effect.Effect<void, never, DownloadManager> = control("resume")

/** Stops every unfinished job for good, and deletes the partial files. */
export const cancel: Effect.Effect<void, never, DownloadManager> = control("cancel")

/** Queues every failed or cancelled job again. */
export const retry: Effect.Effect<void, never, DownloadManager> = control("retry")

/** Forgets the jobs that have ended. No file is touched. */
export const clear: Effect.Effect<void, never, DownloadManager> = control("clear")
