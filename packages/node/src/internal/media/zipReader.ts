/** A zip's directory and members, fetched by range. */
import { isUtf8 } from "node:buffer"
import { crc32 } from "node:zlib"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import yauzl from "yauzl"
import { BadArchive, type MediaError } from "#media/MediaError"
import type { File } from "#media/MediaProvider"
import { slice } from "#media/shared/MediaBytes"
import type { Archive, Service } from "#media/ZipReader"
import { collect, exactly } from "#storage/shared/Bytes"
import * as Limits from "#storage/shared/Limits"
import { codecs } from "../transport/codecs.js"
import { tailSize, zipWithin } from "./zipBounds.js"

const maxMembers = 100_000

/** Holds the end record of a zip without a long comment, and the directory of one with few members. */
const firstTailSize = 1024

const headerSize = 30

/** The end of an archive. yauzl reads from this and never from the network, where it would ask twice for each member. */
class Tail extends yauzl.RandomAccessReader {
  bytes: Buffer = Buffer.alloc(0)
  /** Where the zip starts in the archive. */
  offset = 0

  constructor(private readonly archive: Archive) {
    super()
  }

  get start(): number {
    return this.archive.size - this.bytes.length
  }

  extendTo(position: number): Effect.Effect<void, MediaError> {
    if (Math.max(position, 0) >= this.start) return Effect.void
    return Effect.map(collect(this.archive.read(Math.max(position, 0), this.start)), (more) => {
      this.bytes = Buffer.concat([more, this.bytes])
    })
  }

  // yauzl looks for the end record in the last 64 KiB. What has not been fetched of those reads as zeros.
  override read(
    buffer: Buffer,
    at: number,
    length: number,
    position: number,
    done: (error: null, read: number) => void,
  ) {
    const from = this.offset + position - this.start
    const held = this.bytes.subarray(Math.max(from, 0), Math.max(from + length, 0))
    const gap = Math.min(Math.max(-from, 0), length)
    held.copy(buffer.fill(0, at, at + length), at + gap)
    done(null, gap + held.length)
  }
}

const utf8Flag = 0x800

/** Info-ZIP and macOS write UTF-8 without its flag. A name in the old code page is hardly ever valid UTF-8. */
const nameOf = ({ extraFields, fileNameRaw, generalPurposeBitFlag }: yauzl.Entry): string =>
  yauzl.getFileNameLowLevel(isUtf8(fileNameRaw) ? utf8Flag : generalPurposeBitFlag, fileNameRaw, extraFields, false)

const memberOf = (archive: Archive, offset: number, entry: yauzl.Entry): File => {
  const { compressedSize, compressionMethod: method, uncompressedSize: size } = entry
  const name = nameOf(entry)
  const bad = (problem: string) => new BadArchive({ uri: archive.uri, detail: `${name} ${problem}` })
  const damaged = () => bad("is damaged")

  const findData = Effect.gen(function* () {
    if (entry.isEncrypted()) return yield* bad("is encrypted")
    if (method !== 0 && method !== 8) return yield* bad(`has the compression method ${method}, not store or deflate`)
    const at = offset + entry.relativeOffsetOfLocalHeader
    const header = Buffer.from(yield* collect(archive.read(at, at + headerSize)))
    if (header.length < headerSize || header.readUInt32LE(0) !== 0x04034b50) return yield* damaged()
    const start = at + headerSize + header.readUInt16LE(26) + header.readUInt16LE(28)
    const fits = start + compressedSize <= archive.size && (method === 8 || compressedSize === size)
    return fits ? start : yield* damaged()
  })

  /** A member's bytes. The last chunk is emitted only after its length and CRC have been checked. */
  const whole = (data: number) => {
    const packed = archive.read(data, data + compressedSize)
    let crc = 0
    const summed = Stream.map(method === 8 ? codecs.decompress(packed, "deflate-raw", damaged) : packed, (bytes) => {
      if (bytes.length > 0) crc = crc32(bytes, crc)
      return bytes
    })
    const check = Effect.suspend(() => (crc === entry.crc32 ? Effect.void : bad("fails its CRC")))
    return exactly(Stream.concat(summed, Stream.execute(check)), size, damaged)
  }

  const read: File["read"] = (start, end) =>
    Stream.flatMap(findData, (data) =>
      method === 0 && end - start < size ? archive.read(data + start, data + end) : slice(whole(data), start, end),
    )
  return { _tag: "File", name, size, seekable: method === 0, read }
}

/** Reads a zip's directory. */
export const list: Service["list"] = (archive) =>
  Effect.gen(function* () {
    const bad = (detail: string) => new BadArchive({ uri: archive.uri, detail })
    const parse = <A>(read: () => Promise<A>) =>
      Effect.tryPromise({ try: read, catch: (error) => bad(error instanceof Error ? error.message : String(error)) })
    const tail = new Tail(archive)

    const openWith = (length: number) =>
      Effect.zipRight(
        tail.extendTo(archive.size - length),
        parse(async () => {
          const place = zipWithin(tail.bytes, archive.size)
          tail.offset = place.offset
          // Names stay undecoded, or yauzl would refuse the whole zip for one that is unsafe to extract.
          const options = { decodeStrings: false, autoClose: false, validateEntrySizes: false }
          return yauzl.fromRandomAccessReaderPromise(tail, place.length, options)
        }),
      )
    const zip = yield* Effect.catchTag(openWith(firstTailSize), "BadArchive", () => openWith(tailSize + firstTailSize))

    const directory = tail.offset + Number(zip.readEntryCursor)
    if (zip.entryCount > maxMembers) return yield* bad(`it has more than ${maxMembers} members`)
    if (archive.size - directory > Limits.zipDirectoryBytes)
      return yield* bad(`its directory is over ${Limits.format(Limits.zipDirectoryBytes)}`)
    yield* tail.extendTo(directory)
    return yield* parse(async () => {
      const members: Array<File> = []
      for await (const entry of zip.eachEntry()) members.push(memberOf(archive, tail.offset, entry))
      return members
    })
  })
