/** A zip's directory and members, fetched by range. */
import { isUtf8 } from "node:buffer"
import { crc32 } from "node:zlib"
import * as Effect from "effect/Effect"
import * as Iterable from "effect/Iterable"
import * as Stream from "effect/Stream"
import { BadArchive } from "#media/MediaError"
import type { File } from "#media/MediaProvider"
import { slice } from "#media/shared/MediaBytes"
import type { Archive, Service } from "#media/ZipReader"
import { collect, exactly } from "#storage/shared/Bytes"
import * as Limits from "#storage/shared/Limits"
import {
  decodeName,
  type Entry,
  entriesOf,
  holdsEndRecords,
  localHeaderOf,
  localHeaderSize,
  locateDirectory,
  maxTailSize,
} from "../archive/zipDirectory.js"
import { codecs } from "../transport/codecs.js"

/** Holds the end record of a zip without a long comment, and the directory of one with few members. */
const firstTailSize = 1024

/** Info-ZIP and macOS write UTF-8 without its flag. A name in the old code page is hardly ever valid UTF-8. */
const decodeLeniently: typeof decodeName = (raw, flags) => (isUtf8(raw) ? raw.toString() : decodeName(raw, flags))

const memberOf = (archive: Archive, entry: Entry): File => {
  const { headerOffset, method, packedSize, size } = entry
  const name = entry.name.replaceAll("\\", "/")
  const bad = (problem: string) => new BadArchive({ uri: archive.uri, detail: `${name} ${problem}` })
  const damaged = () => bad("is damaged")

  const findData = Effect.gen(function* () {
    if (entry.encrypted) return yield* bad("is encrypted")
    if (method !== 0 && method !== 8) return yield* bad(`has the compression method ${method}, not store or deflate`)
    const header = yield* collect(archive.read(headerOffset, headerOffset + localHeaderSize))
    const start = localHeaderOf(Buffer.from(header), entry)?.dataStart
    const fits = start !== undefined && start + packedSize <= archive.size && (method === 8 || packedSize === size)
    return fits ? start : yield* damaged()
  })

  /** A member's bytes. The last chunk is emitted only after its length and CRC have been checked. */
  const whole = (data: number) => {
    const packed = archive.read(data, data + packedSize)
    let crc = 0
    const summed = Stream.map(method === 8 ? codecs.decompress(packed, "deflate-raw", damaged) : packed, (bytes) => {
      if (bytes.length > 0) crc = crc32(bytes, crc)
      return bytes
    })
    const check = Effect.suspend(() => (crc === entry.crc ? Effect.void : bad("fails its CRC")))
    return exactly(Stream.concat(summed, Stream.execute(check)), size, damaged)
  }

  const read: File["read"] = (start, end) =>
    Stream.flatMap(findData, (data) =>
      method === 0 && end - start < size ? archive.read(data + start, data + end) : slice(whole(data), start, end),
    )
  return { _tag: "File", name, size, seekable: method === 0, read }
}

export const list: Service["list"] = (archive) =>
  Effect.gen(function* () {
    const bad = (detail: string) => new BadArchive({ uri: archive.uri, detail })
    const parse = <A>(read: () => A) =>
      Effect.try({ try: read, catch: (error) => bad(error instanceof Error ? error.message : String(error)) })
    const tooMany = () => bad(`it has more than ${Limits.archiveMembers} members`)

    let tail = Buffer.alloc(0)
    /** Fetches what `tail` still lacks of the archive's last `length` bytes. */
    const extendTail = Effect.fnUntraced(function* (length: number) {
      const [start, end] = [Math.max(archive.size - length, 0), archive.size - tail.length]
      if (start < end) tail = Buffer.concat([yield* collect(archive.read(start, end)), tail])
    })

    yield* extendTail(firstTailSize)
    if (!holdsEndRecords(tail)) yield* extendTail(maxTailSize)
    const directory = yield* parse(() => locateDirectory(tail, archive.size))
    if (directory.isSplit) return yield* bad("it is split over several files")
    if (directory.shift < 0) return yield* bad("misplaced central directory")
    if (directory.count > Limits.archiveMembers) return yield* tooMany()
    const length = archive.size - directory.start
    if (length > Limits.zipDirectoryBytes)
      return yield* bad(`its directory is over ${Limits.format(Limits.zipDirectoryBytes)}`)

    yield* extendTail(length)
    // The stated count may be wrong, so the entries are counted too.
    const listed = Iterable.take(
      entriesOf(tail.subarray(-length), directory, decodeLeniently),
      Limits.archiveMembers + 1,
    )
    const entries = yield* parse(() => Array.from(listed))
    if (entries.length < directory.count) return yield* bad("damaged central directory")
    return entries.length > Limits.archiveMembers ? yield* tooMany() : entries.map((entry) => memberOf(archive, entry))
  })
