/** Reads Socket.IO messages as events. Pure. */
import * as Either from "effect/Either"
import type { ParseError } from "effect/ParseResult"
import * as Schema from "effect/Schema"
import type { ServerEvent } from "../Events.js"
import { ActivityEntry } from "../generated/Activity.js"
import { LogEntry } from "../generated/System.js"
import type { Message } from "../ScanSocket.js"

type Decoded = Either.Either<ServerEvent, ParseError>

const tagged =
  <const Tag extends string, A, I>(_tag: Tag, schema: Schema.Schema<A, I>) =>
  (data: unknown) =>
    Either.map(Schema.decodeUnknownEither(schema)(data), (fields) => ({ ...fields, _tag }))

/** Makes the function that gives a message's event, or `undefined` for a message of another name. */
export const makeDecode = (): ((message: Message) => Decoded | undefined) => {
  const { Int, NullOr, String: Text, Struct } = Schema
  const sync = { device_id: Text, session_id: Int }
  const counted = { ...sync, operations_completed: Int }
  const updated = tagged("ActivityUpdated", Struct({ activity: ActivityEntry }))
  const log = tagged("Log", Struct({ entry: LogEntry }))

  const byName = new Map<string, (data: unknown) => Decoded>([
    ["activity:update", (activity) => updated({ activity })],
    ["activity:clear", tagged("ActivityCleared", Struct({ user_id: Int, device_id: Text, rom_id: Int }))],
    ["permissions:changed", tagged("PermissionsChanged", Struct({ user_id: Int }))],
    ["logs:entry", (entry) => log({ entry })],
    ["sync:started", tagged("SyncStarted", Struct({ ...sync, sync_mode: Text }))],
    [
      "sync:progress",
      tagged("SyncProgress", Struct({ ...counted, operations_planned: Int, current_file: NullOr(Text) })),
    ],
    ["sync:conflict", tagged("SyncConflict", Struct({ ...sync, file_name: Text, rom_id: Int, reason: Text }))],
    ["sync:completed", tagged("SyncCompleted", Struct({ ...counted, operations_failed: Int }))],
    ["sync:error", tagged("SyncFailed", Struct({ ...sync, error: Text }))],
  ])
  return ([name, data]) => byName.get(name)?.(data)
}
