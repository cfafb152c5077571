/** The response that the transport gives. */
import * as Cookies from "@effect/platform/Cookies"
import * as Headers from "@effect/platform/Headers"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import type { Response } from "#http/shared/Transport"
import { ByteCollector } from "#storage/shared/Bytes"
import type { ChunkBuffer } from "./chunkBuffer.js"
import type { IncomingHeaders } from "./sender.js"

/** A response whose body can be read once, from a `ChunkBuffer`. */
export class TransportResponse implements Response {
  readonly headers: Headers.Headers

  constructor(
    readonly status: number,
    private readonly incoming: IncomingHeaders,
    private readonly chunks: ChunkBuffer<unknown>,
  ) {
    this.headers = Headers.fromInput(incoming)
  }

  get cookies(): Cookies.Cookies {
    return Cookies.fromSetCookie(this.incoming["set-cookie"] ?? [])
  }

  get stream(): Stream.Stream<Uint8Array, unknown> {
    return Stream.repeatEffectChunkOption(this.chunks.take)
  }

  get arrayBuffer(): Effect.Effect<ArrayBuffer, unknown> {
    const collector = new ByteCollector()
    const read: Effect.Effect<ArrayBuffer, unknown> = Effect.matchEffect(this.chunks.take, {
      onSuccess: (chunk) => {
        for (const part of chunk) collector.push(part)
        return read
      },
      onFailure: (error) =>
        Option.isSome(error) ? Effect.fail(error.value) : Effect.succeed(collector.toBytes().buffer),
    })
    return read
  }
}
