/** Moving a save or a save state, which is small enough to hold in memory but may cross a slow link. */

import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { RommClient } from "#client/RommClient"
import { RommConfig } from "#client/RommConfig"
import type { RommError } from "#client/RommError"
import * as Endpoint from "#http/Endpoint"
import { TimeoutError } from "#http/HttpError"
import type * as HttpResponse from "#http/HttpResponse"
import { collect, exactly } from "#storage/shared/Bytes"
import * as Limits from "#storage/shared/Limits"
import { Garbled, SaveTooLarge } from "../SaveError.js"

const limit = Limits.saveBytes

const slowestBytesPerSecond = 16 * 1024

const timeout = Effect.map(RommConfig, ({ defaults }) => Duration.decode(defaults.timeout ?? Limits.idleTimeout))

export const checkSize = (file: string, size: number): Effect.Effect<void, SaveTooLarge> =>
  size > limit ? new SaveTooLarge({ file, limit }) : Effect.void

/** Gives a request the usual timeout, and the time to send its body over a slow link. */
export const withTimeFor = <A>(
  request: Endpoint.Endpoint<A>,
  size: number,
): Effect.Effect<Endpoint.Endpoint<A>, never, RommConfig> =>
  Effect.map(timeout, (usual) =>
    Endpoint.timeout(request, Duration.sum(usual, Duration.seconds(size / slowestBytesPerSecond))),
  )

/** A file's bytes, if they have the size that is listed. */
export const fetchBytes = (
  request: Endpoint.Endpoint<HttpResponse.Streamed, Scope.Scope>,
  { file_name: file, file_size_bytes: size }: { readonly file_name: string; readonly file_size_bytes: number },
): Effect.Effect<Uint8Array, Garbled | SaveTooLarge | RommError, RommClient | RommConfig> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const idle = yield* timeout
    yield* checkSize(file, size)
    const { stream } = yield* romm.call(request)
    const moving = Stream.timeoutFail(stream, () => new TimeoutError({ request: file, timeout: idle }), idle)
    return yield* collect(exactly(moving, size, () => new Garbled({ file })))
  }).pipe(Effect.scoped)
