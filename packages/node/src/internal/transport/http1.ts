/** HTTP/1.1: on undici's pool, or on node:http for a request with `Expect: 100-continue`. */
import * as Http from "node:http"
import type * as Net from "node:net"
import type * as Undici from "undici"
import { connectorOf, type Dial } from "./dial.js"
import {
  type OutgoingRequest,
  type RequestControl,
  type ResponseListener,
  type Sender,
  writeBodyOnContinue,
} from "./sender.js"
import { ContinueSkipper } from "./unaskedContinue.js"

/** Sends an HTTP/1.1 request on a pooled connection. undici cannot wait there for "100 Continue". */
const sendPooled = (
  pool: Undici.Dispatcher,
  skipper: ContinueSkipper,
  { method, path, headers, body }: OutgoingRequest,
  listener: ResponseListener,
): RequestControl => {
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
        skipper.check()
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

/** Sends an HTTP/1.1 request with `Expect: 100-continue` on a connection of its own. */
const sendWithExpect = (
  dial: Dial,
  { method, path, headers, body }: OutgoingRequest,
  listener: ResponseListener,
): RequestControl => {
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
    .once("socket", writeBodyOnContinue(request, body))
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

/** HTTP/1.1 connections. `first` is one that is open already. */
export const makeHttp1Sender = (undici: typeof Undici, origin: string, dial: Dial, first?: Net.Socket): Sender => {
  // An unused first socket must not keep the process alive.
  const spare = first === undefined ? [] : [first.unref()]
  const next: Dial = async () => {
    const socket = spare.pop()
    return socket?.readable ? socket.ref() : dial()
  }
  const skipper = new ContinueSkipper()
  // undici's timeouts are off, since the caller applies its own on Effect's Clock.
  const pool = new undici.Pool(origin, {
    connect: connectorOf(next, skipper.patch),
    headersTimeout: 0,
    bodyTimeout: 0,
  })
  return {
    send: (request, listener) =>
      request.expectContinue ? sendWithExpect(next, request, listener) : sendPooled(pool, skipper, request, listener),
    close: () => pool.close(() => {}),
  }
}
