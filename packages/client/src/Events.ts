/** What the server announces over Socket.IO, apart from scans: who plays what, permissions, syncs and its log. */
import type { HttpClient } from "@effect/platform/HttpClient"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Schedule from "effect/Schedule"
import * as Stream from "effect/Stream"
import { NetworkError } from "#http/HttpError"
import * as Retry from "#http/Retry"
import type { ActivityEntry } from "./generated/Activity.js"
import type { LogEntry } from "./generated/System.js"
import * as Users from "./generated/Users.js"
import { makeDecode } from "./internal/decodeEvent.js"
import * as RommAuth from "./RommAuth.js"
import * as RommClient from "./RommClient.js"
import type { RommConfig } from "./RommConfig.js"
import type { RommError } from "./RommError.js"
import type { ScanError } from "./ScanError.js"
import { type Message, ScanSocket } from "./ScanSocket.js"
import { SignInError } from "./SignInError.js"
import { fixed } from "./shared/FixedCredentials.js"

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
export type Services = RommAuth.RommAuth | RommConfig | HttpClient | ScanSocket

// The socket knows its user only by a session. Without one it still gets what is sent to everyone.
const anyHeaders = RommAuth.session.pipe(
  Effect.catchIf(
    (error) => error._tag === "SignInError" && error.reason === "Unsupported",
    () => Effect.flatMap(RommAuth.RommAuth, ({ credentials }) => Effect.map(credentials, ({ headers }) => headers)),
  ),
)

// RomM accepts anyone's socket, and then just sends it no log.
const adminHeaders = Effect.gen(function* () {
  const headers = yield* RommAuth.session
  const romm = yield* Effect.provideService(RommClient.make, RommAuth.RommAuth, fixed("session", headers))
  if ((yield* romm.call(Users.me()))?.role === "admin") return headers
  const message = "RomM sends its log only to administrators. Sign in as one, or do without `logs`."
  return yield* new SignInError({ reason: "Forbidden", message })
})

const asNetworkError =
  (reason: NetworkError["reason"]) =>
  ({ message }: ScanError): NetworkError =>
    new NetworkError({ request: "Listening for events", reason, detail: message.replace(/\.$/, "") })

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
export const stream = (options: Options = {}): Stream.Stream<Event, RommError, Services> =>
  Effect.gen(function* () {
    const socket = yield* ScanSocket
    const retry = yield* Schedule.driver(options.retry ?? Retry.backoff({ times: Number.POSITIVE_INFINITY }))
    const decode = makeDecode()

    // One event that a newer server has changed must not end the others.
    const eventsOf = (message: Message): Stream.Stream<Event> => {
      const event = decode(message)
      if (event === undefined) return Stream.empty
      if (Either.isLeft(event)) return Stream.execute(Effect.logWarning(`Skipped an unreadable ${message[0]} event.`))
      return event.right._tag === "Log" && !options.logs ? Stream.empty : Stream.succeed(event.right)
    }

    const connection: Stream.Stream<Event, RommError, Services> = Effect.gen(function* () {
      const headers = yield* options.logs ? adminHeaders : anyHeaders
      const { messages } = yield* Effect.mapError(socket.connect(headers), asNetworkError("Connect"))
      yield* retry.reset
      const events = messages.pipe(Stream.mapError(asNetworkError("Dropped")), Stream.flatMap(eventsOf))
      return Stream.concat(Stream.succeed<Event>({ _tag: "Connected" }), events)
    }).pipe(Stream.unwrapScoped)

    const gap = (error: RommError): Stream.Stream<Event, RommError> =>
      Stream.concat(
        Stream.succeed<Event>({ _tag: "Disconnected", error }),
        Stream.execute(Effect.mapError(retry.next(error), () => error)),
      )

    return connection.pipe(
      Stream.catchAll((error) => (Retry.isTransient(error) ? gap(error) : Stream.fail(error))),
      Stream.forever,
    )
  }).pipe(Stream.unwrap)
