/** The record that makes a partial file resumable. docs/downloads.md describes the format. */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import { Disk } from "#storage/shared/Disk"
import * as Limits from "#storage/shared/Limits"
import { extent } from "../ranges.js"
import type { Coverage } from "../transfer/events.js"
import type { SideFiles } from "./sideFiles.js"

/** What a partial file holds, and from where. */
export interface PartialRecord extends Coverage {
  readonly source: string
}

const Text = Schema.optional(Schema.String.pipe(Schema.pattern(/^[ -~\x80-\xff]*$/)))

const Stored = Schema.parseJson(
  Schema.Struct({
    version: Schema.Literal(1),
    source: Schema.String,
    validators: Schema.Struct({ etag: Text, lastModified: Text, total: Schema.optional(Schema.NonNegativeInt) }).pipe(
      Schema.propertySignature,
      Schema.fromKey("edition"),
    ),
    ranges: Schema.Array(Schema.Tuple(Schema.NonNegativeInt, Schema.NonNegativeInt)),
    guessed: Schema.Boolean,
  }),
)

export const format = ({ source, validators, ranges, guessed }: PartialRecord): string =>
  `${JSON.stringify({ version: 1, source, edition: validators, ranges, guessed })}\n`

/** Whether a record is in order, and can describe a partial file of this length. */
const fits = ({ ranges, validators }: PartialRecord, length: number): boolean =>
  ranges.every(([start, end], index) => start < end && start > (ranges[index - 1]?.[1] ?? -1)) &&
  extent(ranges) <= length &&
  length <= (validators.total ?? Infinity)

/** The stored record. It is `unusable` if torn, of another version, or at odds with the partial file. */
export const load: (
  files: SideFiles,
) => Effect.Effect<PartialRecord | "absent" | "unusable", PlatformError, Disk | FileSystem> = Effect.fnUntraced(
  function* (files) {
    const { stat } = yield* Disk
    const stored = yield* stat(files.record)
    if (stored === undefined) return "absent"
    const partial = yield* stat(files.partial)
    if (!partial?.isFile || stored.size > Limits.sideFileBytes) return "unusable"
    // A kill while the file was published leaves it under both names, and writing to one would change the other.
    if ((partial.links ?? 1) > 1) return "unusable"
    const fs = yield* FileSystem
    return Schema.decodeUnknownOption(Stored)(yield* fs.readFileString(files.record)).pipe(
      Option.filter((record) => fits(record, partial.size)),
      Option.getOrElse(() => "unusable" as const),
    )
  },
)
