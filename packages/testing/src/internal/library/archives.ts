/** Looking inside zip and tar files. */
import { createReadStream } from "node:fs"
import { Readable, type Writable } from "node:stream"
import { buffer } from "node:stream/consumers"
import { pipeline } from "node:stream/promises"
import { createGunzip } from "node:zlib"
import type { ZipFile } from "yauzl"

/** A file inside an archive. */
export interface Member {
  readonly name: string
  readonly size: number
  readonly open: () => Promise<Readable>
}

/** Runs `use` on an archive's files, sorted by name. Gives undefined if the archive cannot be read. */
export type Reader<Source> = <A>(
  source: Source,
  use: (members: ReadonlyArray<Member>) => Promise<A>,
) => Promise<A | undefined>

const byName = (a: Member, b: Member): number => (a.name < b.name ? -1 : 1)

export const withZip: Reader<string | Buffer> = async (source, use) => {
  const { default: yauzl } = await import("yauzl")
  const options = { autoClose: false }
  let opened: ZipFile | undefined
  try {
    const zip = await (typeof source === "string"
      ? yauzl.openPromise(source, options)
      : yauzl.fromBufferPromise(source, options))
    opened = zip
    const members: Array<Member> = []
    for await (const entry of zip.eachEntry()) {
      if (entry.fileName.endsWith("/")) continue
      members.push({ name: entry.fileName, size: entry.uncompressedSize, open: () => zip.openReadStreamPromise(entry) })
    }
    return await use(members.sort(byName))
  } catch {
    return undefined
  } finally {
    opened?.close()
  }
}

/** A tar has no index, so its members are held in memory to be sorted. */
const withTar =
  (gzipped: boolean): Reader<string> =>
  async (path, use) => {
    const tar = (await import("tar-stream")).default.extract()
    const members: Array<Member> = []
    const fed = pipeline([createReadStream(path), ...(gzipped ? [createGunzip()] : []), tar as unknown as Writable])
    const read = async () => {
      for await (const entry of tar) {
        const bytes = await buffer(entry as AsyncIterable<Uint8Array>)
        const { name, type } = entry.header
        if (type === "file") members.push({ name, size: bytes.length, open: async () => Readable.from([bytes]) })
      }
    }
    return Promise.all([fed, read()])
      .then(() => use(members.sort(byName)))
      .catch(() => undefined)
  }

export const isZip = (head: Buffer): boolean => head.toString("latin1", 0, 4) === "PK\x03\x04"

/** The reader for a file that begins with `head`. RomM takes every gzip for a tar, and so cannot read a plain one. */
export const readerFor = (head: Buffer): Reader<string> | undefined => {
  if (isZip(head)) return withZip
  if (head[0] === 0x1f && head[1] === 0x8b) return withTar(true)
  return head.toString("latin1", 257, 262) === "ustar" ? withTar(false) : undefined
}
