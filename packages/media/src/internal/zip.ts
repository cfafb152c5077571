/** A zip, as a directory. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { readPast } from "#storage/shared/Bytes"
import * as Limits from "#storage/shared/Limits"
import { BadArchive, type MediaError, UnsupportedOperation } from "../MediaError.js"
import type { Directory, File } from "../MediaProvider.js"
import { namesIn } from "../shared/MediaAddress.js"
import { readRange } from "../shared/MediaBytes.js"
import { type Archive, ZipReader } from "../ZipReader.js"
import { directoryOf } from "./pathTree.js"

/** The most zips inside each other. */
const maxNesting = 4

/** A zip is read from its end, so one that cannot seek has to be held in memory. */
const archiveOf = (uri: string, file: File): Effect.Effect<Archive, MediaError> =>
  Effect.gen(function* () {
    const { seekable = true, size } = file
    if (seekable && size !== undefined) return { uri, size, read: (start, end) => readRange(uri, file, start, end) }
    const isSmall = (size ?? 0) <= Limits.bufferedZipBytes
    const bytes = isSmall ? yield* readPast(readRange(uri, file), Limits.bufferedZipBytes) : undefined
    if (bytes === undefined || bytes.length > Limits.bufferedZipBytes) {
      const remedy = `Reading a zip of over ${Limits.format(Limits.bufferedZipBytes)} needs seeking: copy it to disk first.`
      return yield* new UnsupportedOperation({ uri, operation: "seek", remedy })
    }
    return { uri, size: bytes.length, read: (start, end) => Stream.succeed(bytes.subarray(start, end)) }
  })

export const openZip = (uri: string, file: File, nesting: number): Effect.Effect<Directory, MediaError> =>
  Effect.gen(function* () {
    if (nesting > maxNesting) return yield* new BadArchive({ uri, detail: `it is inside ${maxNesting} other zips` })
    const reader = yield* Effect.mapError(
      Effect.serviceOptional(ZipReader),
      () => new UnsupportedOperation({ uri, operation: "unzip", remedy: "Provide a ZipReader, as NodeMedia does." }),
    )
    const members = yield* reader.list(yield* archiveOf(uri, file))
    return directoryOf(
      file.name.replace(/(?<=.)\.zip$/i, ""),
      members.map((member) => ({
        // Some tools write every name as "./name".
        names: namesIn(member.name).filter((name) => name !== "."),
        file: member.name.endsWith("/") ? undefined : member,
      })),
    )
  })
