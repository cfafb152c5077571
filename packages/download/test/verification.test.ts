import { buffer } from "node:stream/consumers"
import { crc32, gzipSync } from "node:zlib"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { pack } from "tar-stream"
import { ZipFile } from "yazl"
import { checksumOf } from "#library/shared/RomChecksum"
import { bytesOf, flipped, hex } from "./transfer/origin.js"
import { services, setup } from "./transfer/setup.js"

const zip = (members, options) => {
  const archive = new ZipFile()
  archive.addEmptyDirectory("folder")
  for (const [name, bytes] of Object.entries(members)) archive.addBuffer(bytes, name, options)
  archive.end(options)
  return buffer(archive.outputStream)
}

const tar = (members) => {
  const archive = pack()
  archive.entry({ name: "folder", type: "directory" })
  for (const [name, bytes] of Object.entries(members)) archive.entry({ name }, bytes)
  archive.finalize()
  return buffer(archive)
}

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, "latin1")))
const [a, b, c] = [bytesOf(2000, 1), bytesOf(1_300_000, 2), bytesOf(700, 3)]
const members = { "b.sfc": b, "folder/Thumbs.DB": c, "a.sfc": a, empty: Buffer.alloc(0) }
const zipped = await zip(members)
const stored = await zip(members, { compress: false })
const tarred = await tar({ ...members, [`z${"é".repeat(200)}`]: c })
const chd = join("MComprHD", "\0\0\0\x7c\0\0\0\x05", Buffer.alloc(68), Buffer.alloc(20, 0x22), a)

const withMethod = (method, ...signatures) => {
  const copy = Buffer.from(stored)
  if (signatures.includes("local")) copy.writeUInt16LE(method, copy.indexOf("a.sfc") - 22)
  copy.writeUInt16LE(method, copy.lastIndexOf("a.sfc") - 36)
  return copy
}

/** A zip with a number changed in the headers of a member: the offsets are those of the local and the central one. */
const withField = (zip, name, value, local, central) => {
  const copy = Buffer.from(zip)
  if (local !== undefined) copy.writeUInt16LE(value, copy.indexOf(name) - 30 + local)
  if (central !== undefined) copy.writeUInt16LE(value, copy.lastIndexOf(name) - 46 + central)
  return copy
}
const encrypting = (name) => withField(stored, name, 0x801, 6, 8)
const withEnd = (at, value) => Buffer.from(zipped).fill(value, zipped.length - 22 + at, zipped.length - 21 + at)
const small = await tar({ a, c })
const sparse = Buffer.from(small).fill("S", 512 + 156, 512 + 157)
sparse.write((Number.parseInt(sparse.toString("latin1", 660, 666), 8) + 35).toString(8).padStart(6, "0"), 660)
const both = { members: ["a.sfc", "b.sfc"] }

const bytes = { _tag: "Verified", of: "bytes" }
const content = { _tag: "Verified", of: "content" }
const sizeOnly = (reason) => ({ _tag: "SizeOnly", reason })
const mismatch = { _tag: "ChecksumMismatch" }

