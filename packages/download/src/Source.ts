/** Where a download's bytes come from. */
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type * as Stream from "effect/Stream"

/** Something that answers HTTP requests for one file. */
export interface Source<out R = never> {
  /** Names the file in errors and in resume state: the same in every run, another for another file, and no secret. */
  readonly id: string
  /** Sends one request with these extra headers. Any status is a success; the scope's end releases the socket. */
  readonly open: (headers: Readonly<Record<string, string>>) => Effect.Effect<Response, Failure, R | Scope.Scope>
}

/** An answer whose body has not been read. */
export interface Response {
  readonly status: number
  /** By lower-case name, as the server sent them. */
  readonly headers: Readonly<Record<string, string | undefined>>
  /** The body, with any `Content-Encoding` undone. */
  readonly stream: Stream.Stream<Uint8Array, Failure>
}

/** Any error. Those of the network are retried; any other ends the download, as the `cause` of a `TransferFailed`. */
export interface Failure {
  readonly message: string
}
