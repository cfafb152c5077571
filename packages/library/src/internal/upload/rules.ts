/** What RomM's upload routes take, and what their answers mean. */
import * as Duration from "effect/Duration"
import type { RommError } from "#client/RommError"
import { isTransient } from "#http/Retry"
import { utf8 } from "#storage/shared/Bytes"
import { isUnsafe } from "#storage/shared/Names"
import type { Unsendable } from "../../UploadError.js"

const MiB = 1024 * 1024

/** Small enough to send twice over a bad link. */
export const defaultChunkSize: number = 8 * MiB

/** RomM assembles a file under its name and 45 more bytes, which must fit in 255. */
const maxNameBytes = 210

/** From this release a name may be any Unicode, and a file may be empty. */
export const anyFileSince = "5.3.0"

export const isLatin1 = (name: string): boolean => !/[^\x20-\xff]/.test(name)

/** Why a server before `anyFileSince` could not take this, if so. */
export const problemOnOlder = (name: string, size: number): Unsendable["reason"] | undefined => {
  if (!isLatin1(name)) return "NotLatin1"
  return size === 0 ? "Empty" : undefined
}

/** Why no server could take this, if so. */
export const problemOf = (name: string, size: number, chunkSize: number): Unsendable["reason"] | undefined => {
  // HTTP drops the spaces around a header's value.
  if (isUnsafe(name) || /\p{Cc}|\p{Cs}|^ | $/u.test(name)) return "NotAName"
  if (utf8(name).length > maxNameBytes) return "NameTooLong"
  const isSize = (bytes: number) => Number.isSafeInteger(bytes) && bytes > 0
  return (size === 0 || isSize(size)) && isSize(chunkSize) && chunkSize <= 64 * MiB ? undefined : "BadSize"
}

/** Cuts a file as RomM expects: into chunks of one length, the last perhaps shorter. An empty file has none. */
export const cut = (size: number, chunkSize: number): { readonly count: number; readonly length: number } => {
  const count = Math.ceil(size / chunkSize)
  return { count, length: count === 0 ? 0 : Math.ceil(size / count) }
}

/** The chunk size to try after a 413. nginx allows 1 MiB by default, so a limit below this floor is another problem. */
export const smallerChunkSize = (length: number): number | undefined =>
  length > MiB / 4 ? Math.min(Math.ceil(length / 2), MiB) : undefined

/** RomM copies the chunks together 8 KiB at a time, often on a NAS. */
export const assemblyTime = (size: number): Duration.Duration => Duration.seconds(60 + size / (10 * MiB))

/** Whether `/start`, or on a newer server `/complete`, was refused because the file is there. */
export const isNameTaken = (error: RommError): boolean =>
  (error._tag === "Rejected" && /^File .* already exists$/s.test(error.detail ?? "")) ||
  (error._tag === "Conflict" && /already exists/.test(error.detail ?? ""))

/** Whether the server no longer has the session, or all that was sent to it. */
export const isSessionGone = (error: RommError): boolean =>
  error._tag === "NotFound" ||
  (error._tag === "Conflict" && !isNameTaken(error)) ||
  (error._tag === "Rejected" && /^(Missing chunks|Assembled file size)/.test(error.detail ?? ""))

/** Whether a request may have taken effect although it failed. */
export const mayHaveTakenEffect = (error: RommError): boolean =>
  error._tag === "NetworkError" ? error.reason === "Dropped" : isTransient(error)

/** RomM answers a chunk with 500 while its Redis restarts, which is transient, and when its disk is full, which is not. */
export const isServerFault = (error: RommError): boolean => "status" in error && error.status === 500
