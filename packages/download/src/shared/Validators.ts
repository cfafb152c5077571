/** Telling whether two responses are of one version of a file. Pure. */
import type { Response } from "../Source.js"

/** What tells one version of a remote file from another. Bytes of two versions must never be joined. */
export interface Validators {
  readonly etag?: string | undefined
  readonly lastModified?: string | undefined
  /** The length that the server stated, never the listed one. */
  readonly total?: number | undefined
}

export const fromHeaders = (headers: Response["headers"], total: number | undefined): Validators => {
  const modified = Date.parse(headers["last-modified"] ?? "")
  // A date as recent as the response is that of something generated, or still changing (RFC 9110, 8.8.2.2).
  const settled = !Number.isNaN(modified) && !(Date.parse(headers.date ?? "") <= modified)
  return { etag: headers.etag, lastModified: settled ? headers["last-modified"] : undefined, total }
}

const strongTag = ({ etag }: Validators): string | undefined => (etag?.startsWith('"') ? etag : undefined)

/** The value for `If-Range`, which a weak tag cannot be. Without one, nothing proves two responses to be of one version. */
export const ifRange = (validators: Validators): string | undefined => strongTag(validators) ?? validators.lastModified

const differ = <A>(a: A | undefined, b: A | undefined): boolean => a !== undefined && b !== undefined && a !== b

const opaqueTag = ({ etag }: Validators): string | undefined => etag?.replace(/^W\//, "")

/** Whether two responses are of one version. `unknown` is when nothing speaks against it, and nothing proves it. */
export const compare = (a: Validators, b: Validators): "same" | "different" | "unknown" => {
  if (differ(a.total, b.total) || differ(opaqueTag(a), opaqueTag(b))) return "different"
  if (strongTag(a) !== undefined && strongTag(b) !== undefined) return "same"
  if (a.lastModified === undefined || b.lastModified === undefined) return "unknown"
  return a.lastModified === b.lastModified ? "same" : "different"
}
