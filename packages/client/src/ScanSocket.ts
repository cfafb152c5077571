/** The server's Socket.IO connection, which `Scan` and `Events` need and `HttpClient` cannot give. */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type * as Stream from "effect/Stream"
import type { ScanError } from "./ScanError.js"

/** The socket service. `NodeScanSocket.layer` provides it, and so does `NodeRomm.layer`. */
export class ScanSocket extends Context.Tag("romm-effect/ScanSocket")<ScanSocket, Service>() {}

/** The operations of {@link ScanSocket}. */
export interface Service {
  /** Connects to the configured server with these credentials, until the scope closes. */
  readonly connect: (
    headers: Readonly<Record<string, Redacted.Redacted<string>>>,
  ) => Effect.Effect<Connection, ScanError, Scope.Scope>
}

/** An open connection. */
export interface Connection {
  readonly emit: (name: string, ...data: ReadonlyArray<unknown>) => Effect.Effect<void>
  /** Every event since it opened, for one reader. Fails when the connection is lost, which is never made again. */
  readonly messages: Stream.Stream<Message, ScanError>
}

/** An event's name, and its first argument. */
export type Message = readonly [name: string, data: unknown]
