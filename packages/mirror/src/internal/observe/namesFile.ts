/** The unselected names that a quick mirror keeps, so that it need not search its platforms for them on each run. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import { RommClient } from "#client/RommClient"
import { stampOfPlatforms } from "#library/shared/Changes"
import type { RememberNames } from "#library/shared/NameCollisions"
import { Disk } from "#storage/shared/Disk"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import * as Limits from "#storage/shared/Limits"

const format = { format: "romm-effect/names", version: 1 } as const

const decode = Schema.decodeUnknown(
  Schema.parseJson(
    Schema.Struct({
      format: Schema.Literal(format.format),
      version: Schema.Literal(format.version),
      key: Schema.String,
      paths: Schema.Array(Schema.Array(Schema.String)),
    }),
  ),
)

/** The names of a server in a folder. It is only a cache: one that cannot be read or written costs the searches. */
export const makeNamesFile = (
  directory: string,
  server: string,
  mayWrite: boolean,
): Effect.Effect<RememberNames, never, Disk | FileSystem | Path | RommClient> =>
  Effect.gen(function* () {
    const disk = yield* Disk
    const fs = yield* FileSystem
    const romm = yield* RommClient
    const file = (yield* Path).join(directory, ".romm", `listing-${fingerprint32(server)}.names`)
    const read = disk.stat(file).pipe(
      Effect.filterOrFail((info) => info?.isFile === true && info.size <= Limits.journalBytes),
      Effect.zipRight(fs.readFileString(file)),
      Effect.flatMap(decode),
      Effect.option,
    )

    return (platforms, question, ask) =>
      Effect.gen(function* () {
        // The stamp is taken first, so that a change during the searches shows on the next run.
        const stamp = yield* stampOfPlatforms(romm, platforms)
        if (stamp === undefined) return yield* ask
        const key = `${fingerprint32(question)} ${stamp}`
        const stored = Option.filter(yield* read, (stored) => stored.key === key)
        if (Option.isSome(stored)) return stored.value.paths
        const paths = yield* ask
        const text = JSON.stringify({ ...format, key, paths })
        if (mayWrite) yield* Effect.ignore(disk.writeAtomic(file, text, { temporary: `${file}.tmp` }))
        return paths
      })
  })
