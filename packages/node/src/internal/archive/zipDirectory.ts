/**
 * Parses a zip's directory and headers the way Python's `zipfile` does, which is how RomM reads them. yauzl refuses zips
 * that Python takes (a short comment, a wrong count of entries, zip64 after a stub), and decodes some names differently.
 * The caller fetches the bytes, from a disk or by range. Damaged bytes make these functions throw.
 */
import { crc32 } from "node:zlib"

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
  /** The version of the format that is needed to unpack it, in tenths. */
  readonly version: number
}

/** What the end of a zip says of its central directory. */
export interface Directory {
  readonly start: number
  readonly size: number
  /** By how much a stub before the zip has shifted the offsets in the directory. */
  readonly shift: number
  /** How many entries it claims to have. */
  readonly count: number
  /** Whether the zip is the last part of an archive that is split over several files. */
  readonly isSplit: boolean
}

const endSize = 22
const zip64EndSize = 56 + 20

/** How many bytes at the end of a zip may be needed to find its directory. */
export const maxTailSize: number = zip64EndSize + endSize + 0x10000

/** The size of the header before a member's data, without its name and extra fields. */
export const localHeaderSize = 30

/** Plain and strong encryption, and patch data, which is as unreadable. */
const encryptionFlags = 0x61

const hasSignature = (bytes: Buffer, at: number, signature: string): boolean =>
  at >= 0 && bytes.toString("latin1", at, at + 4) === signature

const uint64 = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at))

/** The upper half of code page 437. The lower half is ASCII. */
const cp437 =
  "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0"

/** Decodes a name as its header's flags say: as UTF-8, or else as code page 437. */
export const decodeName = (raw: Buffer, flags: number): string =>
  flags & 0x800 ? raw.toString() : Array.from(raw, (byte) => cp437[byte - 128] ?? String.fromCharCode(byte)).join("")

const endRecordIn = (tail: Buffer): number => tail.lastIndexOf("PK\x05\x06", -endSize, "latin1")

/** Whether the last bytes of a zip, though fewer than `maxTailSize`, are enough to find its directory. */
export const holdsEndRecords = (tail: Buffer): boolean => endRecordIn(tail) >= zip64EndSize

/** Finds the directory from the last bytes of a file of `fileSize` bytes. */
export const locateDirectory = (tail: Buffer, fileSize: number): Directory => {
  const at = endRecordIn(tail)
  if (at < 0) throw new Error("no central directory")
  const at64 = at - zip64EndSize
  const isZip64 = hasSignature(tail, at - 20, "PK\x06\x07") && hasSignature(tail, at64, "PK\x06\x06")
  const [disk, count, size, offset] = isZip64
    ? [tail.readUInt32LE(at64 + 16), uint64(tail, at64 + 32), uint64(tail, at64 + 40), uint64(tail, at64 + 48)]
    : [tail.readUInt16LE(at + 4), tail.readUInt16LE(at + 10), tail.readUInt32LE(at + 12), tail.readUInt32LE(at + 16)]
  const start = fileSize - tail.length + (isZip64 ? at64 : at) - size
  if (start < 0) throw new Error("misplaced central directory")
  return { start, size, shift: start - offset, count, isSplit: disk !== 0 }
}

/** Whether an entry of a directory starts at this position. */
export const isEntryAt = (bytes: Buffer, at: number): boolean => hasSignature(bytes, at, "PK\x01\x02")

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

const entryOf = (header: Buffer, shift: number, decode: typeof decodeName): Entry => {
  const flags = header.readUInt16LE(8)
  const raw = header.subarray(46, 46 + header.readUInt16LE(28))
  const extra = header.subarray(46 + raw.length, 46 + raw.length + header.readUInt16LE(30))
  const storedName = decode(raw, flags)
  // The zip64 field holds only the numbers that overflowed, in the order in which they are read below.
  const zip64 = extraField(extra, 1)
  let overflowed = 0
  const numberAt = (at: number) => {
    const value = header.readUInt32LE(at)
    return value === 0xffffffff && zip64 !== undefined ? uint64(zip64, 8 * overflowed++) : value
  }
  return {
    storedName,
    name: unicodeName(extra, raw) ?? storedName,
    method: header.readUInt16LE(10),
    encrypted: (flags & encryptionFlags) !== 0,
    crc: header.readUInt32LE(16),
    size: numberAt(24),
    packedSize: numberAt(20),
    headerOffset: numberAt(42) + shift,
    version: header.readUInt8(6),
  }
}

/** The entries in the bytes of a directory, in stored order. */
export function* entriesOf(
  bytes: Buffer,
  { size, shift }: Directory,
  decode: typeof decodeName = decodeName,
): Generator<Entry> {
  for (let at = 0; at < size; ) {
    if (!isEntryAt(bytes, at)) throw new Error("damaged central directory")
    yield entryOf(bytes.subarray(at), shift, decode)
    at += 46 + bytes.readUInt16LE(at + 28) + bytes.readUInt16LE(at + 30) + bytes.readUInt16LE(at + 32)
  }
}

/** The header in the bytes at an entry's `headerOffset`, if there is one, and where the member's data starts. */
export const localHeaderOf = (bytes: Buffer, entry: Entry): (Header & { readonly dataStart: number }) | undefined => {
  if (bytes.length < localHeaderSize || !hasSignature(bytes, 0, "PK\x03\x04")) return undefined
  const flags = bytes.readUInt16LE(6)
  const nameEnd = localHeaderSize + bytes.readUInt16LE(26)
  return {
    storedName: decodeName(bytes.subarray(localHeaderSize, nameEnd), flags),
    method: bytes.readUInt16LE(8),
    encrypted: (flags & encryptionFlags) !== 0,
    dataStart: entry.headerOffset + nameEnd + bytes.readUInt16LE(28),
  }
}
