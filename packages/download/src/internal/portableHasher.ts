/** Hashing in plain JavaScript, for where no `Hasher` is provided: Web Crypto cannot hash piece by piece. */
import { md5, sha1 } from "@noble/hashes/legacy"
import { sha256 } from "@noble/hashes/sha2"
import * as Encoding from "effect/Encoding"
import type * as Hasher from "#storage/shared/Hasher"

const crcTable = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1
  return crc
})

const startCrc32 = (): Hasher.Hash => {
  let crc = -1
  return {
    update: (bytes) => {
      crc = bytes.reduce((sum, byte) => (crcTable[(sum ^ byte) & 0xff] ?? 0) ^ (sum >>> 8), crc)
    },
    digest: () => (~crc >>> 0).toString(16).padStart(8, "0"),
  }
}

/** Several times slower than `node:crypto`. */
export const hasher: Hasher.Service = {
  start: (algorithm) => {
    if (algorithm === "crc32") return startCrc32()
    const hash = { md5, sha1, sha256 }[algorithm].create()
    return { update: (bytes) => void hash.update(bytes), digest: () => Encoding.encodeHex(hash.clone().digest()) }
  },
}
