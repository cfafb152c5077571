/**
 * A map kept in a file of JSON Lines: a header, then a line for each change, where a key's last line wins.
 * Changes are appended, and the file is compacted before it doubles and when the journal closes.
 */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Iterable from "effect/Iterable"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import type * as Scope from "effect/Scope"
import { concat, sizeOf, utf8 } from "./Bytes.js"
import { Disk } from "./Disk.js"
import { diskFailed, ifPresent } from "./FileErrors.js"
import * as Limits from "./Limits.js"
import * as Lock from "./Lock.js"
import { DiskFailed, type Locked } from "./StorageError.js"
import { encodingOf } from "./Text.js"

/** The file may not be used, or a change cannot be stored. The file is left as it was. */
export class Unusable extends Data.TaggedError("Unusable")<{
  readonly reason: "NotAFile" | "TooLarge" | "OtherFormat" | "NewerVersion" | "NotJson"
}> {}

export type JournalError = Unusable | Locked | PlatformError

/** The error of a journal that is kept under its folder's lock, and that a sync can do without. */
export const asDiskFailed = (path: string, error: JournalError): DiskFailed =>
  error._tag === "Unusable" || error._tag === "Locked"
    ? new DiskFailed({ path, detail: "it is too large, or is not a journal that this version can read; move it away" })
    : diskFailed(path, error)

/** The fields of a line. A line that is no JSON object, as one torn by a crash, has none. */
export type Fields = Readonly<Record<string, unknown>>

export interface Format {
  /** The header's `format`. */
  readonly name: string
  readonly version: number
  /** The key that a line sets or removes. A line that does neither is dropped. */
  readonly changeOf: (line: Fields) => { readonly set: string } | { readonly remove: string } | undefined
  /** Whether a file with this header counts as empty, and is written over. By default, another format is refused. */
  readonly isDisposable?: ((header: Fields) => boolean) | undefined
}

export interface Contents {
  /** Absent if the file is missing, empty or disposable. */
  readonly header: Fields | undefined
  /** The lines that still count, in the order in which their keys were first set. */
  readonly lines: ReadonlyMap<string, Fields>
}

export interface Options {
  /** Fields of the header, after `format` and `version`. */
  readonly header?: Fields | undefined
  readonly mode?: number | undefined
  /** Whether an append waits until it is on the device. */
  readonly flush: boolean
  /**
   * The lines that the file holds, from a caller that keeps all other writers out. Without it, processes may share the file:
   * each append takes the lock `<path>.lock`, and compacting reads the file again.
   */
  readonly exclusive?: { readonly lines: ReadonlyMap<string, object> } | undefined
}

export interface Journal {
  /** `flush` overrides the journal's option for this append. */
  readonly append: (values: ReadonlyArray<object>, flush?: boolean) => Effect.Effect<void, JournalError>
  /** Removes the file, once what it says is stored elsewhere. A later append starts a new one. */
  readonly clear: Effect.Effect<void, JournalError>
}

/** A file is compacted before an append that would double it, but never for less than this. */
const slackBytes = 1024 * 1024

const parseJson = Option.liftThrowable((text: string): unknown => JSON.parse(text))
const fieldsOf = (text: string): Fields =>
  Option.getOrElse(Option.filter(parseJson(text), Predicate.isRecord), () => ({}))

/** Text is made and read in pieces of this length, since a whole file's would double the memory that its lines take. */
const pieceLength = 32 * 1024

const encodeLines = (start: string, values: Iterable<object>): ReadonlyArray<Uint8Array> => {
  const pieces: Array<Uint8Array> = []
  let text = start
  for (const value of values) {
    text += `${JSON.stringify(value)}\n`
    if (text.length < pieceLength) continue
    pieces.push(utf8(text))
    text = ""
  }
  return [...pieces, utf8(text)]
}

/** The lines that are not blank. */
function* decodeLines(bytes: Uint8Array): Generator<string, undefined> {
  const decoder = new TextDecoder(encodingOf(bytes))
  for (let start = 0; start < bytes.length; ) {
    // Only UTF-8 can be cut after any newline byte. A streaming decoder is several times slower.
    const end = (decoder.encoding === "utf-8" && bytes.indexOf(10, start + pieceLength) + 1) || bytes.length
    yield* decoder
      .decode(bytes.subarray(start, end))
      .split("\n")
      .filter((line) => line.trim() !== "")
    start = end
  }
}

const toJson = (start: string, values: Iterable<object>): Effect.Effect<ReadonlyArray<Uint8Array>, Unusable> =>
  Effect.try({
    try: () => encodeLines(start, values),
    catch: () => new Unusable({ reason: "NotJson" }),
  })

