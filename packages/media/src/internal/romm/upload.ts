/** Writes a file to `romm:` by uploading it. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { RommClient } from "#client/RommClient"
import * as Upload from "#library/Upload"
import { AlreadyExists, type MediaError, UnsupportedOperation } from "../../MediaError.js"
import type { File, WriteOptions, Written } from "../../MediaProvider.js"
import { failedAt } from "./items.js"

/**
 * An upload needs the size first and rereads chunks, so a file of unknown size, or that cannot seek, is first copied to
 * disk.
 */
const sourceOf = (file: File, failed: (cause: Error) => MediaError) =>
  Effect.gen(function* () {
    const { name, read, seekable = true, size } = file
    if (seekable && size !== undefined) return { name, size, read }
    const fs = yield* FileSystem
    const spool = (yield* Path).join(yield* fs.makeTempDirectoryScoped({ prefix: "romm-upload-" }), "file")
    yield* Stream.run(read(0, size ?? Infinity), fs.sink(spool))
    const spooled = yield* Upload.file(spool)
    return { ...spooled, read: (start: number, end: number) => Stream.mapError(spooled.read(start, end), failed) }
  }).pipe(Effect.catchTag("BadArgument", "SystemError", "DiskFailed", (error) => Effect.fail(failed(error))))

/** Uploads a file to a platform. An error from reading the file is passed on unchanged. */
export const upload = (
  uri: string,
  place: { readonly platform: number; readonly name: string },
  file: File,
  { onProgress, overwrite }: WriteOptions,
): Effect.Effect<Written, MediaError, RommClient | FileSystem | Path> =>
  Effect.gen(function* () {
    const failed = failedAt(uri)
    const source = yield* sourceOf(file, failed)
    const read = (start: number, end: number) =>
      Stream.mapError(source.read(start, end), (error) => ({ _tag: "Unread" as const, error }))
    yield* Upload.events({ ...source, read }, place).pipe(
      Stream.runForEach((event) => Effect.sync(() => event._tag === "Progress" && onProgress(event.sent))),
      Effect.mapError((error) => {
        if (error._tag === "Unread") return error.error
        if (error._tag !== "AlreadyExists") return failed(error)
        const remedy = "RomM replaces no file: delete it first."
        return overwrite
          ? new UnsupportedOperation({ uri, operation: "overwrite", remedy })
          : new AlreadyExists({ uri })
      }),
    )
    return { size: source.size }
  }).pipe(Effect.scoped)
