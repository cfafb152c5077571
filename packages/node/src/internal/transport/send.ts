/** Sends one request on a pool, and turns its callbacks into an Effect. */
import { Readable } from "node:stream"
import type * as HttpBody from "@effect/platform/HttpBody"
import * as NodeStream from "@effect/platform-node/NodeStream"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type { Connection } from "#http/RequestOptions"
import type { Request, SendOptions } from "#http/shared/Transport"
import { ChunkBuffer } from "./chunkBuffer.js"
import type { Pools } from "./pools.js"
import { TransportResponse } from "./response.js"
import { errorWithCode, proxyError, withDefaults } from "./route.js"
import type { OutgoingRequest, Sender } from "./sender.js"

/** Sends one request, and waits for its response's headers. */
export type Send = (request: Request, url: URL, sendOptions: SendOptions) => Effect.Effect<TransportResponse, unknown>

type Encoded = readonly [body: OutgoingRequest["body"], headers?: OutgoingRequest["headers"]]

const encode = (body: HttpBody.HttpBody): Effect.Effect<Encoded, unknown> => {
  switch (body._tag) {
    case "Empty":
      return Effect.succeed([null])
    case "Stream": {
      const headers = body.contentLength === undefined ? {} : { "content-length": String(body.contentLength) }
      return Effect.map(NodeStream.toReadable(body.stream), (readable) => [readable, headers])
    }
    // undici takes only its own FormData class, so the platform encodes this one.
    case "FormData":
      return Effect.tryPromise(async (): Promise<Encoded> => {
        const form = new Response(body.formData)
        const bytes = new Uint8Array(await form.arrayBuffer())
        return [bytes, { ...Object.fromEntries(form.headers), "content-length": String(bytes.length) }]
      })
    case "Uint8Array":
      return Effect.succeed([body.body, { "content-length": String(body.body.length) }])
    default:
      // A Raw body is by definition whatever the transport takes.
      return Effect.succeed([body.body as Uint8Array])
  }
}

/** Sends a request and waits for the headers. The body then fills a `ChunkBuffer` until it ends or is aborted. */
const receive = (
  sender: Sender,
  request: OutgoingRequest,
  sendOptions: SendOptions,
): Effect.Effect<TransportResponse, unknown> =>
  Effect.async((resume) => {
    const { method, body } = request
    const chunks = new ChunkBuffer<unknown>(() => control.resume())
    let missing = 0
    const finish = (error: Option.Option<unknown>) => {
      if (body instanceof Readable) body.destroy()
      chunks.close(error)
    }
    const onError = (error: unknown) => {
      finish(Option.some(error))
      resume(Effect.fail(error))
    }
    const control = sender.send(request, {
      onResponse: (status, headers) => {
        if (method !== "HEAD" && status !== 204 && status !== 304) missing = Number(headers["content-length"])
        resume(Effect.succeed(new TransportResponse(status, headers, chunks)))
      },
      onData: (part) => {
        missing -= part.length
        // Never pause at the last byte: if the server then closes the connection, undici reports it as dropped.
        return chunks.push(part) || missing === 0
      },
      // An HTTP/2 stream that is reset can look as if it had ended.
      onEnd: () =>
        missing > 0 ? onError(errorWithCode("ECONNRESET", "the body was cut short")) : finish(Option.none()),
      onError,
    })
    sendOptions.onStart(() => {
      if (chunks.closed) return
      const reason = errorWithCode("ECONNABORTED", "the response was released before it was read")
      onError(reason)
      control.abort(reason)
    })
  })

/** Sends over pools. A request's own connection options outrank `defaults`. */
export const makeSend =
  (pools: Pools, defaults: Connection): Send =>
  (request, url, sendOptions) => {
    const connection = withDefaults(sendOptions.connection, defaults)
    const expectContinue = sendOptions.connection.expectContinue === true && request.body._tag !== "Empty"
    // Large bodies move faster on connections of their own than within one HTTP/2 connection's flow control.
    // Expect: 100-continue avoids HTTP/2 too, because nginx never sends "100 Continue" over it.
    const http2 = connection.http2 ?? (sendOptions.streaming || expectContinue ? "avoid" : "negotiate")

    return Effect.flatMap(pools(url, connection, http2), (pool) =>
      Effect.flatMap(encode(request.body), ([body, bodyHeaders]) => {
        const { forwarded, proxy } = pool.route
        const path = (forwarded ? url.origin : "") + url.pathname + url.search
        const headers = { host: url.host, ...(forwarded && proxy?.headers), ...bodyHeaders, ...request.headers }
        const response = receive(pool, { method: request.method, path, headers, body, expectContinue }, sendOptions)
        return forwarded
          ? Effect.filterOrFail(
              response,
              ({ status }) => status !== 407,
              () => proxyError("it answered 407"),
            )
          : response
      }),
    )
  }
