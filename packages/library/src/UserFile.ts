/** Small files that a user or another program may change at any moment, written and removed without losing an edit. */
import type { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import type * as Either from "effect/Either"
import * as Option from "effect/Option"
import { decodeText } from "#client/shared/SmallFile"
import type { KeepReplaced, Services } from "#download/Download"
import { DiskFailed } from "#download/DownloadError"
import { diskFailed } from "#storage/shared/FileErrors"
import { asideOf } from "#storage/shared/Leftovers"
import * as LimitedRead from "#storage/shared/LimitedRead"
import * as Replace from "#storage/shared/Replace"
import { writeFile } from "#storage/shared/WriteFile"

/** A file as it was read. */
export interface Contents {
  readonly bytes: Uint8Array
  /** Give this as `unless`, to replace or remove just this version without a backup. */
  readonly stamp: { readonly size: number; readonly mtime: number }
}

/** A whole file of at most `limit` bytes. None if there is no such file. A write that was killed counts as not begun. */
export const read = (path: string, limit: number): Effect.Effect<Option.Option<Contents>, DiskFailed, FileSystem> =>
  Effect.gen(function* () {
    // The stamp is taken first, so that it does not cover an edit made during the read.
    const inPlace = yield* Replace.stampOf(path)
    const source = inPlace ? path : yield* asideOf(path)
    const stamp = inPlace ?? (source === undefined ? undefined : yield* Replace.stampOf(source))
    if (source === undefined || stamp === undefined) return Option.none()
    return Option.some({ bytes: yield* LimitedRead.readFile(source, limit), stamp })
  }).pipe(
    Effect.mapError((error) =>
      error._tag === "ReadRefused" ? new DiskFailed({ path, detail: error.message }) : diskFailed(path, error),
    ),
  )

/** The text, from UTF-8 or UTF-16 with or without a byte-order mark. Otherwise a clause that says what is wrong. */
export const text = ({ bytes }: Contents): Either.Either<string, string> => decodeText(bytes)

/**
 * Writes a file atomically, making its folder if need be. The file that it replaces is kept in `.romm/replaced/` unless
 * it has the stamp `keep.unless`, and the result is then that backup's path. A symbolic link is followed, and
 * the file keeps its permissions.
 *
 * @example
 * import { Effect, Either, Option } from "effect"
 * import { UserFile } from "romm-effect"
 *
 * const append = (path: string, line: string) =>
 *   Effect.gen(function* () {
 *     const old = Option.getOrUndefined(yield* UserFile.read(path, 1_000_000))
 *     const text = yield* old ? UserFile.text(old) : Either.right("")
 *     return yield* UserFile.write(path, `${text}${line}\n`, { directory: ".", unless: old?.stamp })
 *   })
 */
export const write = (
  path: string,
  data: string | Uint8Array,
  keep: KeepReplaced,
): Effect.Effect<Option.Option<string>, DiskFailed, Services> =>
  Effect.map(writeFile(path, data, { directory: keep.directory, unless: keep.unless }), Option.fromNullable)

/** Removes a file if it still has the stamp `keep.unless`, and says whether it did. */
export const remove = (path: string, keep: KeepReplaced): Effect.Effect<boolean, DiskFailed, Services> =>
  Replace.remove(path, keep).pipe(
    Effect.map(({ isDone }) => isDone),
    Effect.mapError((error) => diskFailed(path, error)),
  )
