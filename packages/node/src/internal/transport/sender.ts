/** What the HTTP/1.1 and HTTP/2 senders share: their interface, and writing a request body. */
import { Readable, type Writable } from "node:stream"

/** A request, ready for a socket. */
export interface OutgoingRequest {
  readonly method: string
  readonly path: string
  readonly headers: Readonly<Record<string, string>>
  readonly body: string | Uint8Array | Readable | null
  readonly expectContinue: boolean
}

/** Response headers, as Node and undici give them. */
export type IncomingHeaders = Readonly<Record<string, string | Array<string> | undefined>>

/** Callbacks for a request's response. The last call is `onEnd` or `onError`. */
export interface ResponseListener {
  readonly onResponse: (status: number, headers: IncomingHeaders) => void
  /** `false` pauses the socket until `resume`. */
  readonly onData: (part: Uint8Array) => boolean
  readonly onEnd: () => void
  readonly onError: (error: unknown) => void
}

export interface RequestControl {
  readonly resume: () => void
  readonly abort: (reason: Error) => void
}

/** Connections to one origin. */
export interface Sender {
  readonly send: (request: OutgoingRequest, listener: ResponseListener) => RequestControl
  /** Closes each connection once its requests are done. */
  readonly close: () => void
}

// A server need not answer an expectation (RFC 9110, section 10.1.1). curl waits as long.
const continueWait = 1000

/** Writes a body and ends the request, or destroys the request if the body fails. */
export const writeBody = (request: Writable, body: OutgoingRequest["body"]): void => {
  if (body instanceof Readable) body.on("error", (error) => request.destroy(error)).pipe(request)
  else request.end(body)
}

/**
 * Writes the body on "100 Continue", and never after a final response. The returned function starts the timer that
 * sends the body anyway if the server stays silent.
 */
export const writeBodyOnContinue = (request: Writable, body: OutgoingRequest["body"]): (() => void) => {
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
