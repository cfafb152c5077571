/** Where `DownloadManager` keeps its unfinished jobs, so that a later run can continue them. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Context from "effect/Context"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Schema from "effect/Schema"
import type { Disk } from "#storage/shared/Disk"
import * as Journal from "#storage/shared/Journal"
import { Checksum } from "./Checksum.js"
import type { KeepReplaced } from "./Download.js"

/** The store service. */
export class DownloadStore extends Context.Tag("romm-effect/DownloadStore")<DownloadStore, Service>() {}

/** The operations of {@link DownloadStore}. It holds at most one job for a destination. */
export interface Service {
  /** All jobs, in the order they were first stored. */
  readonly load: Effect.Effect<ReadonlyArray<StoredJob>, StoreError>
  /** Stores the job for each destination, or removes it where there is none. */
  readonly update: (changes: ReadonlyMap<string, StoredJob | undefined>) => Effect.Effect<void, StoreError>
}

/** What a resolver needs to make a job's source again. */
export interface Recipe {
  /** The resolver's name. Only a resolver of exactly this name is given the job. */
  readonly resolver: string
  /** JSON, without secrets. */
  readonly data: unknown
}

/** A job as plain data. */
export interface StoredJob {
  readonly destination: string
  readonly recipe: Recipe
  readonly size?: number | undefined
  readonly checksum?: Checksum | undefined
  readonly verify?: boolean | undefined
  readonly unpackLimit?: number | undefined
  readonly force?: boolean | undefined
  readonly keepReplaced?: KeepReplaced | undefined
  readonly connections?: number | undefined
  readonly priority?: number | undefined
  readonly paused?: boolean | undefined
}

/** The schema of a {@link StoredJob}, for a store of your own. */
export const StoredJob: Schema.Schema<StoredJob> = Schema.Struct({
  destination: Schema.String,
  recipe: Schema.Struct({ resolver: Schema.String, data: Schema.Unknown }),
  size: Schema.optional(Schema.Number),
  checksum: Schema.optional(Checksum),
  verify: Schema.optional(Schema.Boolean),
  unpackLimit: Schema.optional(Schema.Number),
  force: Schema.optional(Schema.Boolean),
  keepReplaced: Schema.optional(
    Schema.Struct({
      directory: Schema.String,
      unless: Schema.optional(Schema.Struct({ size: Schema.Number, mtime: Schema.Number })),
    }),
  ),
  connections: Schema.optional(Schema.Number),
  priority: Schema.optional(Schema.Number),
  paused: Schema.optional(Schema.Boolean),
})

/** The store could not be read or written. It is left as it was. */
export class StoreError extends Data.TaggedError("StoreError")<{
  readonly message: string
  readonly cause?: unknown
}> {}

/** A store that lasts as long as the layer. */
export const layerMemory: Layer.Layer<DownloadStore> = Layer.sync(DownloadStore, () => {
  const jobs = new Map<string, StoredJob>()
  return {
    load: Effect.sync(() => [...jobs.values()]),
    update: (changes) =>
      Effect.sync(() => {
        for (const [destination, job] of changes) {
          if (job === undefined) jobs.delete(destination)
          else jobs.set(destination, job)
        }
      }),
  }
})

const queueFormat: Journal.Format = {
  name: "romm-effect/queue",
  version: 1,
  changeOf: ({ destination, removed }) => {
    if (typeof removed === "string") return { remove: removed }
    return typeof destination === "string" ? { set: destination } : undefined
  },
}

const problems: Record<Journal.Unusable["reason"], string> = {
  NotAFile: "it is not a regular file. Choose another path.",
  TooLarge: "a queue file holds at most 256 MiB. Queue fewer files at a time.",
  OtherFormat: "it is not a download queue. Choose another file.",
  NewerVersion: "a newer romm-effect wrote it. Upgrade, or choose another file.",
  NotJson: "a job's recipe is not JSON. Give it plain data.",
}

const problemOf = (error: Journal.JournalError): string =>
  error._tag === "Unusable"
    ? problems[error.reason]
    : `${("description" in error && error.description) || error.message}. Check the path, its permissions and the disk.`

/** A store in one file, which several processes can share. Nothing is read or made before its first use. */
export const layerFile = (path: string): Layer.Layer<DownloadStore, never, Disk | FileSystem | Path> =>
  Layer.scoped(
    DownloadStore,
    Effect.gen(function* () {
      const fs = yield* FileSystem
      const given = (yield* Path).resolve(path)
      // A link stays a link, and every name of the file leads to one lock.
      const file = yield* Effect.orElseSucceed(fs.realPath(given), () => given)
      const journal = yield* Journal.open(file, queueFormat, { mode: 0o600, flush: true })
      const decode = Schema.decodeUnknownOption(StoredJob)
      const explained = Effect.mapError(
        (cause: Journal.JournalError) =>
          new StoreError({ message: `Could not use the queue file ${path}: ${problemOf(cause)}`, cause }),
      )
      return {
        load: Journal.read(file, queueFormat).pipe(
          Effect.map(({ lines }) => Arr.filterMap(lines.values(), (line) => decode(line))),
          Effect.provideService(FileSystem, fs),
          explained,
        ),
        update: (changes) => explained(journal.append(Array.from(changes, ([removed, job]) => job ?? { removed }))),
      }
    }),
  )
