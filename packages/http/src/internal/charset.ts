/** Converts text bodies between charsets. */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import { type Bytes, peek, utf8 } from "#storage/shared/Bytes"
import { UnsupportedOption } from "../HttpError.js"
import type * as Codecs from "../shared/Codecs.js"
import { printable } from "./errorText.js"

export const isText = (type: string | undefined): type is string => type !== undefined && /^\s*text\//i.test(type)

/** The charset that a `Content-Type` declares. */
export const charsetOf = (type: string): string | undefined => /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(type)?.[1]

export const isUtf8 = (charset: string): boolean => /^utf-?8$/i.test(charset)

/** The charset of these bytes: a byte-order mark outranks what is declared, as in a browser. */
export const detect = (head: Uint8Array, declared: string): string => {
  if (head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf) return "utf-8"
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le"
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be"
  return declared
}

const unknown = (charset: string): string => `the charset ${printable(charset)} is unknown`

const decoderFor = (charset: string, fatal: boolean): Either.Either<TextDecoder, string> =>
  Either.try({ try: () => new TextDecoder(charset, { fatal }), catch: () => unknown(charset) })

const utf8Decoder = new TextDecoder()

/** Bytes as text, without a byte-order mark. Malformed sequences become U+FFFD. */
export const decodeText = (bytes: Uint8Array, declared: string): Either.Either<string, string> => {
  const charset = detect(bytes, declared)
  const read = isUtf8(charset)
    ? Either.right(() => utf8Decoder.decode(bytes))
    : // Unless it is streaming, Node 20 reads windows-1252 as Latin-1.
      Either.map(
        decoderFor(charset, false),
        (decoder) => () => decoder.decode(bytes, { stream: true }) + decoder.decode(),
      )
  return Either.flatMap(read, (read) => Either.try({ try: read, catch: () => "it is too long for a string" }))
}

/** What a conversion needs to know of its request. */
export interface Conversion<E> {
  readonly request: string
  readonly codecs: Codecs.Service
  readonly fail: (problem: string) => E
}

/** Decodes a Stream piece by piece. With `fatal`, malformed bytes fail it. */
export const decodeStream = <E, E2>(
  stream: Bytes<E>,
  declared: string,
  fatal: boolean,
  { fail }: Conversion<E2>,
): Stream.Stream<string, E | E2> =>
  peek(stream, 3, (head, whole) => {
    const charset = detect(head, declared)
    const decoder = decoderFor(charset, fatal)
    if (Either.isLeft(decoder)) return Stream.fail(fail(decoder.left))
    const step = (bytes?: Uint8Array) =>
      Effect.try({
        try: () => decoder.right.decode(bytes, { stream: bytes !== undefined }),
        catch: () => fail(`its text is not ${printable(charset)}; name its encoding in encodeCharset`),
      })
    return Stream.concat(Stream.mapEffect(whole, step), step())
  })

/** Encodes text. A character that the charset lacks is an error, never a question mark. */
export const encodeStream = <E, E2>(
  texts: Stream.Stream<string, E>,
  charset: string,
  { request, codecs, fail }: Conversion<E2>,
): Bytes<E | E2 | UnsupportedOption> => {
  if (isUtf8(charset)) return Stream.map(texts, utf8)
  const name = printable(charset)
  if (codecs.encoderFor === undefined)
    return Stream.fail(new UnsupportedOption({ request, option: `encoding into ${name}` }))
  return Stream.flatMap(codecs.encoderFor(charset), (encode) =>
    encode === undefined
      ? Stream.fail(fail(unknown(charset)))
      : Stream.mapEffect(texts, (text) =>
          Either.fromNullable(encode(text), () => fail(`its text has characters that ${name} lacks`)),
        ),
  )
}
