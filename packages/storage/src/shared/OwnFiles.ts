/** Changing the files that a ledger lists, so that the ledger stays true whenever the program is stopped. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { Disk } from "./Disk.js"
import { diskFailed, notAFile } from "./FileErrors.js"
import { hashBytes, hashFile } from "./FileHash.js"
import { Hasher } from "./Hasher.js"
import { datedBack, type Entry, type Ledger } from "./Ledger.js"
import { makeFolder } from "./Publish.js"
import * as Replace from "./Replace.js"
import type { DiskFailed } from "./StorageError.js"
import { writeFile } from "./WriteFile.js"

/** A file that has been read. */
export interface Found extends Replace.Stamp {
  /** `sha1:hex` of its bytes. */
  readonly digest: string
}

/** The digest that a file with these bytes has. */
export const digestOf = (bytes: Uint8Array): Effect.Effect<string, never, Hasher> =>
  Effect.map(Hasher, (hasher) => `sha1:${hashBytes(hasher, "sha1", [bytes])}`)

/** Hashes the file at a path, if there is one. */
export const find = (file: string): Effect.Effect<Found | undefined, DiskFailed, Replace.Services> =>
  Effect.gen(function* () {
    // The stamp is taken first, so that it does not cover an edit made during the read.
    const stamp = yield* Replace.stampOf(file)
    if (stamp === undefined) return undefined
    if ((yield* (yield* Disk).stat(file))?.isFile) return { ...stamp, digest: `sha1:${yield* hashFile(file, "sha1")}` }
    return yield* notAFile(file)
  }).pipe(Effect.catchTag("SystemError", "BadArgument", (error) => diskFailed(file, error)))

/** Whether we wrote this file, and it is unchanged since. */
export const isOwn = (entry: Entry | undefined, found: Found | undefined): boolean =>
  entry?.written === true && entry.digest !== undefined && found?.digest.startsWith(entry.digest) === true

const pathIn = <E extends Entry>({ spec }: Ledger<E>, path: string) =>
  Effect.map(Path, ({ join }) => join(spec.folder, path))

/** Fails on a full disk, where an intent would only wait in memory, and the file could end as the user's. */
const announce = <E extends Entry>(ledger: Ledger<E>, entry: E, from?: string) =>
  Effect.zipRight(ledger.intend([entry], from), ledger.flush)

/** Writes a small file, and gives the path at which its predecessor is kept, if it had to be. */
export const write = <E extends Entry>(
  ledger: Ledger<E>,
  entry: E,
  data: string | Uint8Array,
  keep: Replace.Keep,
): Effect.Effect<string | undefined, DiskFailed, Replace.Services> =>
  Effect.gen(function* () {
    let stamped = entry
    // This line names the folder, in which the run after a kill has to look for the staged file.
    if (!ledger.entries.has(entry.path)) yield* ledger.record([], [entry.path])
    const backup = yield* writeFile(yield* pathIn(ledger, entry.path), data, {
      ...keep,
      isLocked: true,
      mtime: datedBack(yield* Clock.currentTimeMillis),
      beforePublish: (stamp) => {
        stamped = { ...entry, ...stamp }
        return announce(ledger, stamped)
      },
    })
    return yield* Effect.as(ledger.record([stamped]), backup)
  }).pipe(Effect.uninterruptible)

/** Gives a file the path of `entry`, if the file still has the stamp `keep.unless` and that path is free. */
export const move = <E extends Entry>(
  ledger: Ledger<E>,
  from: string,
  entry: E,
  keep: Replace.Keep,
): Effect.Effect<Replace.Outcome, DiskFailed, Replace.Services> =>
  Effect.gen(function* () {
    const [source, destination] = [yield* pathIn(ledger, from), yield* pathIn(ledger, entry.path)]
    yield* announce(ledger, entry, from)
    const outcome = yield* makeFolder(yield* FileSystem, (yield* Path).dirname(destination)).pipe(
      Effect.zipRight(Replace.move(source, destination, keep)),
      Effect.mapError((error) => diskFailed(source, error)),
    )
    // A file that the ledger did not list stays unlisted under its new name.
    const record = ledger.entries.has(from) ? ledger.record([entry], [from]) : ledger.record([], [from, entry.path])
    if (outcome.isDone) yield* record
    return outcome
  }).pipe(Effect.uninterruptible)

/** Removes a file if it still has the stamp `keep.unless`. */
export const remove = <E extends Entry>(
  ledger: Ledger<E>,
  path: string,
  keep: Replace.Keep,
): Effect.Effect<Replace.Outcome, DiskFailed, Replace.Services> =>
  Effect.gen(function* () {
    const file = yield* pathIn(ledger, path)
    const outcome = yield* Effect.mapError(Replace.remove(file, keep), (error) => diskFailed(file, error))
    if (outcome.isDone) yield* ledger.record([], [path])
    return outcome
  }).pipe(Effect.uninterruptible)
