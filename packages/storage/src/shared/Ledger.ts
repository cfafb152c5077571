/**
 * The ledger of a folder: which of its files we wrote, and how each was then. It is a journal with a line for each file.
 *
 * A line is appended before a file is published, as an intent, and again afterwards. So a kill at any moment leaves no
 * file of ours that passes for the user's. Each entry has the file's size and time and the server's version, so a later
 * run learns from one `stat` that nothing has changed, and such a run does not write the ledger.
 */
import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import type * as Scope from "effect/Scope"
import type { Disk } from "./Disk.js"
import { diskFailed, isOutOfSpace } from "./FileErrors.js"
import * as Journal from "./Journal.js"
import { hasStamp, stampOf } from "./Replace.js"
import { DiskFailed } from "./StorageError.js"

/** A file as it was when it was written, or found to be right. */
export interface Entry {
  /** The path inside the ledger's folder, written with `/`. */
  readonly path: string
  /** Absent if the file is known by its digest alone. */
  readonly size?: number | undefined
  /** In milliseconds. Absent if the file was so new that an edit might not have changed it. */
  readonly mtime?: number | undefined
  /** Text that changes when the server's version of the file does. */
  readonly edition?: string | undefined
  /** `algorithm:hex` of the file's bytes, or the start of that. Absent if the file has not been hashed. */
  readonly digest?: string | undefined
  /** Whether we wrote the file, rather than found it. */
  readonly written: boolean
}

/** One ledger: where it is stored, and what its entries hold. */
export interface Spec<E extends Entry> extends Pick<Journal.Format, "name" | "isDisposable"> {
  readonly file: string
  /** The absolute path of the folder whose files it lists. */
  readonly folder: string
  /** Checks the fields that `E` adds. */
  readonly isEntry: (line: Entry) => line is E
}

export interface Contents<E extends Entry> {
  readonly spec: Spec<E>
  readonly header: Journal.Fields | undefined
  readonly entries: ReadonlyMap<string, E>
  /** The paths for which the file does not yet say what `entries` does, as when a stopped run left an intent. */
  readonly unsaved: ReadonlyArray<string>
  /** The paths that a stopped run was changing or had removed, each with the entry that it had before an intent. */
  readonly touched: ReadonlyMap<string, E | undefined>
}

/** A ledger that is open for writing. On a full disk changes wait in memory, since pruning may make room. */
export interface Ledger<E extends Entry> extends Contents<E> {
  /**
   * Announces files that are about to be published with these sizes and times. The lines outlast a power cut.
   * `from` is the path of a file that is about to be moved.
   */
  readonly intend: (entries: ReadonlyArray<E>, from?: string) => Effect.Effect<void, DiskFailed>
  readonly record: (entries: ReadonlyArray<E>, forgotten?: ReadonlyArray<string>) => Effect.Effect<void, DiskFailed>
  /** Appends the changes that are waiting for room, or fails. */
  readonly flush: Effect.Effect<void, DiskFailed>
}

/** The ledger may not be used, and is left as it is. `problem` is a clause that ends in the remedy. */
export class Unusable extends Data.TaggedError("Unusable")<{ readonly file: string; readonly problem: string }> {}

/** FAT keeps times to two seconds. */
export const coarsestTick = 2000

/** A time a little before `now`. A file that is given this time gets another from any edit, even on FAT. */
export const datedBack = (now: number): number => now - (now % coarsestTick) - coarsestTick

/** Whether a text is `algorithm:hex`. */
export const isDigest = (text: string | undefined): text is string => /^(sha1|md5|crc32):./.test(text ?? "")

/** Whether a path leads down from the folder, and not into `.romm`. Anyone can edit a ledger, so no path is trusted. */
const isInside = (path: string, separator: string): boolean =>
  !/(^|\/)(\.\.)?(\/|$)|^(\.\/)*\.romm(\/|$)|\0/i.test(path) && (separator === "/" || !/[\\:]|[. ](\/|$)/.test(path))

/** The fields are checked by hand, since a Schema takes longer over a line than parsing it does. */
const isEntry = <E extends Entry>(spec: Spec<E>, line: Journal.Fields): line is Journal.Fields & E =>
  typeof line.path === "string" &&
  typeof line.written === "boolean" &&
  (line.size === undefined || typeof line.size === "number") &&
  (line.mtime === undefined || typeof line.mtime === "number") &&
  (line.edition === undefined || typeof line.edition === "string") &&
  (line.digest === undefined || (typeof line.digest === "string" && isDigest(line.digest))) &&
  spec.isEntry(line as Journal.Fields & Entry)

const formatOf = <E extends Entry>(spec: Spec<E>, separator: string): Journal.Format => ({
  name: spec.name,
  version: 1,
  isDisposable: spec.isDisposable ?? ((header) => header.format !== spec.name),
  changeOf: (line) => {
    const { forget, intent, path } = line
    if (typeof path === "string" && isInside(path, separator) && (Predicate.isRecord(intent) || isEntry(spec, line))) {
      return { set: path }
    }
    return typeof forget === "string" ? { remove: forget } : undefined
  },
})

const stampIn = <E extends Entry>({ folder }: Spec<E>, path: string) =>
  Effect.flatMap(Path, ({ join }) => Effect.orElseSucceed(stampOf(join(folder, path)), () => undefined))

