/** The scan's messages as events. */
import * as Either from "effect/Either"
import * as Schema from "effect/Schema"
import { ScanStats } from "../../generated/Tasks.js"
import type { Event } from "../../Scan.js"
import { ScanError } from "../../ScanError.js"
import type { Message } from "../../ScanSocket.js"
import { tolerant, tolerantly } from "../prelude.js"

const Platform = tolerant(
  [],
  Schema.Struct({
    id: Schema.Number,
    slug: Schema.String,
    fs_slug: Schema.String,
    display_name: Schema.String,
    is_identified: Schema.Boolean,
    unreadable_fields: Schema.optional(Schema.Array(Schema.String)),
  }),
)

const Rom = tolerant(
  [],
  Schema.Struct({
    id: Schema.Number,
    name: Schema.NullOr(Schema.String),
    fs_name: Schema.String,
    fs_path: Schema.optional(Schema.String),
    fs_size_bytes: Schema.Number,
    platform_id: Schema.Number,
    platform_fs_slug: Schema.String,
    is_identified: Schema.Boolean,
    is_identifying: Schema.Boolean,
    unreadable_fields: Schema.optional(Schema.Array(Schema.String)),
  }),
)

export const busy = (): ScanError => {
  const remedy = "Follow it, or stop it first."
  return new ScanError({ reason: "Busy", remedy, message: `A scan is already under way. ${remedy}` })
}

const refusal = (reason: string): ScanError => {
  if (/already (in progress|running|queued)|still stopping/i.test(reason)) return busy()
  const remedy = /not authorized/i.test(reason) ? "Sign in as an administrator." : "The server's log says more."
  const message = `The server did not finish the scan: ${reason.slice(0, 1000).replace(/\.?\s*$/, "")}. ${remedy}`
  return new ScanError({ reason: "Failed", message })
}

/** Whether the server says no more of a scan after this. */
export const isLast = ([name]: Message): boolean => name === "scan:done" || name === "scan:done_ko"

/** Whether a message is about a scan. The same socket carries logs and play sessions. */
export const isOfScan = ([name]: Message): boolean => name.startsWith("scan:")

/** The event of a message, or `undefined` for one that a newer server has added. */
export const eventOf = ([name, data]: Message): Either.Either<Event | undefined, ScanError> => {
  const decode = <A, I>(schema: Schema.Schema<A, I>, toEvent: (value: A) => Event) =>
    Either.mapBoth(Schema.decodeUnknownEither(tolerantly(schema))(data), {
      onRight: toEvent,
      onLeft: (cause) =>
        new ScanError({
          reason: "Unreadable",
          message: `Cannot read the server's ${name} event. Upgrade romm-effect.`,
          cause,
        }),
    })
  switch (name) {
    case "scan:scanning_platform":
      return decode(Platform, (platform) => ({ _tag: "Platform", platform }))
    case "scan:scanning_rom":
      return decode(Rom, (rom) => ({ _tag: "Rom", rom }))
    case "scan:update_stats":
      return decode(ScanStats, (stats) => ({ _tag: "Progress", stats }))
    case "scan:done":
      return decode(ScanStats, (stats) => ({ _tag: "Done", stats }))
    case "scan:done_ko":
      return Either.left(refusal(typeof data === "string" && data !== "" ? data : "it gave no reason"))
    default:
      return Either.right(undefined)
  }
}