const replay = <A extends object>(format: Format, lines: Map<string, A>, values: Iterable<A>): Map<string, A> => {
  for (const value of values) {
    const change = format.changeOf(value as Fields)
    if (change === undefined) continue
    if ("set" in change) lines.set(change.set, value)
    else lines.delete(change.remove)
  }
  return lines
}

const empty: Contents = { header: undefined, lines: new Map() }

/** Reads a file of at most 256 MiB. Appends and renames leave it readable at every moment, so this takes no lock. */
export const read = (path: string, format: Format): Effect.Effect<Contents, Unusable | PlatformError, FileSystem> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const info = yield* ifPresent(fs.stat(path))
    if (info === undefined) return empty
    if (info.type !== "File") return yield* new Unusable({ reason: "NotAFile" })
    if (info.size > Limits.journalBytes) return yield* new Unusable({ reason: "TooLarge" })
    const rest = decodeLines(yield* fs.readFile(path))
    const first = rest.next().value
    if (first === undefined) return empty

    const header = fieldsOf(first)
    const isOurs = header.format === format.name
    if (isOurs && header.version !== format.version) return yield* new Unusable({ reason: "NewerVersion" })
    if (format.isDisposable?.(header)) return empty
    if (!isOurs) return yield* new Unusable({ reason: "OtherFormat" })
    return { header, lines: replay(format, new Map<string, Fields>(), Iterable.map(rest, fieldsOf)) }
  })

/** Opens a journal for writing until the scope closes. Nothing is read or made before the first append. */
export const open = (
  path: string,
  format: Format,
  options: Options,
): Effect.Effect<Journal, never, Disk | FileSystem | Scope.Scope> =>
  Effect.gen(function* () {
    const disk = yield* Disk
    const fs = yield* FileSystem
    const turn = yield* Effect.makeSemaphore(1)
    const header = `${JSON.stringify({ format: format.name, version: format.version, ...options.header })}\n`
    const headerBytes = utf8(header)
    const inMemory = options.exclusive && new Map<string, object>(options.exclusive.lines)
    /** Where the last write ended, unless it failed. */
    let writtenTo: number | undefined
    let compactAt = 0
    let hasAppended = false

    type Confirm = Effect.Effect<void, JournalError>
    const locked = (write: (confirm: Confirm) => Effect.Effect<unknown, JournalError>) =>
      turn.withPermits(1)(
        inMemory
          ? write(Effect.void)
          : Effect.provideService(
              Lock.inTurn(`${path}.lock`, (lock) => write(lock.confirm)),
              Disk,
              disk,
            ),
      )

    const compact = Effect.fnUntraced(function* (confirm: Confirm) {
      const lines = inMemory ?? (yield* Effect.provideService(read(path, format), FileSystem, fs)).lines
      const content = concat(yield* toJson(header, lines.values()))
      yield* confirm
      yield* disk.writeAtomic(path, content, { mode: options.mode, temporary: `${path}.tmp` })
      hasAppended = false
      return content.length
    })

    /** The size of a shared file, if it starts with our header in our encoding. An editor may have saved it. */
    const sharedEnd = Effect.gen(function* () {
      const info = yield* disk.stat(path)
      if (!info?.isFile) return undefined
      const start = yield* (yield* disk.open(path, "read")).read(0, new Uint8Array(headerBytes.length))
      return headerBytes.every((byte, index) => byte === start[index]) ? info.size : undefined
    }).pipe(Effect.scoped)

    const write = Effect.fnUntraced(function* (values: ReadonlyArray<object>, flush: boolean, confirm: Confirm) {
      // In a shared file, the first newline ends a line that another process's crash may have torn.
      const pieces = yield* toJson(inMemory ? "" : "\n", values)
      const length = sizeOf(pieces)
      const found = inMemory ? writtenTo : yield* sharedEnd
      writtenTo = undefined
      const canAppend = found !== undefined && found + length < Math.min(compactAt, Limits.journalBytes)
      const end = canAppend ? found : yield* compact(confirm)
      if (end + length > Limits.journalBytes) return yield* new Unusable({ reason: "TooLarge" })
      if (!canAppend) compactAt = 2 * (end + length) + slackBytes
      if (inMemory) replay(format, inMemory, values)
      hasAppended = true
      const file = yield* disk.open(path, "update")
      yield* confirm
      yield* file.write(end, pieces)
      if (flush) yield* file.flush
      writtenTo = end + length
    }, Effect.scoped)

    // The appended lines say the same, so nothing is lost if this fails.
    yield* Effect.addFinalizer(() => (hasAppended ? Effect.ignore(locked(compact)) : Effect.void))

    const clear = Effect.map(ifPresent(fs.remove(path)), () => {
      inMemory?.clear()
      writtenTo = undefined
      hasAppended = false
    })

    return {
      append: (values, flush = options.flush) => Effect.asVoid(locked((confirm) => write(values, flush, confirm))),
      clear: Effect.asVoid(locked(() => clear)),
    }
  })
