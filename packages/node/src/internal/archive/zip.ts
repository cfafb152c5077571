/** Lists and unpacks a zip. */
import { type FileHandle, open } from "node:fs/promises"
import { constants, crc32, createInflateRaw } from "node:zlib"
import { type Member, UnpackError } from "#download/Unpacker"
import * as Limits from "#storage/shared/Limits"
import type { Lister } from "./unpacker.js"
import { chunkSize, enforceLimit, readAt, slice, through } from "./unpacking.js"
import {
  type Entry,
  entriesOf,
  isEntryAt,
  localHeaderOf,
  localHeaderSize,
  locateDirectory,
  maxTailSize,
} from "./zipDirectory.js"

type Located = Entry & { readonly dataStart: number }

const stored = 0
const deflated = 8
const newestVersion = 63

/** Deflate64, bzip2 and LZMA. */
const commonMethods = [9, 12, 14]

const obstacleOf = ({ encrypted, method }: Entry): Member["obstacle"] => {
  if (encrypted) return "encrypted"
  if (method === stored || method === deflated) return undefined
  return commonMethods.includes(method) ? "common-method" : "rare-method"
}

async function* unpack(file: FileHandle, entry: Located): AsyncGenerator<Uint8Array> {
  const { name, size, packedSize, dataStart, method } = entry
  if (obstacleOf(entry) !== undefined) {
    throw entry.encrypted
      ? new Error(`${name} is encrypted`)
      : new UnpackError({ reason: "unsupported-archive", message: `${name} has compression method ${method}` })
  }
  const packed = slice(file, dataStart, dataStart + packedSize)
  // The CRC decides, so a deflate stream need not mark its last block.
  const options = { chunkSize: Math.min(chunkSize, size + 64), finishFlush: constants.Z_SYNC_FLUSH }
  let left = size
  let crc = 0
  for await (const bytes of method === deflated && packedSize > 0
    ? through(packed, createInflateRaw(options))
    : packed) {
    // The limit was checked against the stated sizes, so no member may outgrow its own.
    const kept = bytes.subarray(0, left)
    left -= kept.length
    crc = crc32(kept, crc)
    yield kept
    if (kept.length < bytes.length) break
  }
  if (crc !== entry.crc) throw new Error(`${name} fails its CRC`)
}

const readDirectory = async (file: FileHandle): Promise<ReadonlyArray<Entry>> => {
  const { size: fileSize } = await file.stat()
  const tailSize = Math.min(fileSize, maxTailSize)
  const directory = locateDirectory(await readAt(file, fileSize - tailSize, tailSize), fileSize)
  const { start, size } = directory
  if (size > Limits.zipDirectoryBytes && isEntryAt(await readAt(file, start, 4), 0)) {
    throw new UnpackError({ reason: "unpack-limit", message: `a directory of ${size} bytes` })
  }
  const entries: Array<Entry> = []
  for (const entry of entriesOf(await readAt(file, start, Math.min(size, Limits.zipDirectoryBytes)), directory)) {
    if (entry.version > newestVersion) throw new Error("unknown zip version")
    // Python ends a name at its first NUL.
    enforceLimit(0, entries.push({ ...entry, name: entry.name.replace(/\0.*/s, "") }), 0)
  }
  return entries
}

/** Lists a zip, and holds each member's own header against the directory's. */
export const listZip: Lister = async (path, limit, signal) => {
  const entries: Array<Located> = []
  const file = await open(path)
  try {
    for (const entry of await readDirectory(file)) {
      signal.throwIfAborted()
      const isFolder = entry.name.endsWith("/")
      if (isFolder && entry.size === 0) continue
      // A character of a name takes at most three bytes.
      const headerSize = localHeaderSize + 3 * entry.storedName.length + 1
      const local = localHeaderOf(await readAt(file, entry.headerOffset, headerSize), entry)
      if (local === undefined) throw new Error(`${entry.name} has no header`)
      // One damaged byte must not pass for a reason to leave a member unchecked.
      const isPackedAlike = local.method === entry.method && local.encrypted === entry.encrypted
      if (local.storedName !== entry.storedName || (obstacleOf(entry) !== undefined && !isPackedAlike)) {
        throw new Error(`the two headers of ${entry.name} differ`)
      }
      if (!isFolder) entries.push({ ...entry, dataStart: local.dataStart })
    }
  } finally {
    await file.close()
  }
  const total = entries.reduce(
    (sum, entry) => sum + (obstacleOf(entry) ? 0 : Math.max(entry.size, entry.packedSize)),
    0,
  )
  enforceLimit(total, entries.length, limit)

  const members = entries.map((entry, index): Member => {
    const obstacle = obstacleOf(entry)
    return { index, name: entry.name, size: entry.size, ...(obstacle && { obstacle }) }
  })

  async function* read(chosen: ReadonlyArray<Member>): AsyncGenerator<Uint8Array> {
    const file = await open(path)
    try {
      for (const { index } of chosen) yield* unpack(file, entries[index] as Located)
    } finally {
      await file.close()
    }
  }
  return { members, read }
}
