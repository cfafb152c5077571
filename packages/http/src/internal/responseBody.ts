/** Reads a response body: checks its length, decompresses it and limits its size. */
import * as Headers from "@effect/platform/Headers"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Stream from "effect/Stream"
import { type Bytes, exactly, peek, readPast } from "#storage/shared/Bytes"
import * as Limits from "#storage/shared/Limits"
import { DecodeError, NetworkError, type RequestError, ResponseTooLarge, UnsupportedOption } from "../HttpError.js"
import type * as HttpResponse from "../HttpResponse.js"
import type * as Codecs from "../shared/Codecs.js"
import { corruptBody, fromTransport } from "../shared/TransportFailure.js"
import { printable } from "./errorText.js"
import type { RawResponse } from "./sender.js"

const maxCodings = 3

const declaredLength = ({ headers }: RawResponse): number | undefined => {
  const length = headers["content-length"]
  return length !== undefined && /^\d+$/.test(length) ? Number(length) : undefined
}

const hasBody = ({ hop, response: { status } }: RawResponse): boolean =>
  hop.method !== "HEAD" && status !== 204 && status !== 205 && status !== 304

const codingsOf = ({ headers }: RawResponse): ReadonlyArray<string> =>
  headers["content-encoding"]
    ?.toLowerCase()
    .split(/\s*,\s*/)
    .filter((coding) => coding !== "" && coding !== "identity") ?? []

/** The status, headers and address, as they describe the body that the caller gets. */
export const headOf = (raw: RawResponse): HttpResponse.Head => {
  const decoded = raw.hop.options.decompress !== false && codingsOf(raw).length > 0
  const { headers } = raw
  return {
    status: raw.response.status,
    headers: decoded ? Headers.remove(headers, "content-length") : headers,
    url: raw.hop.address.shown,
  }
}

const property = (value: unknown, name: string): unknown =>
  Predicate.hasProperty(value, name) ? value[name] : undefined

// Without a length to count against, only the Readable behind the response knows whether it reached its end.
const endedEarly = (response: unknown): boolean => {
  const source = property(response, "source")
  return property(property(source, "body") ?? source, "readableEnded") === false
}

const received = (raw: RawResponse): Bytes<RequestError> => {
  const { request } = raw.hop
  const stream = Stream.mapError(raw.response.stream, (error) => fromTransport(request, error))
  if (raw.transport !== "other") return stream
  // Effect's Node clients end the stream as a success if the connection died before the first read.
  const cutShort = () => new NetworkError({ request, reason: "Dropped", detail: "the body was cut short" })
  const length = declaredLength(raw)
  return length !== undefined
    ? exactly(stream, length, cutShort)
    : Stream.concat(
        stream,
        Stream.suspend(() => (endedEarly(raw.response) ? Stream.fail(cutShort()) : Stream.empty)),
      )
}

// "deflate" means the zlib format, but some servers send it without the two-byte header.
const hasZlibHeader = ([method = 0, flags = 0]: Uint8Array): boolean =>
  (method & 0x0f) === 8 && (method * 256 + flags) % 31 === 0

const formatOf = (coding: string, head: Uint8Array): Codecs.Format =>
  coding === "br" ? "br" : coding !== "deflate" ? "gzip" : hasZlibHeader(head) ? "deflate" : "deflate-raw"

/** The body, decompressed. */
export const streamOf = (raw: RawResponse): Bytes<RequestError> => {
  if (!hasBody(raw)) return Stream.empty
  const { request, options, codecs } = raw.hop
  const codings = codingsOf(raw)
  const unsupported = (option: string) => Stream.fail(new UnsupportedOption({ request, option }))
  if (codings.length === 0) return received(raw)
  if (options.decompress === false) {
    return raw.transport === "fetch" ? unsupported("a compressed body left as it is") : received(raw)
  }
  if (codings.length > maxCodings || !codings.every((coding) => /^((x-)?gzip|deflate|br)$/.test(coding))) {
    const problem = `its content coding (${printable(codings.join(", "))}) is not gzip, deflate or brotli`
    return Stream.fail(new DecodeError({ request, problem, path: [], option: "decompress" }))
  }
  if (raw.transport === "fetch") return received(raw)
  if (codings.includes("br") && !codecs.brotli) return unsupported("brotli")
  return codings.reduceRight(
    (stream, coding) =>
      peek(stream, 2, (head, whole) =>
        head.length === 0 ? whole : codecs.decompress(whole, formatOf(coding, head), () => corruptBody(request)),
      ),
    received(raw),
  )
}

/** Reads until the body ends or has passed `limit` bytes. */
export const readBodyPast = (raw: RawResponse, limit: number): Effect.Effect<Uint8Array, RequestError> =>
  Effect.suspend(() => {
    const length = declaredLength(raw)
    // The common case needs no Stream: the transport enforces Content-Length, which is within the limit.
    if (raw.transport === "NodeTransport" && length !== undefined && length <= limit && codingsOf(raw).length === 0) {
      return Effect.mapBoth(raw.response.arrayBuffer, {
        onSuccess: (buffer) => new Uint8Array(buffer),
        onFailure: (error) => fromTransport(raw.hop.request, error),
      })
    }
    return readPast(streamOf(raw), limit)
  })

/** The whole body, or a refusal as soon as it is known to be too large. */
export const bytesOf = (raw: RawResponse): Effect.Effect<Uint8Array, RequestError> => {
  const { request, options } = raw.hop
  const limit = options.maxResponseSize ?? Limits.responseBytes
  const tooLarge = () => new ResponseTooLarge({ request, limit })
  return hasBody(raw) && codingsOf(raw).length === 0 && (declaredLength(raw) ?? 0) > limit
    ? Effect.fail(tooLarge())
    : Effect.filterOrFail(readBodyPast(raw, limit), (bytes) => bytes.length <= limit, tooLarge)
}
