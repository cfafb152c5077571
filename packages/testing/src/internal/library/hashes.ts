/** RomM's way of hashing, written from its behaviour and on purpose not shared with the client. */
import { createHash } from "node:crypto"
import { createReadStream, readFileSync } from "node:fs"
import { basename } from "node:path"
import { buffer } from "node:stream/consumers"
import { crc32 } from "node:zlib"
import { type Member, readerFor } from "./archives.js"
import { isIgnored } from "./folder.js"

/** The three hashes of some content, as RomM names them. */
export interface Hashes {
  readonly crc_hash: string
  readonly md5_hash: string
  readonly sha1_hash: string
}

/** All that a scan learns from reading a file. */
export interface FileHashes extends Hashes {
  readonly chd_sha1_hash: string
  readonly archive_members: ReadonlyArray<Hashes & { readonly name: string; readonly size: number }> | null
}

/** The hashes of an empty file, or of a file on a platform that RomM does not hash. */
export const unhashed: FileHashes = {
  crc_hash: "",
  md5_hash: "",
  sha1_hash: "",
  chd_sha1_hash: "",
  archive_members: null,
}

export class Digest {
  private readonly md5 = createHash("md5")
  private readonly sha1 = createHash("sha1")
  private crc = 0
  private size = 0

  update(chunk: Uint8Array): this {
    this.md5.update(chunk)
    this.sha1.update(chunk)
    this.crc = crc32(chunk, this.crc)
    this.size += chunk.length
    return this
  }

  finish(): Hashes {
    if (this.size === 0) return { crc_hash: "", md5_hash: "", sha1_hash: "" }
    const crc_hash = this.crc.toString(16).padStart(8, "0")
    return { crc_hash, md5_hash: this.md5.digest("hex"), sha1_hash: this.sha1.digest("hex") }
  }
}

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>

/** Hashes some content, and feeds it to the digests of what it is a part of. */
export const digest = async (chunks: Chunks, ...wholes: ReadonlyArray<Digest | undefined>): Promise<Hashes> => {
  const own = new Digest()
  for await (const chunk of chunks) for (const each of [own, ...wholes]) each?.update(chunk)
  return own.finish()
}

const allMembers = async (members: ReadonlyArray<Member>, rom: Digest | undefined): Promise<Hashes | undefined> => {
  const together = new Digest()
  const archive_members = []
  for (const { name, size, open } of members.filter(({ name }) => !isIgnored(basename(name)))) {
    archive_members.push({ name, size, ...(await digest(await open(), together, rom)) })
  }
  const hashes: FileHashes = { ...unhashed, ...together.finish(), archive_members }
  return archive_members.length > 0 ? hashes : undefined
}

const largestMember = async (members: ReadonlyArray<Member>, rom: Digest | undefined): Promise<Hashes> =>
  digest(await members.reduce((a, b) => (b.size > a.size ? b : a)).open(), rom)

const chdHash = (head: Buffer): string =>
  head.length >= 104 && head.toString("latin1", 0, 8) === "MComprHD" && head.readUInt32BE(12) === 5
    ? head.toString("hex", 84, 104)
    : ""

const small = 1024 * 1024

/**
 * Hashes a ROM file. An archive that is a ROM by itself is hashed over all its members; one inside a folder, or under
 * another extension, by its largest; one that cannot be read, by its own bytes. `rom` is fed the same content.
 */
export const hashFile = async (
  file: { readonly path: string; readonly size: number; readonly alone: boolean },
  rom?: Digest,
): Promise<FileHashes> => {
  const { path, size, alone } = file
  const head = size <= small ? readFileSync(path) : await buffer(createReadStream(path, { end: 511 }))
  const hashMembers = alone && /\.(zip|tar|tar\.gz|tgz)$/i.test(path) ? allMembers : largestMember
  const inner = await readerFor(head)?.(path, (members) => hashMembers(members, rom))
  const hashes = inner ?? (await digest(size <= small ? [head] : createReadStream(path, { highWaterMark: small }), rom))
  return { ...unhashed, ...hashes, chd_sha1_hash: chdHash(head) }
}
