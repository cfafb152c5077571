/** What a mirror remembers of a folder: a file of JSON Lines for each server, where a path's last line wins. */
import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import type { Disk } from "#storage/shared/Disk"
import { diskFailed, isOutOfSpace } from "#storage/shared/FileErrors"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import * as Journal from "#storage/shared/Journal"
import * as Lock from "#storage/shared/Lock"
import type { NameRules } from "#storage/shared/Names"
import { DiskFailed, type Locked } from "#storage/shared/StorageError"
import { MirrorError } from "../MirrorError.js"

/** A file as it was when it matched the server's. */
export interface Entry {
  readonly path: string
  readonly size: number
  /** In milliseconds. Absent if the file was so new that an edit might not have changed it. */
  readonly mtime?: number | undefined
  /** The `serverVersion` of the `DesiredFile` that it matched. */
  readonly edition?: string | undefined
  /** `algorithm:hex` of its bytes. Absent if it has not been hashed. */
  readonly digest?: string | undefined
  /** Absent for firmware. */
  readonly rom?: number | undefined
  /** Whether the mirror wrote it, rather than found it. */
  readonly written: boolean
}

/** The state of one folder for one server. */
export interface State {
  readonly entries: ReadonlyMap<string, Entry>
  /** The names that the folder could hold when it was last probed. */
  readonly rules: NameRules | undefined
  readonly contents: Journal.Contents
}

/** Changes the state. Each change is appended at once, so that a crash forgets little. */
export type Recorder = (
  entries: ReadonlyArray<Entry>,
  forgotten?: ReadonlyArray<string>,
) => Effect.Effect<void, DiskFailed>

/** Whether a version is `algorithm:hex`, and not a time. */
export const isDigest = (version: string | undefined): version is string => /^(sha1|md5|crc32):/.test(version ?? "")

const isHeader = Schema.is(
  Schema.Struct({
    format: Schema.Literal("romm-effect/mirror"),
    server: Schema.String,
    names: Schema.Struct({
      windows: Schema.Boolean,
      foldsCase: Schema.Boolean,
      changesCase: Schema.optional(Schema.Boolean),
      maxBytes: Schema.Int,
    }),
  }),
)

/** Checked by hand, since a Schema takes longer over a line than parsing it does. */
const isEntry = (line: Journal.Fields): line is Journal.Fields & Entry =>
  typeof line.path === "string" &&
  typeof line.size === "number" &&
  typeof line.written === "boolean" &&
  (line.mtime === undefined || typeof line.mtime === "number") &&
  (line.rom === undefined || typeof line.rom === "number") &&
  (line.edition === undefined || typeof line.edition === "string") &&
  (line.digest === undefined || (typeof line.digest === "string" && isDigest(line.digest)))

/** Whether a path leads down from the folder, and not into `.romm`. Anyone can edit the state, so none is trusted. */
const isInside = (path: string, separator: string): boolean =>
  !/(^|\/)\.{0,2}(\/|$)|^\.romm(\/|$)|\0/i.test(path) && (separator === "/" || !/[\\:]|[. ](\/|$)/.test(path))

const fileOf = (path: Path, directory: string, server: string): string =>
  path.join(directory, ".romm", `mirror-${fingerprint32(server)}.jsonl`)

const formatOf = (path: Path, server: string): Journal.Format => ({
  name: "romm-effect/mirror",
  version: 1,
  changeOf: (line) => {
    const { forget } = line
    if (isEntry(line) && isInside(line.path, path.sep)) return { set: line.path }
    return typeof forget === "string" ? { remove: forget } : undefined
  },
  isDisposable: (header) => !isHeader(header) || header.server !== server,
})

const problemOf = ({ reason }: Journal.Unusable): string =>
  reason === "NewerVersion"
    ? "a newer romm-effect wrote it. Upgrade."
    : "it is not a file of at most 256 MiB. Move it away."

/** Keeps other mirrors out of the folder, whatever their server, until the scope closes. */
export const lock = (directory: string): Effect.Effect<void, Locked | DiskFailed, Disk | Path | Scope.Scope> =>
  Effect.flatMap(Path, (path) => Effect.asVoid(Lock.folder(directory, path.join(directory, ".romm", "mirror.lock"))))

/** Reads the state. What is damaged counts as lost, which costs hashing and the right to prune, and nothing else. */
export const load = (
  directory: string,
  server: string,
): Effect.Effect<State, MirrorError | DiskFailed, FileSystem | Path> =>
  Effect.gen(function* () {
    const path = yield* Path
    const file = fileOf(path, directory, server)
    const contents = yield* Effect.mapError(Journal.read(file, formatOf(path, server)), (error) =>
      error._tag === "Unusable"
        ? new MirrorError({ reason: "State", message: `Cannot use ${file}: ${problemOf(error)}` })
        : diskFailed(file, error),
    )
    // `changeOf` has let only entries through.
    const entries = contents.lines as ReadonlyMap<string, Journal.Fields & Entry>
    // A digest is nearly always the edition again, and one string serves for both.
    for (const entry of entries.values())
      if (entry.digest === entry.edition && entry.digest) Object.assign(entry, { digest: entry.edition })
    return { entries, rules: isHeader(contents.header) ? contents.header.names : undefined, contents }
  })

/** Records changes to a loaded state, under the lock. If there were any, closing the scope compacts the file. */
export const record = (
  directory: string,
  server: string,
  loaded: State,
  { changesCase, foldsCase, maxBytes, windows }: NameRules,
): Effect.Effect<Recorder, never, Disk | FileSystem | Path | Scope.Scope> =>
  Effect.gen(function* () {
    const path = yield* Path
    const file = fileOf(path, directory, server)
    const journal = yield* Journal.open(file, formatOf(path, server), {
      header: { server, names: { windows, foldsCase, changesCase, maxBytes } },
      exclusive: loaded.contents,
      // A lost line costs only the hashing of its file, and the right to prune it.
      flush: false,
    })
    const turn = yield* Effect.makeSemaphore(1)
    /** What gathers during one append goes out together in the next. */
    let pending: Array<Entry | { readonly forget: string }> = []

    /** How many changes must gather for the next try. On a full disk they wait, since pruning may make room. */
    let enough = 1

    const append = Effect.suspend(() => {
      if (pending.length < enough) return Effect.void
      const changes = pending.splice(0)
      enough = 1
      return Effect.catchTag(journal.append(changes), "SystemError", (error) => {
        if (!isOutOfSpace(error)) return error
        pending = changes.concat(pending)
        enough = 2 * pending.length
        return Effect.void
      })
    }).pipe(
      Effect.mapError((error) =>
        error._tag === "Unusable" || error._tag === "Locked"
          ? new DiskFailed({ path: file, detail: "a mirror's state holds at most 256 MiB" })
          : diskFailed(file, error),
      ),
      turn.withPermits(1),
      Effect.uninterruptible,
    )

    yield* Effect.addFinalizer(() => {
      enough = 1
      return Effect.ignore(append)
    })

    return (entries, forgotten = []) =>
      Effect.suspend(() => {
        for (const forget of forgotten) pending.push({ forget })
        pending.push(...entries)
        return append
      })
  })
