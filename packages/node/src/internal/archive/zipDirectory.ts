/**
 * Reads a zip's headers the way Python's `zipfile` does, which is how RomM reads them. yauzl refuses zips that Python
 * takes (a short comment, a wrong count of entries, zip64 after a stub), and decodes some names differently.
 */
import type { FileHandle } from "node:fs/promises"
import { crc32 } from "node:zlib"
import yauzl from "yauzl"
import { UnpackError } from "#download/Unpacker"
import * as Limits from "#storage/shared/Limits"
import { enforceLimit, readAt } from "./unpacking.js"

/** What both of a member's headers state. */
export interface Header {
  /** The name in the header's own field, which an extra field may override. */
  readonly storedName: string
  readonly method: number
  readonly encrypted: boolean
}

/** A member, as the central directory lists it. */
export interface Entry extends Header {
  readonly name: string
  readonly size: number
  readonly packedSize: number
  readonly crc: number
  readonly headerOffset: number
}

const endSignature = "PK\x05\x06"
const endSize = 22
const zip64EndSize = 56 + 20
const newestVersion = 63

/** Plain and strong encryption, and patch data, which is as unreadable. */
const encryptionFlags = 0x61

const hasSignature = (bytes: Buffer, at: number, signature: string): boolean =>
  at >= 0 && bytes.toString("latin1", at, at + 4) === signature

const uint64 = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at))

// yauzl's code page 437 has pictures for the control characters, such as the CR that ends a Mac's "Icon\r".
const cp437 = [...yauzl.getFileNameLowLevel(0, Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)), [], true)]

const decodeName = (raw: Buffer, flags: number): string =>
  flags & 0x800
    ? raw.toString()
    : Array.from(raw, (byte) => (byte < 128 ? String.fromCharCode(byte) : cp437[byte])).join("")

/** Where the directory lies, and by how much a stub before the zip has shifted the offsets in it. */
const locate = async (file: FileHandle) => {
  const { size: fileSize } = await file.stat()
  const tailStart = Math.max(0, fileSize - 0x10000 - endSize - zip64EndSize)
  const tail = await readAt(file, tailStart, fileSize - tailStart)
  const at = tail.lastIndexOf(endSignature, -endSize, "latin1")
  if (at < 0) throw new Error("no central directory")
  const at64 = at - zip64EndSize
  const [end, size, offset] =
    hasSignature(tail, at - 20, "PK\x06\x07") && hasSignature(tail, at64, "PK\x06\x06")
      ? [at64, uint64(tail, at64 + 40), uint64(tail, at64 + 48)]
      : [at, tail.readUInt32LE(at + 12), tail.readUInt32LE(at + 16)]
  const start = tailStart + end - size
  if (start < 0) throw new Error("misplaced central directory")
  return { start, size, shift: start - offset }
}

const extraField = (extra: Buffer, id: number): Buffer | undefined => {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) === id) return extra.subarray(at + 4, at + 4 + extra.readUInt16LE(at + 2))
  }
  return undefined
}

/** The name in Info-ZIP's Unicode path field, unless the stored name has changed since the field was written. */
const unicodeName = (extra: Buffer, raw: Buffer): string | undefined => {
  const field = extraField(extra, 0x7075)
  const applies = field !== undefined && field.length > 5 && field[0] === 1 && field.readUInt32LE(1) === crc32(raw)
  return applies ? field.toString("utf8", 5) : undefined
}

const entryOf = (header: Buffer, shift: number): Entry => {
  if (header.readUInt8(6) > newestVersion) throw new Error("unknown zip version")
  const flags = header.readUInt16LE(8)
  const raw = header.subarray(46, 46 + header.readUInt16LE(28))
  const extra = header.subarray(46 + raw.length, 46 + raw.length + header.readUInt16LE(30))
  const storedName = decodeName(raw, flags)
  // The zip64 field holds only the numbers that overflowed, in the order in which they are read below.
  const zip64 = extraField(extra, 1)
  let overflowed = 0
  const numberAt = (at: number) => {
    const value = header.readUInt32LE(at)
    return value === 0xffffffff && zip64 !== undefined ? uint64(zip64, 8 * overflowed++) : value
  }
  return {
    storedName,
    name: (unicodeName(extra, raw) ?? storedName).replace(/\0.*/s, ""),
    method: header.readUInt16LE(10),
    encrypted: (flags & encryptionFlags) !== 0,
    crc: header.readUInt32LE(16),
    size: numberAt(24),
    packedSize: numberAt(20),
    headerOffset: numberAt(42) + shift,
  }
}

/** The entries of the central directory, in stored order. */
export const readDirectory = async (file: FileHandle): Promise<ReadonlyArray<Entry>> => {
  const { start, size, shift } = await locate(file)
  if (size > Limits.zipDirectoryBytes && hasSignature(await readAt(file, start, 4), 0, "PK\x01\x02")) {
    throw new UnpackError({ reason: "unpack-limit", message: `a directory of ${size} bytes` })
  }
  const directory = await readAt(file, start, Math.min(size, Limits.zipDirectoryBytes))
  const entries: Array<Entry> = []
  for (let at = 0; at < size; ) {
    if (!hasSignature(directory, at, "PK\x01\x02")) throw new Error("damaged central directory")
    enforceLimit(0, entries.push(entryOf(directory.subarray(at), shift)), 0)
    at += 46 + directory.readUInt16LE(at + 28) + directory.readUInt16LE(at + 30) + directory.readUInt16LE(at + 32)
  }
  return entries
}

/** The header before a member's data, and where that data starts. */
export const readLocalHeader = async (
  file: FileHandle,
  entry: Entry,
): Promise<Header & { readonly dataStart: number }> => {
  // A character of a name takes at most three bytes.
  const header = await readAt(file, entry.headerOffset, 30 + 3 * entry.storedName.length + 1)
  if (!hasSignature(header, 0, "PK\x03\x04")) throw new Error(`${entry.name} has no header`)
  const flags = header.readUInt16LE(6)
  const nameEnd = 30 + header.readUInt16LE(26)
  return {
    storedName: decodeName(header.subarray(30, nameEnd), flags),
    method: header.readUInt16LE(8),
    encrypted: (flags & encryptionFlags) !== 0,
    dataStart: entry.headerOffset + nameEnd + header.readUInt16LE(28),
  }
}
