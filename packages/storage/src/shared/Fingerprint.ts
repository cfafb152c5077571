/** Short hashes of text. Files on users' disks are named by both, so neither may ever change. */
import { utf8 } from "./Bytes.js"

/** Eight hexadecimal digits that stand for a text: 32-bit FNV-1a over its UTF-8 bytes. */
export const fingerprint32 = (text: string): string =>
  (utf8(text).reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5) >>> 0)
    .toString(16)
    .padStart(8, "0")

/** Twelve hexadecimal digits that stand for a text: 64-bit FNV-1a over its UTF-16 code units, folded to 48 bits. */
export const fingerprint48 = (text: string): string => {
  let hash = 0xcbf29ce484222325n
  for (let index = 0; index < text.length; index++) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(text.charCodeAt(index))) * 0x100000001b3n)
  }
  return BigInt.asUintN(48, hash ^ (hash >> 48n))
    .toString(16)
    .padStart(12, "0")
}
