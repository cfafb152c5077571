/**
 * HTTP/2, on node:http2. undici's client fails every request in flight when a server retires a connection, as nginx
 * does at each thousandth request.
 */
import * as Http2 from "node:http2"
import type * as Net from "node:net"
import { Readable } from "node:stream"
import { choseHttp2, type Dial } from "./dial.js"
import { errorWithCode } from "./route.js"
import {
  type OutgoingRequest,
  type RequestControl,
  type ResponseListener,
  type Sender,
  writeBody,
  writeBodyOnContinue,
} from "./sender.js"

/** A connection, and how many requests are on it. */
interface Http2Connection {
  readonly session: Http2.ClientHttp2Session
  streams: number
  retired: boolean
  /** Whether the server ended it with HTTP_1_1_REQUIRED. */
  wantsHttp1: boolean
}

const windowSize = 2 * 1024 * 1024
const maxStreams = 100
const maxRefusals = 3
// A router may silently drop an idle connection.
const maxIdle = 30_000

/** Keeps new requests off a connection, and closes it after the last. */
const retire = (connection: Http2Connection): void => {
  connection.retired = true
  if (connection.streams === 0) connection.session.close()
}

const connect = (origin: string, socket: Net.Socket): Http2Connection => {
  const session = Http2.connect(origin, {
    createConnection: () => socket,
    settings: { enablePush: false, initialWindowSize: windowSize },
    // In megabytes. Request bodies count, and past it Node refuses responses.
    maxSessionMemory: 1024 * 1024,
  })
  const connection = { session, streams: 0, retired: false, wantsHttp1: false }
  session
    .once("connect", () => session.destroyed || session.setLocalWindowSize(4 * windowSize))
    .on("goaway", (code) => {
      connection.wantsHttp1 ||= code === Http2.constants.NGHTTP2_HTTP_1_1_REQUIRED
    })
    // Each of its streams gets the error too.
    .on("error", () => {})
    .setTimeout(maxIdle, () => retire(connection))
  session.unref()
  return connection
}

const canTakeRequest = ({ session, streams, retired }: Http2Connection): boolean =>
  !retired &&
  !session.closed &&
  !session.destroyed &&
  streams < Math.min(maxStreams, session.remoteSettings.maxConcurrentStreams || maxStreams)

const sendOn = (
  connection: Http2Connection,
  request: OutgoingRequest,
  listener: ResponseListener,
  /** Called if the server did not act on the request. It tells whether it has sent the request again. */
  onRefused: (wantsHttp1: boolean) => boolean,
): RequestControl => {
  const { session } = connection
  const { method, path, body, expectContinue } = request
  const { host, ...headers } = request.headers
  const canceller = new AbortController()
  const stream = session.request(
    {
      ...headers,
      ":method": method,
      ":path": path,
      ":authority": host,
      ...(expectContinue && { expect: "100-continue" }),
    },
    // Cancel by signal: `stream.close` would first end the body, which the server would take as complete.
    { endStream: body === null, signal: canceller.signal },
  )
  if (connection.streams++ === 0) session.ref()
  if (expectContinue) writeBodyOnContinue(stream, body)()
  else if (body !== null) writeBody(stream, body)

  let answered = false
  let complete = false
  let failure: unknown = errorWithCode("ECONNRESET", "the server closed the stream")
  stream
    .on("response", ({ ":status": status = 0, ...received }) => {
      answered = true
      listener.onResponse(status, received)
    })
    .on("data", (part: Uint8Array) => listener.onData(part) || stream.pause())
    .on("end", () => {
      // A stream that is cancelled, or whose connection dies, ends too.
      complete = answered && !stream.destroyed && !stream.rstCode
      if (complete) listener.onEnd()
      if (!stream.writableFinished) canceller.abort()
    })
    .on("error", (error) => {
      failure = error
    })
    .on("close", () => {
      if (--connection.streams === 0) session.unref()
      if (connection.retired) retire(connection)
      const wantsHttp1 = connection.wantsHttp1 || stream.rstCode === Http2.constants.NGHTTP2_HTTP_1_1_REQUIRED
      const refused = (wantsHttp1 || stream.rstCode === Http2.constants.NGHTTP2_REFUSED_STREAM) && !answered
      const resent = refused && onRefused(wantsHttp1)
      if (!resent && !complete) listener.onError(failure)
    })
  return {
    resume: () => stream.resume(),
    abort: () => {
      canceller.abort()
      // The connection may be dead, so the next attempt gets another.
      if (!answered) retire(connection)
    },
  }
}

/**
 * Sends requests over shared HTTP/2 connections. The first socket that does not speak HTTP/2 is handed to `makeFallback`,
 * which then gets every request. So it does once the server answers HTTP_1_1_REQUIRED, as IIS does for some sign-ins.
 */
export const makeHttp2Sender = (
  origin: string,
  dial: Dial,
  /** Absent where HTTP/2 is forced. */
  makeFallback: ((socket?: Net.Socket) => Sender) | undefined,
): Sender => {
  const open = new Set<Http2Connection>()
  let fallback: Sender | undefined
  let dialling: Promise<void> | undefined

  const adopt = (socket: Net.Socket): void => {
    if (makeFallback === undefined || choseHttp2(socket)) {
      const connection = connect(origin, socket)
      open.add(connection)
      connection.session.once("close", () => open.delete(connection))
    } else {
      fallback = makeFallback(socket)
    }
  }

  /** Opens one more connection. Requests that come meanwhile wait for the same one. */
  const openAnother = (): Promise<void> => {
    dialling ??= dial()
      .then(adopt)
      .finally(() => {
        dialling = undefined
      })
    return dialling
  }

  const send: Sender["send"] = (request, listener) => {
    if (fallback !== undefined) return fallback.send(request, listener)
    let control: RequestControl | undefined
    let abandoned = false
    let refusals = 0

    // A refused request was not acted on (RFC 9113, section 8.7), so even a POST can be sent again.
    const again = (wantsHttp1: boolean): boolean => {
      if (abandoned) return false
      if (wantsHttp1) fallback ??= makeFallback?.()
      if (refusals++ >= maxRefusals || request.body instanceof Readable) return false
      attempt()
      return true
    }
    const attempt = (): void => {
      if (abandoned) return
      control = undefined
      const connection = [...open].find(canTakeRequest)
      try {
        if (fallback !== undefined) control = fallback.send(request, listener)
        else if (connection !== undefined) control = sendOn(connection, request, listener, again)
        else openAnother().then(attempt, listener.onError)
      } catch (error) {
        listener.onError(error)
      }
    }

    attempt()
    return {
      resume: () => control?.resume(),
      abort: (reason) => {
        abandoned = true
        control?.abort(reason)
      },
    }
  }

  return {
    send,
    close: () => {
      for (const connection of open) retire(connection)
      fallback?.close()
    },
  }
}
