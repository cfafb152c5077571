/** The listing that a quick mirror keeps: a file with a ROM on each line, and a small one that says what it is. */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { Rom } from "#client/generated/Roms"
import { utf8 } from "#storage/shared/Bytes"
import { Disk } from "#storage/shared/Disk"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import * as Limits from "#storage/shared/Limits"
import { makeDecoder, makeEncoder } from "./listingLines.js"

/** The file of ROMs is not the one that its header describes. */
export class Damaged extends Data.TaggedError("Damaged") {}

/** What a listing is of. */
export interface Header {
  /** Equal for equal servers, selections and layouts. */
  readonly key: string
  readonly cursor: string
  readonly roms: number
}

/** The stored listing of one folder for one server. */
export interface ListingFile {
  /** None if there is no usable listing. */
  readonly header: Effect.Effect<Option.Option<Header>>
  /** The stored ROMs, a few hundred in memory at a time. */
  readonly roms: (header: Header) => Stream.Stream<Rom, Damaged>
  readonly rewrite: Effect.Effect<Writer, never, Scope.Scope>
}

/** Writes the next listing. It touches no disk until it is given something, and after a failure it does nothing. */
export interface Writer {
  readonly append: (roms: Iterable<Rom>) => Effect.Effect<void>
  /** Puts the appended ROMs in place of the stored ones. */
  readonly commit: (header: Omit<Header, "roms">) => Effect.Effect<void>
  /** Keeps the stored ROMs, under a new header. */
  readonly keep: (header: Header) => Effect.Effect<void>
}

const format = { format: "romm-effect/listing", version: 2 } as const

const decodeHeader = Schema.decodeUnknown(
  Schema.parseJson(
    Schema.Struct({
      format: Schema.Literal(format.format),
      version: Schema.Literal(format.version),
      key: Schema.String,
      cursor: Schema.String,
      roms: Schema.Int,
    }),
  ),
)

/** The listing of a server in a folder. It is only a cache: one that cannot be read or written costs a full listing. */
export const makeListingFile = (
  directory: string,
  server: string,
): Effect.Effect<ListingFile, never, Disk | FileSystem | Path> =>
  Effect.gen(function* () {
    const disk = yield* Disk
    const fs = yield* FileSystem
    const stem = (yield* Path).join(directory, ".romm", `listing-${fingerprint32(server)}`)
    const [headerPath, romsPath, nextPath] = [`${stem}.json`, `${stem}.roms`, `${stem}.roms.tmp`]

    const sizeOf = (path: string) =>
      Effect.flatMap(disk.stat(path), (info) => Option.fromNullable(info?.isFile ? info.size : null))

    const header = sizeOf(headerPath).pipe(
      Effect.filterOrFail((size) => size <= Limits.journalBytes),
      Effect.zipRight(fs.readFileString(headerPath)),
      Effect.flatMap(decodeHeader),
      Effect.option,
    )

    const roms: ListingFile["roms"] = (header) =>
      Stream.suspend(() => {
        let count = 0
        const decode = makeDecoder()
        const read = Stream.unwrap(Effect.as(sizeOf(romsPath), fs.stream(romsPath, { chunkSize: 96 * 1024 }))).pipe(
          Stream.mapEffect((piece) => Effect.try(() => decode(piece))),
          Stream.mapConcat((roms) => {
            count += roms.length
            return roms
          }),
          Stream.mapError(() => new Damaged()),
        )
        return Stream.concat(
          read,
          Stream.suspend(() => (count === header.roms ? Stream.empty : Stream.fail(new Damaged()))),
        )
      })

    const writeHeader = (header: Header) =>
      disk.writeAtomic(headerPath, JSON.stringify({ ...format, ...header }), { temporary: `${headerPath}.tmp` })

    const rewrite = Effect.gen(function* () {
      const lineOf = makeEncoder()
      let [size, count, hasFailed] = [0, 0, false]
      const discard = Effect.ignore(fs.remove(nextPath))
      yield* Effect.addFinalizer(() => (size > 0 ? discard : Effect.void))
      const attempt = (work: () => Effect.Effect<void, PlatformError, Scope.Scope>) =>
        Effect.suspend(() => (hasFailed ? Effect.void : Effect.scoped(work()))).pipe(
          Effect.catchAll((error) => {
            hasFailed = true
            return Effect.zipRight(Effect.logDebug("The mirror's listing was not stored", error), discard)
          }),
        )
      const open = () => disk.open(nextPath, size === 0 ? "create" : "update")

      return {
        append: (roms) =>
          attempt(() => {
            const lines = Array.from(roms, lineOf)
            if (lines.length === 0) return Effect.void
            const [file, position, bytes] = [open(), size, utf8(lines.join(""))]
            size += bytes.length
            count += lines.length
            return Effect.flatMap(file, (file) => file.write(position, [bytes]))
          }),
        // The old header goes first, so that a crash leaves no header beside ROMs that it does not describe.
        commit: (header) =>
          attempt(() =>
            Effect.scoped(Effect.flatMap(open(), (file) => file.flush)).pipe(
              Effect.zipRight(fs.remove(headerPath, { force: true })),
              Effect.zipRight(fs.rename(nextPath, romsPath)),
              Effect.zipRight(writeHeader({ ...header, roms: count })),
              Effect.uninterruptible,
            ),
          ),
        keep: (header) => attempt(() => writeHeader(header)),
      } satisfies Writer
    })

    return { header, roms, rewrite }
  })

/** A listing that is read and never written, for a dry run or a full disk. */
export const readOnly = (file: ListingFile): ListingFile => ({
  ...file,
  rewrite: Effect.succeed({ append: () => Effect.void, commit: () => Effect.void, keep: () => Effect.void }),
})
