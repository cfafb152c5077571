/** Turns a response into the endpoint's result, or into a `StatusError`. */
import * as Cookies from "@effect/platform/Cookies"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as ParseResult from "effect/ParseResult"
import * as Redacted from "effect/Redacted"
import type * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import { type Bytes, collect } from "#storage/shared/Bytes"
import * as Limits from "#storage/shared/Limits"
import type { Result } from "../Endpoint.js"
import { DecodeError, InvalidRequest, type RequestError, StatusError, WebPageError } from "../HttpError.js"
import type * as HttpResponse from "../HttpResponse.js"
import type { RequestOptions } from "../RequestOptions.js"
import { retryAfter } from "../Retry.js"
import { markReleasable } from "../shared/BufferRelease.js"
import * as Json from "../shared/Json.js"
import { charsetOf, decodeStream, decodeText, detect, encodeStream, isText, isUtf8 } from "./charset.js"
import { describeIssue } from "./errorText.js"
import { bytesOf, headOf, readBodyPast, streamOf } from "./responseBody.js"
import type { RawResponse } from "./sender.js"

const undecodable = ({ hop }: RawResponse, problem: string, option?: "decodeCharset"): DecodeError =>
  new DecodeError({ request: hop.request, problem, path: [], option })

const webPage = ({ hop }: RawResponse): WebPageError =>
  new WebPageError({ request: hop.request, url: hop.address.shown })

const alreadyRead = ({ hop }: RawResponse): InvalidRequest =>
  new InvalidRequest({ request: hop.request, problem: "its response was already read; make the call again" })

const html = /\b(text\/html|application\/xhtml)/i

const isUnwantedPage = ({ headers, hop }: RawResponse): boolean =>
  html.test(headers["content-type"] ?? "") && !html.test(hop.headers.accept ?? "")

const declaredCharset = ({ headers, hop }: RawResponse): string => {
  const type = headers["content-type"]
  return (isText(type) && hop.options.decodeCharset !== false && charsetOf(type)) || "utf-8"
}

const textOf = (raw: RawResponse, bytes: Uint8Array): Either.Either<string, DecodeError> =>
  Either.mapLeft(decodeText(bytes, declaredCharset(raw)), (problem) => undecodable(raw, problem, "decodeCharset"))

const targetOf = (raw: RawResponse, option: RequestOptions["decodeCharset"]): string | undefined =>
  !option || !isText(raw.headers["content-type"]) ? undefined : option === true ? "utf-8" : option.to

const convert = (raw: RawResponse, stream: Bytes<RequestError>, to: string): Bytes<RequestError> => {
  const { request, codecs } = raw.hop
  const conversion = { request, codecs, fail: (problem: string) => undecodable(raw, problem, "decodeCharset") }
  return encodeStream(decodeStream(stream, declaredCharset(raw), false, conversion), to, conversion)
}

const buffered = (raw: RawResponse, sent: Uint8Array): Effect.Effect<HttpResponse.Buffered, RequestError> =>
  Effect.gen(function* () {
    const to = targetOf(raw, raw.hop.options.decodeCharset ?? true)
    const asSent = to === undefined || (isUtf8(to) && isUtf8(detect(sent, declaredCharset(raw))))
    return {
      ...headOf(raw),
      bytes: asSent ? sent : yield* collect(convert(raw, Stream.succeed(sent), to)),
      text: yield* textOf(raw, sent),
      cookies: Cookies.toRecord(raw.response.cookies),
    }
  })

const json = (
  raw: RawResponse,
  schema: Schema.Schema.AnyNoContext,
  text: string,
): Effect.Effect<unknown, RequestError> => {
  const parsed = Json.parse(text || "null", raw.hop.options.maxResponseSize)
  if (Either.isLeft(parsed)) {
    const isPage = html.test(raw.headers["content-type"] ?? "") || /^\s*<(!doctype )?html/i.test(text)
    return Effect.fail(isPage ? webPage(raw) : undecodable(raw, parsed.left.problem))
  }
  return ParseResult.mapError(
    ParseResult.decodeUnknown(schema)(parsed.right),
    (issue) => new DecodeError({ request: raw.hop.request, ...describeIssue(issue) }),
  )
}

/** Reads a 2xx response whole, as its endpoint describes. */
export const readResult = (
  raw: RawResponse,
  { kind, schema }: Result<unknown, unknown>,
): Effect.Effect<unknown, RequestError> =>
  Effect.flatMap(bytesOf(raw), (bytes) => {
    if (kind === "response") return buffered(raw, bytes)
    if (schema !== undefined) return Effect.flatMap(textOf(raw, bytes), (text) => json(raw, schema, text))
    if (bytes.length > 0 && isUnwantedPage(raw)) return Effect.fail(webPage(raw))
    return kind === "text" ? textOf(raw, bytes) : Effect.void
  })

/** Fails if the response is HTML and the request did not ask for HTML. */
export const rejectWebPage = (raw: RawResponse): Effect.Effect<void, WebPageError> =>
  isUnwantedPage(raw) ? Effect.fail(webPage(raw)) : Effect.void

/** A response as a stream. It may be a file on its way to disk, so its charset changes only if the endpoint asks. */
export const streamed = (raw: RawResponse, own: RequestOptions): HttpResponse.Streamed => {
  const to = targetOf(raw, own.decodeCharset)
  let read = false
  const stream = Stream.suspend(() => {
    if (read) return Stream.fail(alreadyRead(raw))
    read = true
    return to === undefined ? streamOf(raw) : convert(raw, streamOf(raw), to)
  })
  const isRaw = raw.transport === "NodeTransport" && to === undefined && raw.headers["content-encoding"] === undefined
  return { ...headOf(raw), stream: isRaw ? markReleasable(stream) : stream }
}

/** Fails with a `StatusError`. A body that cannot be read in time is left empty, so that it never hides the status. */
export const failWithStatus = (raw: RawResponse): Effect.Effect<never, StatusError> =>
  Effect.gen(function* () {
    const { hop, headers, response } = raw
    const body = yield* readBodyPast(raw, Limits.errorBodyBytes).pipe(
      Effect.flatMap((bytes) => textOf(raw, bytes.subarray(0, Limits.errorBodyBytes))),
      Effect.timeout(Limits.errorBodyTimeout),
      Effect.orElseSucceed(() => ""),
    )
    return yield* new StatusError({
      request: hop.request,
      status: response.status,
      retryAfter: yield* retryAfter(headers),
      redirectedTo: hop.leftOrigin ? hop.address.origin : undefined,
      headers: Redacted.make(headers),
      body: Redacted.make(body),
    })
  })
