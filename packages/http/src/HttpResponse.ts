/** Responses, after redirects and decompression. */
import type * as Headers from "@effect/platform/Headers"
import * as Option from "effect/Option"
import type * as Stream from "effect/Stream"
import type { RequestError } from "./HttpError.js"
import { offeredName, safeName } from "./internal/fileName.js"

/** What precedes the body. */
export interface Head {
  readonly status: number
  /** As sent, except that a decompressed body has no `content-length`. */
  readonly headers: Headers.Headers
  /** The address that answered, less its user name and any query that the endpoint did not declare. Safe to log. */
  readonly url: string
}

/** A response whose body has been read. */
export interface Buffered extends Head {
  readonly bytes: Uint8Array
  readonly text: string
  /** The cookies that it set, by name. */
  readonly cookies: Readonly<Record<string, string>>
}

/** A response whose body can be read once, while its Scope is open. */
export interface Streamed extends Head {
  /** Fails if the connection ends before the body does. */
  readonly stream: Stream.Stream<Uint8Array, RequestError>
}

/** The file name that `Content-Disposition` offers, made into one path segment that any file system can hold. */
export const fileName = (self: Pick<Head, "headers">): Option.Option<string> =>
  Option.fromNullable(self.headers["content-disposition"]).pipe(
    Option.flatMapNullable(offeredName),
    Option.flatMapNullable(safeName),
  )