/** The entry that holds after a stopped run: the intent if the file has its size and time, or else the earlier one. */
const settle = <E extends Entry>(spec: Spec<E>, path: string, { intent, from: _, ...earlier }: Journal.Fields) =>
  Effect.gen(function* () {
    const stamp = yield* stampIn(spec, path)
    const [before, intended] = [earlier, { ...(intent as Journal.Fields), path }].map((line) =>
      isEntry(spec, line) ? line : undefined,
    )
    return hasStamp(stamp, intended) && !hasStamp(stamp, before) ? intended : before
  })

/** Reads a ledger. A damaged line counts as lost, which costs hashing its file and the right to remove it. */
export const read = <E extends Entry>(
  spec: Spec<E>,
): Effect.Effect<Contents<E>, Unusable | DiskFailed, FileSystem | Path> =>
  Effect.gen(function* () {
    const { file } = spec
    const { sep } = yield* Path
    const format = formatOf(spec, sep)
    const touched = new Map<string, E | undefined>()
    // A run that ends compacts the file, so only a stopped one leaves lines that remove a path.
    const changeOf: Journal.Format["changeOf"] = (line) => {
      if (typeof line.forget === "string" && isInside(line.forget, sep)) touched.set(line.forget, undefined)
      return format.changeOf(line)
    }
    const { header, lines } = yield* Effect.mapError(Journal.read(file, { ...format, changeOf }), (error) => {
      if (error._tag !== "Unusable") return diskFailed(file, error)
      return error.reason === "NewerVersion"
        ? new Unusable({ file, problem: "a newer romm-effect wrote it. Upgrade" })
        : new Unusable({ file, problem: "it is not a file of at most 256 MiB. Move it away" })
    })
    const entries = new Map<string, E>()
    const unsaved: Array<string> = []
    for (const [path, line] of lines) {
      if (line.intent !== undefined) {
        unsaved.push(path)
        touched.set(path, isEntry(spec, line) ? line : undefined)
      }
      // `changeOf` has let only entries and intents through.
      const entry = line.intent === undefined ? (line as Journal.Fields & E) : yield* settle(spec, path, line)
      if (entry === undefined) continue
      // A digest is nearly always the edition again, and one string serves for both.
      if (entry.digest && entry.digest === entry.edition) Object.assign(entry, { digest: entry.edition })
      entries.set(path, entry)
    }
    for (const path of [...unsaved]) {
      const from = lines.get(path)?.from
      if (typeof from !== "string" || !isInside(from, sep)) continue
      touched.set(from, entries.get(from))
      // A move that took place has left the entry of its source behind.
      const isMoved =
        entries.has(path) && !(yield* stampIn(spec, from)) && hasStamp(yield* stampIn(spec, path), entries.get(from))
      if (isMoved && entries.delete(from)) unsaved.push(from)
    }
    return { spec, header, entries, unsaved, touched }
  })

/** Opens a ledger that was read under its folder's lock. If anything changed, closing the scope compacts it. */
export const open = <E extends Entry>(
  contents: Contents<E>,
  header?: Journal.Fields,
): Effect.Effect<Ledger<E>, never, Disk | FileSystem | Path | Scope.Scope> =>
  Effect.gen(function* () {
    const { entries, unsaved, spec } = contents
    const journal = yield* Journal.open(spec.file, formatOf(spec, (yield* Path).sep), {
      header,
      exclusive: { lines: entries },
      // An entry that a power cut takes costs only the hashing of its file, since its intent was flushed.
      flush: false,
    })
    const turn = yield* Effect.makeSemaphore(1)
    /** What gathers during one append goes out together in the next. */
    let pending: Array<object> = unsaved.map((path) => entries.get(path) ?? { forget: path })
    /** How many changes must gather for the next try. It doubles with each try that finds the disk full. */
    let enough = 1

    const appendPending = Effect.suspend(() => {
      const changes = pending.splice(0)
      enough = 1
      const hasIntent = changes.some((line) => "intent" in line)
      return Effect.tapError(changes.length === 0 ? Effect.void : journal.append(changes, hasIntent), () => {
        pending = changes.concat(pending)
        enough = 2 * pending.length
        return Effect.void
      })
    })
    const inTurn = (append: typeof appendPending) =>
      append.pipe(
        Effect.mapError((error) =>
          error._tag === "Unusable" || error._tag === "Locked"
            ? new DiskFailed({ path: spec.file, detail: "a ledger holds at most 256 MiB" })
            : diskFailed(spec.file, error),
        ),
        turn.withPermits(1),
        Effect.uninterruptible,
      )
    const flush = inTurn(appendPending)
    const appendIfRoom = Effect.suspend(() => (pending.length < enough ? Effect.void : appendPending)).pipe(
      Effect.catchTag("SystemError", (error) => (isOutOfSpace(error) ? Effect.void : error)),
      inTurn,
    )
    const append = (lines: ReadonlyArray<object>) =>
      Effect.suspend(() => {
        for (const line of lines) pending.push(line)
        return appendIfRoom
      })
    yield* Effect.addFinalizer(() => Effect.ignore(flush))

    return {
      ...contents,
      flush,
      intend: (intended, from) =>
        append(intended.map(({ path, ...intent }) => ({ path, ...entries.get(path), intent, from }))),
      record: (recorded, forgotten = []) => append([...forgotten.map((forget) => ({ forget })), ...recorded]),
    }
  })