// The file's name, its bytes, what RomM hashed, the outcome, and the rest of the listing.
const cases = {
  "a plain file": ["a.gb", a, a, bytes],
  "by MD5 alone": ["a.gb", a, { md5_hash: hex(a, "md5").toUpperCase() }, { ...bytes, algorithm: "md5" }],
  "by CRC alone": ["a.zip", zipped, { crc_hash: crc32(join(a, b)).toString(16) }, { ...content, algorithm: "crc32" }],
  "a platform without hashes": ["a.nsp", a, { sha1_hash: "", md5_hash: "", crc_hash: "" }, sizeOnly("no-checksum")],
  "a plain file that differs": ["a.gb", a, c, mismatch],

  "a zip, by its members in name order, less those that RomM ignores": ["a.zip", zipped, join(a, b), content],
  "a zip with listed members": ["a.zip", zipped, join(c, a), content, { members: ["folder/Thumbs.DB", "a.sfc"] }],
  "a zip in a folder, by its largest member": ["a.zip", zipped, b, content],
  "a zip under another name": ["a.apk", zipped, b, content],
  "a zip, by its members in stored order": ["a.zip", zipped, join(b, c, a), content],
  "a zip that RomM could not read": ["a.zip", zipped.subarray(0, 999), zipped.subarray(0, 999), bytes],
  "a zip whose names sort by code point": ["a.zip", await zip({ "🎮": a, Ａ: c, Z: b }), join(b, c, a), content],
  "a zip64": ["a.zip", await zip(members, { forceZip64Format: true }), join(a, b), content],
  "a zip between a stub and padding": ["a.zip", join("MZ", c, zipped, Buffer.alloc(99)), join(a, b), content],
  "a zip of other content": ["a.zip", zipped, a, mismatch],
  "a zip damaged in a hashed member": ["a.zip", flipped(zipped, 5000), join(a, b), mismatch],
  "a zip damaged in a member that the hash leaves out": ["a.zip", flipped(stored, stored.indexOf(c)), b, mismatch],
  "a zip damaged in a member's name": ["a.zip", flipped(stored, stored.lastIndexOf("a.sfc")), b, mismatch],
  "a zip damaged in its directory": ["a.zip", flipped(zipped, zipped.length - 22), b, mismatch],
  "a zip damaged so that its method looks unknown": ["a.zip", withMethod(14), b, mismatch],
  "a zip packed by another method": ["a.zip", withMethod(14, "local"), b, sizeOnly("unsupported-archive")],
  "a zip past the unpack limit": ["a.zip", zipped, b, sizeOnly("unpack-limit"), { unpackLimit: 1_000_000 }],

  "a zip with an encrypted member that RomM ignores": ["a.zip", encrypting("folder/Thumbs.DB"), join(a, b), content],
  "a zip in a folder with an encrypted smaller member": ["a.zip", encrypting("a.sfc"), b, content],
  "a zip that RomM 4.9 hashed up to an encrypted member": ["a.zip", encrypting("b.sfc"), a, content],
  "an encrypted zip that is damaged": ["a.zip", flipped(encrypting("b.sfc"), 9000), encrypting("b.sfc"), mismatch],
  "a zip damaged so that a member looks encrypted": [
    "a.zip",
    withField(stored, "a.sfc", 0x801, undefined, 8),
    b,
    mismatch,
  ],
  "a zip whose hashed member is LZMA": ["a.zip", withMethod(14, "local"), join(a, b), sizeOnly("unsupported-archive")],
  "such a zip, damaged in another member": ["a.zip", flipped(withMethod(14, "local"), 9000), join(a, b), mismatch],
  "such a zip after a stub": [
    "a.zip",
    join("MZ", withMethod(14, "local")),
    join(a, b),
    sizeOnly("unsupported-archive"),
  ],
  "a zip with a rare method that RomM did read": [
    "a.zip",
    withMethod(93, "local"),
    join(a, b),
    sizeOnly("unsupported-archive"),
    both,
  ],
  "a zip of other listed content, beside an LZMA member": [
    "a.zip",
    withMethod(14, "local"),
    c,
    mismatch,
    { members: ["b.sfc"] },
  ],
  "a zip whose local header has another method": ["a.zip", withField(stored, "a.sfc", 8, 8), join(a, b), content],
  "a zip with a wrong count of entries": ["a.zip", withEnd(10, 1), join(a, b), content],
  "a zip damaged in the version that it needs": ["a.zip", withField(stored, "a.sfc", 148, undefined, 6), b, mismatch],
  "a zip damaged in a member's flags": ["a.zip", withField(stored, "a.sfc", 0x840, undefined, 8), b, mismatch],
  "a zip with a disk number": ["a.zip", withEnd(4, 1), join(a, b), content],
  "a zip64 after a stub": ["a.zip", join("MZ", c, await zip(members, { forceZip64Format: true })), join(a, b), content],
  "a zip whose listed names were decoded otherwise": [
    "a.zip",
    zipped,
    join(a, b),
    content,
    { members: ["\udce9.sfc", "b.sfc"] },
  ],
  "a self-extracting 7z": ["a.7z", join("MZ", a), c, sizeOnly("unsupported-archive"), both],
  "a 7z that is an xz": ["a.7z", join("\xfd7zXZ\0", a), c, sizeOnly("unsupported-archive"), both],

  "a damaged file that ends in such a zip": ["a.iso", join(a, withMethod(14, "local")), c, mismatch],

  "a gz, which RomM hashes as it is": ["a.sfc.gz", gzipSync(a), gzipSync(a), bytes],
  "a gz, by its content": ["a.sfc.gz", gzipSync(b), b, content],
  "a gz that is damaged": ["a.sfc.gz", flipped(gzipSync(a), 500), gzipSync(a), mismatch],
  "a gz past the unpack limit": [
    "a.gz",
    gzipSync(Buffer.alloc(9e6)),
    a,
    sizeOnly("unpack-limit"),
    { unpackLimit: 1e6 },
  ],
  "a tar": ["a.tar", await tar({ b, a }), join(a, b), content],
  "a tar with members that nothing vouches for": ["a.tar", tarred, b, sizeOnly("unsupported-archive")],
  "a tar.gz with litter after the tar": ["a.tgz", gzipSync(join(tarred, a)), join(a, b, c), content],
  "a tar with litter after its end": ["a.tar", join(small, a), join(a, c), content],
  "a tar damaged in a later header": ["a.tar", flipped(small, 512 * 6 + 1), a, mismatch],
  "a tar with a sparse file": ["a.tar", sparse, b, sizeOnly("unsupported-archive")],
  "a tar.gz in two members, with litter after them": [
    "a.tgz",
    join(gzipSync(tarred.subarray(0, 9000)), "\0\0", gzipSync(tarred.subarray(9000)), b),
    join(a, b, c),
    content,
  ],
  "a tar that is cut": ["a.tar", tarred.subarray(0, 9000), b, mismatch],
  "a tar.gz": ["a.tar.gz", gzipSync(tarred), join(a, b, c), content],
  "a tar.gz under another name": ["a.bin", gzipSync(tarred), b, content],
  "a tar.gz that is cut": ["a.tgz", gzipSync(tarred).subarray(0, -4), b, mismatch],

  "a 7z": ["a.7z", join("7z\xbc\xaf\x27\x1c", a), c, sizeOnly("unsupported-archive")],
  "a 7z that is none": ["a.7z", a, c, mismatch],
  "a bz2": ["a.bin", join("BZh9", a), c, sizeOnly("unsupported-archive")],
  "a rar": ["a.rar", join("Rar!\x1a\x07", a), c, sizeOnly("unsupported-archive")],
  "an xz, which RomM hashes as it is": ["a.xz", join("\xfd7zXZ\0", a), c, mismatch],
  "a CHD": ["a.chd", chd, chd, bytes],
  "a CHD listed by its header": ["a.chd", chd, { sha1_hash: "22".repeat(20) }, sizeOnly("chd-header")],
  "a CHD that is damaged": ["a.chd", flipped(chd, 500), chd, mismatch],
}

for (const [title, [name, file, hashed, outcome, { members, unpackLimit } = {}]] of Object.entries(cases)) {
  it.scopedLive(title, () =>
    Effect.gen(function* () {
      const { download, expectOnly, list } = yield* setup(file, {}, name)
      const checksum = checksumOf({
        file_name: name,
        archive_members: members?.map((name) => ({ name })),
        ...(Buffer.isBuffer(hashed) ? { sha1_hash: hex(hashed) } : hashed),
      })
      const attempt = download({ size: file.length, checksum, unpackLimit })
      if (outcome === mismatch) {
        expect(yield* Effect.flip(attempt)).toMatchObject(mismatch)
        return expect(list()).not.toContain(name)
      }
      expect(yield* attempt).toMatchObject({ skipped: false, verification: outcome })
      expect(yield* attempt).toMatchObject({ skipped: true, verification: outcome })
      expectOnly(file)
    }).pipe(Effect.provide(services)),
  )
}
