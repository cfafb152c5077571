/** What to ask a server, and what to make of its answer. Pure. */
import * as Data from "effect/Data"
import { NotTheFile, SizeMismatch } from "../../DownloadError.js"
import type { Response } from "../../Source.js"
import { compare, fromHeaders, ifRange, type Validators } from "../../shared/Validators.js"
import type { Range } from "../ranges.js"

/** One request, and what is known when it is sent. */
export interface RangeRequest {
  readonly source: string
  /** The file's name. An HTML answer is taken for a login page unless this ends in `.html`. */
  readonly name: string
  /** The listed size. */
  readonly size: number | undefined
  /** The bytes asked for. Without it, the whole file. */
  readonly range: Range | undefined
  /** The validators of the bytes that are held, if there are any. */
  readonly held: Validators | undefined
  /** Whether bytes may be joined without a validator, because a checksum will check the result. */
  readonly mayGuess: boolean
}

/** What a response means for the transfer. */
export type Answer = Data.TaggedEnum<{
  /** The body is the whole file: it replaces what is held. */
  Whole: { readonly validators: Validators }
  /** The body is `range` of the file. `join` says how sure it is that the bytes held are of the same version. */
  Part: { readonly validators: Validators; readonly range: Range; readonly join: "proven" | "guessed" | "no" }
  /** The file ends where the request began. */
  Complete: { readonly total: number; readonly join: "proven" | "guessed" }
  /** Neither the body nor the bytes held are of use. */
  StartOver: { readonly because: "changed" | "ranges-fail" }
  /** The status says no. */
  Refuse: Record<never, never>
  /** What came is not the listed file. */
  Reject: { readonly error: NotTheFile | SizeMismatch }
}>

const Answer = Data.taggedEnum<Answer>()

/** Whether bytes with these validators can be continued by another response. */
export const canJoin = (validators: Validators, mayGuess: boolean): boolean =>
  mayGuess || ifRange(validators) !== undefined

export const headersFor = ({ range, held }: RangeRequest): Record<string, string> => {
  const headers: Record<string, string> = { "accept-encoding": "identity" }
  if (range === undefined) return headers
  const [start, end] = range
  const toTheEnd = end === Infinity || end === held?.total
  headers.range = `bytes=${start}-${toTheEnd ? "" : end - 1}`
  const condition = held && ifRange(held)
  if (condition !== undefined) headers["if-range"] = condition
  return headers
}

const integer = (text: string | undefined): number | undefined =>
  text !== undefined && /^\d{1,15}$/.test(text) ? Number(text) : undefined

const contentRange = (header = ""): { readonly range: Range | undefined; readonly total: number | undefined } => {
  const [, from, to, length] = /^bytes[ =](?:(\d+)-(\d+)|\*)\/(\d+|\*)$/i.exec(header.trim()) ?? []
  const [first, last, total] = [integer(from), integer(to), integer(length)]
  const valid = first !== undefined && last !== undefined && first <= last && last < (total ?? Infinity)
  return { range: valid ? [first, last + 1] : undefined, total }
}

const isEncoded = (headers: Response["headers"]): boolean => !/^(identity)?$/i.test(headers["content-encoding"] ?? "")

/** The length of the body as it will be read: `Content-Length` counts a compressed body before it is decoded. */
const bodyLength = (headers: Response["headers"]): number | undefined =>
  isEncoded(headers) ? undefined : integer(headers["content-length"])

const isWebPage = ({ name, size }: RangeRequest, { status, headers }: Head): boolean => {
  if (!/^\s*(text\/html|application\/xhtml)/i.test(headers["content-type"] ?? "")) return false
  if (/^\s*attachment/i.test(headers["content-disposition"] ?? "")) return false
  if (!/\.x?html?$/i.test(name)) return true
  return status === 200 && size !== undefined && size !== (bodyLength(headers) ?? size)
}

export type Head = Pick<Response, "status" | "headers">

