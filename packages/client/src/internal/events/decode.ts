/** Reads Socket.IO messages as events. Pure. */
import * as Either from "effect/Either"
import type { ParseError } from "effect/ParseResult"
import * as Schema from "effect/Schema"
import type { ServerEvent } from "../../Events.js"
import { ActivityEntry } from "../../generated/Activity.js"
import { LogEntry } from "../../generated/System.js"
import type { Message } from "../../ScanSocket.js"

type Decoded = Either.Either<ServerEvent, ParseError>

const tagged = <const Tag extends string, A, I>(_tag: Tag, schema: Schema.Schema<A, I>, data: unknown) =>
  Either.map(Schema.decodeUnknownEither(schema)(data), (fields) => ({ ...fields, _tag }))

/** Makes the function that gives a message's event, or `undefined` for a message of another name. */
export const makeDecode = (): ((message: Message) => Decoded | undefined) => {
  const { Int, NullOr, String: Text, Struct } = Schema
  const sync = { device_id: Text, session_id: Int }
  const Updated = Struct({ activity: ActivityEntry })
  const Cleared = Struct({ user_id: Int, device_id: Text, rom_id: Int })
  const Permissions = Struct({ user_id: Int })
  const Log = Struct({ entry: LogEntry })
  const Started = Struct({ ...sync, sync_mode: Text })
  const Progress = Struct({ ...sync, operations_completed: Int, operations_planned: Int, current_file: NullOr(Text) })
  const Conflict = Struct({ ...sync, file_name: Text, rom_id: Int, reason: Text })
  const Completed = Struct({ ...sync, operations_completed: Int, operations_failed: Int })
  const Failed = Struct({ ...sync, error: Text })

  const byName = new Map<string, (data: unknown) => Decoded>([
    ["activity:update", (activity) => tagged("ActivityUpdated", Updated, { activity })],
    ["activity:clear", (data) => tagged("ActivityCleared", Cleared, data)],
    ["permissions:changed", (data) => tagged("PermissionsChanged", Permissions, data)],
    ["logs:entry", (entry) => tagged("Log", Log, { entry })],
    ["sync:started", (data) => tagged("SyncStarted", Started, data)],
    ["sync:progress", (data) => tagged("SyncProgress", Progress, data)],
    ["sync:conflict", (data) => tagged("SyncConflict", Conflict, data)],
    ["sync:completed", (data) => tagged("SyncCompleted", Completed, data)],
    ["sync:error", (data) => tagged("SyncFailed", Failed, data)],
  ])
  return ([name, data]) => byName.get(name)?.(data)
}
