/** What the server announces over Socket.IO, apart from scans: who plays what, permissions, syncs and its log. */
import type { HttpClient } from "@effect/platform/HttpClient"
import type * as Schedule from "effect/Schedule"
import type * as Stream from "effect/Stream"
import type { ActivityEntry } from "./generated/Activity.js"
import type { LogEntry } from "./generated/System.js"
import { listen } from "./internal/events/listen.js"
import type { RommAuth } from "./RommAuth.js"
import type { RommConfig } from "./RommConfig.js"
import type { RommError } from "./RommError.js"
import type { ScanSocket } from "./ScanSocket.js"

/** Everything that {@link stream} emits. */
export type Event = ConnectionEvent | ServerEvent

/** What happens to the connection. The server replays nothing, so after `Connected`, read anew what you show. */
export type ConnectionEvent =
  | { readonly _tag: "Connected" }
  /** The connection was lost, or could not be made. */
  | { readonly _tag: "Disconnected"; readonly error: RommError }

/** What the server sends. docs/events.md says who receives which. */
export type ServerEvent =
  /** Someone started a game, or is still playing it. */
  | { readonly _tag: "ActivityUpdated"; readonly activity: ActivityEntry }
  | { readonly _tag: "ActivityCleared"; readonly user_id: number; readonly device_id: string; readonly rom_id: number }
  /** What this user, who may be anyone, is allowed has changed. */
  | { readonly _tag: "PermissionsChanged"; readonly user_id: number }
  | { readonly _tag: "Log"; readonly entry: LogEntry }
  | SyncEvent

/** The progress of a sync that the server runs itself, from a watched folder or over SSH. */
export type SyncEvent = { readonly device_id: string; readonly session_id: number } & (
  | { readonly _tag: "SyncStarted"; readonly sync_mode: string }
  | {
      readonly _tag: "SyncProgress"
      readonly operations_completed: number
      readonly operations_planned: number
      readonly current_file: string | null
    }
  | { readonly _tag: "SyncConflict"; readonly file_name: string; readonly rom_id: number; readonly reason: string }
  | { readonly _tag: "SyncCompleted"; readonly operations_completed: number; readonly operations_failed: number }
  | { readonly _tag: "SyncFailed"; readonly error: string }
)

/** What to listen to, and for how long to keep trying. */
export interface Options {
  /** Also the server's log, which takes an administrator's username and password. Default: false. */
  readonly logs?: boolean | undefined
  /** The waits before connecting again, which start afresh after each connection. Default: up to 30 seconds, forever. */
  readonly retry?: Schedule.Schedule<unknown, RommError> | undefined
}

/** The services that listening needs. `NodeRomm.layer` provides them all. */
export type Services = RommAuth | RommConfig | HttpClient | ScanSocket

/**
 * The server's events, for as long as the Stream is run. It connects again whenever the connection is lost, and fails
 * only if signing in is refused or `retry` is spent.
 *
 * @example
 * import { Effect, Stream } from "effect"
 * import { Events } from "romm-effect"
 *
 * const announce = Events.stream().pipe(
 *   Stream.filter((event) => event._tag === "ActivityUpdated"),
 *   Stream.runForEach(({ activity }) => Effect.log(`${activity.username} plays ${activity.rom_name}`)),
 * )
 */
export const stream = (options: Options = {}): Stream.Stream<Event, RommError, Services> => listen(options)