const checkSize = ({ source, size }: RangeRequest, actual: number | undefined, answer: Answer): Answer =>
  size === undefined || actual === undefined || actual === size
    ? answer
    : Answer.Reject({ error: new SizeMismatch({ source, expected: size, actual }) })

const rangesFail = (request: RangeRequest): Answer =>
  request.range === undefined ? Answer.Refuse() : Answer.StartOver({ because: "ranges-fail" })

const whole = (request: RangeRequest, { headers }: Head): Answer => {
  const validators = fromHeaders(headers, bodyLength(headers))
  const { range, held } = request
  // Some servers honour a range and call the piece a 200. The length shows it.
  const pieceLength = range && Math.min(range[1], held?.total ?? Infinity) - range[0]
  if (pieceLength !== undefined && validators.total === pieceLength && pieceLength !== (held?.total ?? request.size)) {
    return rangesFail(request)
  }
  return checkSize(request, validators.total, Answer.Whole({ validators }))
}

const part = (request: RangeRequest, { headers }: Head): Answer => {
  const { range, total } = contentRange(headers["content-range"])
  // Of a compressed part, nobody can say whether the range was cut before or after the compression.
  if (range === undefined || isEncoded(headers)) return rangesFail(request)
  const length = range[1] - range[0]
  if (length !== (bodyLength(headers) ?? length)) return rangesFail(request)

  const { held, mayGuess } = request
  const validators = fromHeaders(headers, total)
  const likeness = held === undefined ? "different" : compare(held, validators)
  const take = (join: "proven" | "guessed" | "no"): Answer =>
    checkSize(request, total, Answer.Part({ validators, range, join }))

  if (likeness === "same") return take("proven")
  if (likeness === "unknown" && mayGuess) return take("guessed")
  if (held !== undefined && range[0] > 0) return Answer.StartOver({ because: "changed" })
  return length === total || canJoin(validators, mayGuess) ? take("no") : rangesFail(request)
}

const beyondTheEnd = (request: RangeRequest, { headers }: Head): Answer => {
  const { range, held } = request
  if (range === undefined || held === undefined) return rangesFail(request)
  const total = contentRange(headers["content-range"]).total ?? held.total
  if (total !== range[0] || compare(held, fromHeaders(headers, total)) === "different") {
    return Answer.StartOver({ because: "changed" })
  }
  // A 416 carries no validator as a rule, but a server that found `If-Range` stale would have answered 200.
  const join = ifRange(held) === undefined ? "guessed" : "proven"
  return checkSize(request, total, Answer.Complete({ total, join }))
}

/** Whether a successful response holds a range of the file. Some servers call that a 200. */
export const isPart = ({ status, headers }: Head): boolean =>
  status === 206 || contentRange(headers["content-range"]).range !== undefined

/** Decides what a response is, from its status and headers. */
export const classifyResponse = (request: RangeRequest, response: Head): Answer => {
  const { status } = response
  if (status === 416) return beyondTheEnd(request, response)
  if (status === 400 || status === 501) return rangesFail(request)
  if (status !== 200 && status !== 203 && status !== 206) return Answer.Refuse()
  if (isWebPage(request, response)) return Answer.Reject({ error: new NotTheFile({ source: request.source }) })
  return isPart(response) ? part(request, response) : whole(request, response)
}

/**
 * Whether a whole body that stated no length, and ended without an error, is all of the file. A connection that dies
 * can look just the same, so where there is doubt the server is asked again.
 */
export const isWholeFile = (
  headers: Response["headers"],
  length: number,
  known: { readonly size: number | undefined; readonly previousLength: number | undefined },
): boolean => {
  if (length === known.size || length === known.previousLength) return true
  if (known.size !== undefined || length === 0) return false
  if (isEncoded(headers) || headers["transfer-encoding"] !== undefined) return true
  // HTTP/2 marks the end without a header, and never has `Connection`. With a validator, asking again is cheap.
  return headers.connection === undefined && ifRange(fromHeaders(headers, undefined)) === undefined
}
