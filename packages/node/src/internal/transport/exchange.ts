import * as Http from "node:http"
import { Readable } from "node:stream"
import type * as Undici from "undici"
import type { Dial } from "./dial.js"

/** A request, ready for a socket. */
export interface Outgoing {
  readonly origin: string
  readonly method: string
  readonly path: string
  readonly headers: Readonly<Record<string, string>>
  readonly body: string | Uint8Array | Readable | null
}

/** Response headers, as Node and undici give them. */
export type IncomingHeaders = Readonly<Record<string, string | Array<string> | undefined>>

/** What happens to a request. It finishes with `onEnd` or `onError`. */
export interface Listener {
  readonly onResponse: (status: number, headers: IncomingHeaders) => void
  /** `false` pauses the socket until `resume`. */
  readonly onData: (part: Uint8Array) => boolean
  readonly onEnd: () => void
  readonly onError: (error: unknown) => void
}

/** A request in flight. */
export interface Control {
  readonly resume: () => void
  readonly abort: (reason: Error) => void
}

// undici starts to read a Readable before the server has said to go on; it leaves an iterable alone.
async function* untouched(body: Readable): AsyncIterable<Uint8Array> {
  yield* body
}

/** Sends a request on a pooled connection. undici can wait for "100 Continue" only on HTTP/2. */
export const sendPooled = (
  pool: Undici.Dispatcher,
  request: Outgoing,
  expectContinue: boolean,
  listener: Listener,
): Control => {
  let controller: Undici.Dispatcher.DispatchController | undefined
  let aborted: Error | undefined
  const body = expectContinue && request.body instanceof Readable ? (untouched(request.body) as Readable) : request.body
  pool.dispatch(
    { ...request, body, expectContinue },
    {
      onRequestStart: (started) => {
        controller = started
        if (aborted) started.abort(aborted)
      },
      onResponseStart: (_, status, headers) => {
        if (status >= 200) listener.onResponse(status, headers)
      },
      onResponseData: (control, part) => {
        if (!listener.onData(part)) control.pause()
      },
      onResponseEnd: listener.onEnd,
      onResponseError: (_, error) => listener.onError(error),
    },
  )
  return {
    resume: () => controller?.resume(),
    abort: (reason) => {
      aborted = reason
      controller?.abort(reason)
    },
  }
}

// A server need not answer an expectation (RFC 9110, section 10.1.1). curl waits as long.
const continueWait = 1000

/** Sends an HTTP/1.1 request with `Expect: 100-continue` on a connection of its own. */
export const sendExpecting = (dial: Dial, { method, path, headers, body }: Outgoing, listener: Listener): Control => {
  const length = body instanceof Readable || body === null ? {} : { "content-length": Buffer.byteLength(body) }
  const framing =
    "content-length" in headers || "content-length" in length ? length : { "transfer-encoding": "chunked" }
  const request = Http.request({
    method,
    path,
    headers: { ...headers, ...framing, expect: "100-continue" },
    createConnection: (_, callback) => {
      dial().then(
        (socket) => callback(null, socket),
        (error) => listener.onError(error),
      )
      return undefined
    },
  })
  let response: Http.IncomingMessage | undefined
  let waiting: NodeJS.Timeout | undefined
  const stopWaiting = () => {
    clearTimeout(waiting)
    request.off("continue", sendBody)
  }
  const sendBody = () => {
    stopWaiting()
    if (body instanceof Readable) body.on("error", (error) => request.destroy(error)).pipe(request)
    else request.end(body)
  }
  request
    .once("socket", () => {
      waiting = setTimeout(sendBody, continueWait)
    })
    .on("continue", sendBody)
    .on("close", stopWaiting)
    .on("error", listener.onError)
    .on("response", (incoming) => {
      stopWaiting()
      response = incoming
      listener.onResponse(incoming.statusCode ?? 0, incoming.headers)
      incoming
        .on("data", (part: Uint8Array) => listener.onData(part) || incoming.pause())
        .on("error", listener.onError)
        .on("end", () => {
          listener.onEnd()
          request.destroy()
        })
    })
  return { resume: () => response?.resume(), abort: (reason) => request.destroy(reason) }
}
