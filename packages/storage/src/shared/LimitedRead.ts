/** Reading a whole Stream, file or pipe into memory, within a limit from `Limits`. */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import * as Data from "effect/Data"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { readPast } from "./Bytes.js"
import * as Limits from "./Limits.js"

/** What was to be read is too large, too slow, or no file. `message` is a clause that starts with "it". */
export class ReadRefused extends Data.TaggedError("ReadRefused")<{
  readonly reason: "TooLarge" | "Silent" | "NotAFile"
  readonly message: string
}> {}

const tooLarge = (limit: number) =>
  new ReadRefused({ reason: "TooLarge", message: `it is larger than ${Limits.format(limit)}` })

const silent = () =>
  new ReadRefused({
    reason: "Silent",
    message: `it sent nothing for ${Duration.toSeconds(Limits.pipeTimeout)} seconds`,
  })

/** A whole Stream of at most `limit` bytes. */
export const readStream = <E, R>(
  stream: Stream.Stream<Uint8Array, E, R>,
  limit: number,
): Effect.Effect<Uint8Array, E | ReadRefused, R> =>
  Effect.filterOrFail(
    readPast(stream, limit),
    (bytes) => bytes.length <= limit,
    () => tooLarge(limit),
  )

/** The same, from a pipe, which may also fall silent. */
export const readPipe: typeof readStream = (stream, limit) =>
  readStream(Stream.timeoutFail(stream, silent, Limits.pipeTimeout), limit)

const namedPipe = (fs: FileSystem, path: string): Stream.Stream<Uint8Array, PlatformError> => {
  // The system cannot cancel a wait to open or read a pipe, and the process cannot exit during one. A byte ends it.
  const wake = Effect.ignore(fs.writeFile(path, Uint8Array.of(10), { flag: "r+" }))
  const waitFor = <A, R>(call: Effect.Effect<A, PlatformError, R>) =>
    Effect.flatMap(Effect.fork(call), (fiber) => Effect.onInterrupt(fiber, () => wake))
  return Stream.flatMap(Stream.scoped(waitFor(fs.open(path))), (file) =>
    // A pipe has no positions, and -1 is the system's word for wherever the file is.
    Stream.repeatEffectOption(
      Effect.zipRight(file.seek(-1, "start"), waitFor(file.readAlloc(64 * 1024))).pipe(
        Effect.mapError(Option.some),
        Effect.flatMap(Option.match({ onNone: () => Effect.fail(Option.none()), onSome: Effect.succeed })),
      ),
    ),
  )
}

/** A whole file of at most `limit` bytes. With `pipes`, the path may also name a pipe. */
export const readFile = (
  path: string,
  limit: number,
  options?: { readonly pipes?: boolean },
): Effect.Effect<Uint8Array, PlatformError | ReadRefused, FileSystem> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const { type, size } = yield* fs.stat(path)
    if (type === "FIFO" && options?.pipes) return yield* readPipe(namedPipe(fs, path), limit)
    if (type !== "File") return yield* new ReadRefused({ reason: "NotAFile", message: "it is not a file" })
    return size > limit ? yield* tooLarge(limit) : yield* fs.readFile(path)
  })
