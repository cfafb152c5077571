/** Encodes a request body into bytes: JSON, forms, multipart, charsets and gzip. */
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import * as Stream from "effect/Stream"
import { type Bytes, collect, exactly, utf8 } from "#storage/shared/Bytes"
import { encodePairs } from "#uri/shared/QueryPairs"
import type * as Body from "../Body.js"
import * as Content from "../Content.js"
import { InvalidRequest, type UnsupportedOption } from "../HttpError.js"
import type { RequestOptions } from "../RequestOptions.js"
import { type Conversion, charsetOf, decodeStream, encodeStream, isText, isUtf8 } from "./charset.js"
import { type HeaderMap, headerProblem } from "./headers.js"
import { textsOf } from "./input.js"

export type BodyError = InvalidRequest | UnsupportedOption

/** A body as it goes on the wire. */
export type Payload = Uint8Array | StreamPayload

/** A body that is not in memory. */
export interface StreamPayload {
  readonly stream: Bytes<BodyError>
  readonly length: number | undefined
  readonly replayable: boolean
}

export interface TypedPayload {
  readonly type: string
  readonly payload: Payload
}

/** What encoding a body needs to know of its request. */
export interface Encoding extends Conversion<InvalidRequest> {
  readonly options: RequestOptions
}

const streamOf = (payload: Payload): Bytes<BodyError> =>
  payload instanceof Uint8Array ? Stream.succeed(payload) : payload.stream

const transform = (
  payload: Payload,
  f: (stream: Bytes<BodyError>) => Bytes<BodyError>,
): Effect.Effect<Payload, BodyError> =>
  payload instanceof Uint8Array
    ? collect(f(Stream.succeed(payload)))
    : Effect.succeed({ ...payload, stream: f(payload.stream), length: undefined })

// By the time a replacer sees a `Redacted`, its `toJSON` has turned it into "<redacted>".
function revealed(this: Readonly<Record<string, unknown>>, key: string, value: unknown): unknown {
  const given = this[key]
  return Redacted.isRedacted(given) ? Redacted.value(given) : value
}

const read = (source: Content.Source, { request, fail }: Encoding): Effect.Effect<Payload, InvalidRequest> => {
  switch (source._tag) {
    case "Bytes":
      return Effect.succeed(source.bytes)
    case "Text":
      return Effect.succeed(utf8(source.text))
    case "Json":
      return Effect.try({
        try: () => utf8(JSON.stringify(source.value, revealed) ?? "null"),
        catch: () => fail("its body has no JSON form (it is circular, or holds a bigint)"),
      })
    case "Stream": {
      const { length, replayable } = source
      const stream = Stream.mapError(
        source.stream,
        (cause) => new InvalidRequest({ request, problem: "reading its body failed", cause }),
      )
      if (length === undefined) return Effect.succeed({ stream, length, replayable })
      if (!Number.isSafeInteger(length) || length < 0)
        return Effect.fail(fail("its body's length is not a size in bytes"))
      const changed = () => fail(`its body is not the ${length} bytes it was said to be; has the file changed?`)
      return Effect.succeed({ stream: exactly(stream, length, changed), length, replayable })
    }
  }
}

const fromContent = (
  { source }: Content.Content,
  type: string,
  encoding: Encoding,
): Effect.Effect<TypedPayload, BodyError> =>
  Effect.gen(function* () {
    const payload = yield* read(source, encoding)
    const { encodeCharset = true } = encoding.options
    if (encodeCharset === false || !isText(type)) return { type, payload }
    const isBytes = source._tag === "Bytes" || source._tag === "Stream"
    const from = isBytes && encodeCharset !== true ? encodeCharset.from : "utf-8"
    const to = charsetOf(type) ?? "utf-8"
    if (isUtf8(from) && isUtf8(to)) return { type, payload }
    const convert = (stream: Bytes<BodyError>) => encodeStream(decodeStream(stream, from, true, encoding), to, encoding)
    return { type, payload: yield* transform(payload, convert) }
  })

// The escapes that browsers use, and so the ones that servers know.
const quote = (name: string): string => `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`

const part = (name: string, value: unknown, encoding: Encoding): Effect.Effect<ReadonlyArray<Payload>, BodyError> => {
  const disposition = `Content-Disposition: form-data; name=${quote(name)}`
  if (!Content.isContent(value)) return Effect.succeed([utf8(`${disposition}\r\n\r\n${textsOf(value).join("")}`)])
  const problem = headerProblem({ "content-type": value.type })
  if (problem !== undefined) return Effect.fail(encoding.fail(problem))
  return Effect.map(fromContent(value, value.type, encoding), ({ type, payload }) => [
    utf8(`${disposition}; filename=${quote(value.name ?? name)}\r\nContent-Type: ${type}\r\n\r\n`),
    payload,
  ])
}

// FormData holds only Blobs, so it cannot carry a Stream, nor tell its length.
const multipart = (fields: object, encoding: Encoding): Effect.Effect<TypedPayload, BodyError> =>
  Effect.gen(function* () {
    const boundary = `romm-effect-${crypto.getRandomValues(new Uint32Array(4)).join("")}`
    const pieces: Array<Payload> = []
    for (const [name, values] of Object.entries(fields)) {
      for (const value of [values].flat().filter((value) => value !== undefined && value !== null)) {
        pieces.push(utf8(`--${boundary}\r\n`), ...(yield* part(name, value, encoding)), utf8("\r\n"))
      }
    }
    pieces.push(utf8(`--${boundary}--\r\n`))
    const length = pieces.reduce((sum, piece) => sum + (piece.length ?? Number.NaN), 0)
    return {
      type: `multipart/form-data; boundary=${boundary}`,
      payload: {
        stream: Stream.flatMap(Stream.fromIterable(pieces), streamOf),
        length: Number.isNaN(length) ? undefined : length,
        replayable: pieces.every((piece) => piece instanceof Uint8Array || piece.replayable),
      },
    }
  })

const form = (fields: object): Content.Content => {
  const pairs = Object.entries(fields).flatMap(([name, value]) => encodePairs(name, textsOf(value)))
  return Content.text(pairs.join("&"), { type: "application/x-www-form-urlencoded" })
}

const contentOf = (kind: Body.Any["kind"], value: unknown): Content.Content => {
  if (kind === "json") return Content.json(value)
  if (Content.isContent(value)) return value
  return value instanceof Uint8Array ? Content.bytes(value) : form(Object(value))
}

/** Turns an encoded `body` into bytes of the charset and coding that the request's headers declare. */
export const encodeBody = (
  kind: Body.Any["kind"],
  value: unknown,
  headers: HeaderMap,
  encoding: Encoding,
): Effect.Effect<TypedPayload, BodyError> =>
  Effect.gen(function* () {
    const content = kind === "multipart" ? undefined : contentOf(kind, value)
    const { type, payload } = yield* content === undefined
      ? multipart(Object(value), encoding)
      : fromContent(content, headers["content-type"] ?? content.type, encoding)
    if (encoding.options.compress === false || headers["content-encoding"]?.toLowerCase() !== "gzip")
      return { type, payload }
    const gzip = (stream: Bytes<BodyError>) =>
      encoding.codecs.gzip(stream, () => encoding.fail("compressing its body failed"))
    return { type, payload: yield* transform(payload, gzip) }
  })
