import * as Http from "node:http"
import { Readable, type Writable } from "node:stream"
import type * as Undici from "undici"
import type { Dial } from "./dial.js"

/** A request, ready for a socket. */
export interface Outgoing {
  readonly method: string
  readonly path: string
  readonly headers: Readonly<Record<string, string>>
  readonly body: string | Uint8Array | Readable | null
  readonly expectContinue: boolean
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

/** Connections to one origin. */
export interface Sender {
  readonly send: (request: Outgoing, listener: Listener) => Control
  /** Closes each connection once its requests are done. */
  readonly close: () => void
}

/** A request that starts once `ready` has resolved, unless it was abandoned. */
export const deferred = (ready: Promise<void>, start: () => Control, listener: Listener): Control => {
  let control: Control | undefined
  let abandoned = false
  ready
    .then(() => {
      if (!abandoned) control = start()
    })
    .catch(listener.onError)
  return {
    resume: () => control?.resume(),
    abort: (reason) => {
      abandoned = true
      control?.abort(reason)
    },
  }
}

/** Sends an HTTP/1.1 request on a pooled connection. undici cannot wait there for "100 Continue". */
export const sendPooled = (
  pool: Undici.Dispatcher,
  { method, path, headers, body }: Outgoing,
  listener: Listener,
): Control => {
  let controller: Undici.Dispatcher.DispatchController | undefined
  let aborted: Error | undefined
  pool.dispatch(
    { method, path, headers, body },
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

/** Writes a body and ends the request, or destroys the request if the body fails. */
export const writeBody = (request: Writable, body: Outgoing["body"]): void => {
  if (body instanceof Readable) body.on("error", (error) => request.destroy(error)).pipe(request)
  else request.end(body)
}

/** Writes a body when the server says to go on, and never once it has answered. The result starts the wait for its word. */
export const holdBack = (request: Writable, body: Outgoing["body"]): (() => void) => {
  let waiting: NodeJS.Timeout | undefined
  const stop = () => {
    clearTimeout(waiting)
    request.off("continue", go)
  }
  const go = () => {
    stop()
    writeBody(request, body)
  }
  request.on("continue", go).on("response", stop).on("close", stop)
  return () => {
    waiting = setTimeout(go, continueWait)
  }
}

/** Sends an HTTP/1.1 request with `Expect: 100-continue` on a connection of its own. */
export const sendExpecting = (dial: Dial, { method, path, headers, body }: Outgoing, listener: Listener): Control => {
  const request = Http.request({
    method,
    path,
    headers: {
      ...headers,
      ...(!("content-length" in headers) && { "transfer-encoding": "chunked" }),
      expect: "100-continue",
    },
    createConnection: (_, callback) => {
      dial().then(
        (socket) => callback(null, socket),
        (error) => listener.onError(error),
      )
      return undefined
    },
  })
  let response: Http.IncomingMessage | undefined
  request
    .once("socket", holdBack(request, body))
    .on("error", listener.onError)
    .on("response", (incoming) => {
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
