import { Readable } from "node:stream"
import type * as HttpBody from "@effect/platform/HttpBody"
import * as HttpClient from "@effect/platform/HttpClient"
import * as HttpClientError from "@effect/platform/HttpClientError"
import type * as HttpClientRequest from "@effect/platform/HttpClientRequest"
import * as NodeStream from "@effect/platform-node/NodeStream"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { currentTuning } from "#http/internal/tuning"
import type { Connection } from "#http/RequestOptions"
import { type Control, type Listener, type Outgoing, sendExpecting, sendPooled } from "./exchange.js"
import { Inbox } from "./inbox.js"
import type { Pools } from "./pools.js"
import { NodeResponse } from "./response.js"
import { coded } from "./route.js"

const bodyOf = (body: HttpBody.HttpBody): Effect.Effect<Outgoing["body"]> => {
  switch (body._tag) {
    case "Empty":
      return Effect.succeed(null)
    case "Stream":
      return NodeStream.toReadable(body.stream)
    // Bodies that only plain HttpClient users send. undici takes them as they are.
    case "FormData":
      return Effect.succeed(body.formData as never)
    default:
      return Effect.succeed(body.body as Uint8Array)
  }
}

/** Waits for the response's headers. Its body goes on into an Inbox until it ends or `signal` aborts. */
const receive = (
  request: HttpClientRequest.HttpClientRequest,
  body: Outgoing["body"],
  signal: AbortSignal,
  send: (listener: Listener) => Control,
): Effect.Effect<NodeResponse, unknown> =>
  Effect.async((resume) => {
    const inbox = new Inbox<unknown>(() => control.resume())
    let missing = 0
    const finish = (error: Option.Option<unknown>) => {
      if (body instanceof Readable) body.destroy()
      inbox.close(error)
    }
    const onError = (error: unknown) => {
      finish(Option.some(error))
      resume(Effect.fail(error))
    }
    const control = send({
      onResponse: (status, headers) => {
        if (request.method !== "HEAD" && status !== 204 && status !== 304) missing = Number(headers["content-length"])
        resume(Effect.succeed(new NodeResponse(request, status, headers, inbox)))
      },
      onData: (part) => {
        missing -= part.length
        return inbox.push(part)
      },
      // An HTTP/2 stream that is reset can look as if it had ended.
      onEnd: () => (missing > 0 ? onError(coded("ECONNRESET", "the body was cut short")) : finish(Option.none())),
      onError,
    })
    const abort = () => {
      if (inbox.closed) return
      const reason = coded("ECONNABORTED", "the response was released before it was read")
      onError(reason)
      control.abort(reason)
    }
    if (signal.aborted) abort()
    else if (!inbox.closed) signal.addEventListener("abort", abort)
  })

/** An `HttpClient` over pools. A request's own connection options outrank `defaults`. */
export const makeClient = (pools: Pools, defaults: Connection): HttpClient.HttpClient =>
  HttpClient.make((request, url, signal, fiber) => {
    const tuning = fiber.getFiberRef(currentTuning)
    if (tuning !== undefined) tuning.applied = true
    const own = tuning?.connection
    const connection: Connection = {
      http2: own?.http2 ?? defaults.http2,
      connectTo: own?.connectTo,
      ca: own?.ca ?? defaults.ca,
      clientCertificate: own?.clientCertificate ?? defaults.clientCertificate,
      insecure: own?.insecure ?? defaults.insecure,
    }
    const expecting = own?.expectContinue === true && request.body._tag !== "Empty"
    const alone = expecting && connection.http2 !== "force"
    // Large bodies move faster on connections of their own than within one HTTP/2 connection's flow control.
    const http2 = alone ? "off" : (connection.http2 ?? (tuning?.bulk ? "avoid" : "negotiate"))

    return pools(url, connection, http2).pipe(
      Effect.flatMap(({ route, dial, pool }) =>
        Effect.flatMap(bodyOf(request.body), (body) => {
          const outgoing = {
            origin: url.origin,
            method: request.method,
            path: (route.forwarded ? url.origin : "") + url.pathname + url.search,
            headers: { host: url.host, ...(route.forwarded && route.proxy?.headers), ...request.headers },
            body,
          }
          return receive(request, body, signal, (listener) =>
            alone ? sendExpecting(dial, outgoing, listener) : sendPooled(pool, outgoing, expecting, listener),
          )
        }),
      ),
      Effect.mapError((cause) => new HttpClientError.RequestError({ request, reason: "Transport", cause })),
    )
  })
