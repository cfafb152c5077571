/**
 * HTTP/2, on node:http2. undici's client fails every request in flight when a server retires a connection, as nginx
 * does at each thousandth request.
 */
import * as Http2 from "node:http2"
import type * as Net from "node:net"
import { Readable } from "node:stream"
import type { Dial } from "./dial.js"
import { type Control, deferred, holdBack, type Listener, type Outgoing, type Sender, writeBody } from "./exchange.js"
import { coded } from "./route.js"

/** A connection, and how many requests are on it. */
interface Shared {
  readonly session: Http2.ClientHttp2Session
  streams: number
  retired: boolean
}

const windowSize = 2 * 1024 * 1024
const maxStreams = 100
const maxRefusals = 3
// A router may forget an idle connection without a word.
const maxIdle = 30_000

/** Keeps new requests off a connection, and closes it after the last. */
const retire = (shared: Shared): void => {
  shared.retired = true
  if (shared.streams === 0) shared.session.close()
}

const connect = (origin: string, socket: Net.Socket): Shared => {
  const session = Http2.connect(origin, {
    createConnection: () => socket,
    settings: { enablePush: false, initialWindowSize: windowSize },
    // In megabytes. Request bodies count, and past it Node refuses responses.
    maxSessionMemory: 1024 * 1024,
  })
  const shared = { session, streams: 0, retired: false }
  session
    .once("connect", () => session.destroyed || session.setLocalWindowSize(4 * windowSize))
    // Each of its streams gets the error too.
    .on("error", () => {})
    .setTimeout(maxIdle, () => retire(shared))
  session.unref()
  return shared
}

const hasRoom = ({ session, streams, retired }: Shared): boolean =>
  !retired &&
  !session.closed &&
  !session.destroyed &&
  streams < Math.min(maxStreams, session.remoteSettings.maxConcurrentStreams || maxStreams)

const sendOn = (
  shared: Shared,
  request: Outgoing,
  listener: Listener,
  onRefused: (() => void) | undefined,
): Control => {
  const { session } = shared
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
    // `stream.close` would first end the body, which the server would take as whole.
    { endStream: body === null, signal: canceller.signal },
  )
  if (shared.streams++ === 0) session.ref()
  if (expectContinue) holdBack(stream, body)()
  else if (body !== null) writeBody(stream, body)

  let answered = false
  let whole = false
  let failure: unknown = coded("ECONNRESET", "the server closed the stream")
  stream
    .on("response", ({ ":status": status = 0, ...received }) => {
      answered = true
      listener.onResponse(status, received)
    })
    .on("data", (part: Uint8Array) => listener.onData(part) || stream.pause())
    .on("end", () => {
      // A stream that is cancelled, or whose connection dies, ends too.
      whole = answered && !stream.destroyed && !stream.rstCode
      if (whole) listener.onEnd()
      if (!stream.writableFinished) canceller.abort()
    })
    .on("error", (error) => {
      failure = error
    })
    .on("close", () => {
      if (--shared.streams === 0) session.unref()
      if (shared.retired) retire(shared)
      const refused = stream.rstCode === Http2.constants.NGHTTP2_REFUSED_STREAM && !answered
      if (refused && onRefused !== undefined && !canceller.signal.aborted) onRefused()
      else if (!whole) listener.onError(failure)
    })
  return {
    resume: () => stream.resume(),
    abort: () => {
      canceller.abort()
      // The connection may be dead, so the next attempt gets another.
      if (!answered) retire(shared)
    },
  }
}

/**
 * Sends requests over shared HTTP/2 connections. The first socket that does not speak it is handed to `otherwise`,
 * which then gets every request.
 */
export const makeSessions = (
  origin: string,
  dial: Dial,
  speaksHttp2: (socket: Net.Socket) => boolean,
  otherwise: (socket: Net.Socket) => Sender,
): Sender => {
  const open = new Set<Shared>()
  let fallback: Sender | undefined
  let dialling: Promise<void> | undefined

  const adopt = (socket: Net.Socket): void => {
    if (speaksHttp2(socket)) {
      const shared = connect(origin, socket)
      open.add(shared)
      shared.session.once("close", () => open.delete(shared))
    } else {
      fallback = otherwise(socket)
    }
  }

  const send = (request: Outgoing, listener: Listener, refusals: number): Control => {
    if (fallback !== undefined) return fallback.send(request, listener)
    const shared = [...open].find(hasRoom)
    if (shared === undefined) {
      dialling ??= dial()
        .then(adopt)
        .finally(() => {
          dialling = undefined
        })
      return deferred(dialling, () => send(request, listener, refusals), listener)
    }
    // A refused request was not acted on (RFC 9113, section 8.7), so even a POST can be sent again.
    const again = () => {
      control = send(request, listener, refusals + 1)
    }
    const mayRepeat = refusals < maxRefusals && !(request.body instanceof Readable)
    let control: Control | undefined
    try {
      control = sendOn(shared, request, listener, mayRepeat ? again : undefined)
    } catch (error) {
      listener.onError(error)
    }
    return { resume: () => control?.resume(), abort: (reason) => control?.abort(reason) }
  }

  return {
    send: (request, listener) => send(request, listener, 0),
    close: () => {
      for (const shared of open) retire(shared)
      fallback?.close()
    },
  }
}
