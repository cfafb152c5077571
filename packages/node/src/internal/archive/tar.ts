import { open } from "node:fs/promises"
import { buffer } from "node:stream/consumers"
import * as Predicate from "effect/Predicate"
import { extract, type Header } from "tar-stream"
import { headLength, sniff } from "#download/shared/ArchiveFormat"
import { type Member, UnpackError } from "#download/Unpacker"
import { clip } from "#storage/shared/Bytes"
import { gunzip } from "./gzip.js"
import type { Lister, Listing } from "./unpacker.js"
import { enforceLimit, slice } from "./unpacking.js"

type Range = readonly [start: number, end: number]

// The option is documented, and missing from the types.
const oldFormatsToo: object = { allowUnknownFormat: true }

async function* bytesOf(path: string, gzipped: boolean, [start, end]: Range = [0, Infinity]): AsyncGenerator<Buffer> {
  const file = await open(path)
  try {
    yield* gzipped ? gunzip(file) : slice(file, start, end)
  } finally {
    await file.close()
  }
}

// tar-stream has no type for GNU's sparse files, and gives their content without its holes.
const isSparse = (header: Header): boolean =>
  (header.type === null && (header.size ?? 0) > 0) ||
  (Predicate.hasProperty(header, "pax") && Object.keys(header.pax ?? {}).some((key) => key.startsWith("GNU.sparse.")))

/** Reads all of the bytes, so that gzip checks its CRC. If they are no tar, they are the one member. */
const scan = async (bytes: AsyncIterable<Buffer>, limit: number, signal: AbortSignal) => {
  const members: Array<Member> = []
  const places: Array<Range> = []
  let failure: Error | undefined
  let entriesEnd = 0
  let hasSparse = false
  const tar = extract(oldFormatsToo)
  const closed = new Promise<void>((resolve) => tar.on("close", resolve))
  tar.on("error", (error) => {
    failure = error
  })
  tar.on("entry", (header, content, next) => {
    const { name, size = 0, type } = header
    entriesEnd = content.offset + 512 + Math.ceil(size / 512) * 512
    hasSparse ||= isSparse(header)
    if (type === "file" || type === "contiguous-file") {
      members.push({ index: members.length, name, size })
      places.push([content.offset + 512, content.offset + 512 + size])
    }
    content
      .on("error", () => {})
      .on("end", next)
      .resume()
  })

  let isTar: boolean | undefined
  let length = 0
  for await (const chunk of bytes) {
    signal.throwIfAborted()
    length += chunk.length
    enforceLimit(length, members.length, limit)
    isTar ??= sniff(chunk.subarray(0, headLength)) === "tar"
    if (!isTar || failure !== undefined || tar.write(chunk)) continue
    await Promise.race([closed, new Promise<void>((resolve) => tar.once("drain", resolve))])
  }
  if (!isTar) return { members: [{ index: 0, name: "", size: length }], places: [[0, length] as const] }
  tar.end(undefined)
  await closed
  if (hasSparse) throw new UnpackError({ reason: "unsupported-archive", message: "it holds a sparse file" })
  return { members, places, failure, entriesEnd, length }
}

export const listTar: Lister = async (path, limit, signal) => {
  const { members, places, failure, entriesEnd = 0, length = 0 } = await scan(bytesOf(path, false), limit, signal)
  if (failure !== undefined) {
    // A tar ends at a block of zeros, or where no whole block is left. tar-stream reads on, and fails on what follows.
    const next = await buffer(bytesOf(path, false, [entriesEnd, entriesEnd + 512]))
    if (entriesEnd > length || (next.length === 512 && next.some((byte) => byte !== 0))) throw failure
  }
  async function* read(chosen: ReadonlyArray<Member>): AsyncGenerator<Uint8Array> {
    for (const { index } of chosen) yield* bytesOf(path, false, places[index])
  }
  return { members, read }
}

/** Lists a gzip: the members of the tar inside, or else its content as one member without a name. */
export const listGzip: Lister = async (path, limit, signal): Promise<Listing> => {
  // The gzip's CRC holds, so whatever is odd about the tar inside was so on the server.
  const { members, places } = await scan(bytesOf(path, true), limit, signal)

  /** A gzip can only be read from its start, so each step back in the order asked for takes another pass. */
  async function* read(chosen: ReadonlyArray<Member>): AsyncGenerator<Uint8Array> {
    const passes: Array<Array<Range>> = []
    for (const place of chosen.map(({ index }) => places[index] as Range)) {
      const pass = passes.at(-1)
      if (pass !== undefined && (pass.at(-1)?.[1] ?? 0) <= place[0]) pass.push(place)
      else passes.push([place])
    }
    const unpacked = passes.reduce((sum, pass) => sum + (pass.at(-1)?.[1] ?? 0), 0)
    if (unpacked > limit) throw new UnpackError({ reason: "unpack-limit", message: `${unpacked} bytes to unpack` })

    for (const pass of passes) {
      let position = 0
      let next = 0
      for await (const chunk of bytesOf(path, true)) {
        const end = position + chunk.length
        for (let place = pass[next]; place !== undefined && place[0] <= end; place = pass[++next]) {
          yield* clip([chunk], position, place)
          if (place[1] > end) break
        }
        if (next === pass.length) break
        position = end
      }
    }
  }
  return { members, read }
}
