/** What the readers of all archive formats share. */
import type { FileHandle } from "node:fs/promises"
import { pipeline, type Transform } from "node:stream"
import { UnpackError } from "#download/Unpacker"
import * as Limits from "#storage/shared/Limits"

/** The bytes read, and unpacked, at a time. */
export const chunkSize: number = 512 * 1024

/** Throws once an archive is seen to hold too much. */
export const enforceLimit = (bytes: number, members: number, limit: number): void => {
  if (bytes <= limit && members <= Limits.archiveMembers) return
  throw new UnpackError({
    reason: "unpack-limit",
    message: `more than ${limit} bytes or ${Limits.archiveMembers} members`,
  })
}

/** The bytes of a file from `start` to `end`, or to its end. */
export async function* slice(file: FileHandle, start: number, end: number): AsyncGenerator<Buffer> {
  while (start < end) {
    const length = Math.min(chunkSize, end - start)
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, start)
    if (bytesRead === 0) return
    start += bytesRead
    yield buffer.subarray(0, bytesRead)
  }
}

/** Up to `length` bytes of a file from `start`. */
export const readAt = async (file: FileHandle, start: number, length: number): Promise<Buffer> => {
  if (!Number.isSafeInteger(start) || start < 0) throw new Error("an offset lies outside the file")
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, start)
  return buffer.subarray(0, bytesRead)
}

/** Bytes passed through a decompressor. An error on either side is thrown to the reader. */
export const through = (bytes: AsyncIterable<Buffer>, decompressor: Transform): AsyncIterable<Buffer> =>
  pipeline(bytes, decompressor, () => {})
