import type { PlatformError } from "@effect/platform/Error"
import { type File, FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { DiskFailed } from "#download/DownloadError"
import { diskFailed } from "#storage/shared/FileErrors"
import type { Source } from "../Upload.js"
import { SourceChanged } from "../UploadError.js"

const blockSize = 1024 * 1024

const fileStamp = ({ mtime, size }: File.Info): string => `${size} ${Option.getOrUndefined(mtime)?.getTime()}`

/** A file that is read a block at a time, and holds no descriptor between reads. */
export const fileSource = (
  path: string,
): Effect.Effect<Source<DiskFailed | SourceChanged>, DiskFailed, FileSystem | Path> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const { basename } = yield* Path
    const onDisk = Effect.mapError((error: PlatformError) => diskFailed(path, error))

    const info = yield* onDisk(fs.stat(path))
    if (info.type !== "File") return yield* new DiskFailed({ path, detail: "it is not a regular file" })

    // Checked before a block is handed on: the server could answer the last one before a later check had failed.
    const block = (file: File, length: number) =>
      Effect.flatMap(onDisk(Effect.zip(file.readAlloc(length), file.stat)), ([bytes, now]) =>
        Option.isSome(bytes) && fileStamp(now) === fileStamp(info)
          ? Effect.succeed(bytes.value)
          : new SourceChanged({ file: path }),
      )

    const read = (start: number, end: number) =>
      Effect.gen(function* () {
        const file = yield* onDisk(fs.open(path))
        yield* file.seek(start, "start")
        return Stream.unfoldEffect(end - start, (left) =>
          left > 0
            ? Effect.map(block(file, Math.min(left, blockSize)), (bytes) =>
                Option.some([bytes, left - bytes.length] as const),
              )
            : Effect.succeedNone,
        )
      }).pipe(Stream.unwrapScoped)

    return { name: basename(path), size: Number(info.size), read }
  })
