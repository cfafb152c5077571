import { createHash } from "node:crypto"
import { crc32 } from "node:zlib"
import type * as Hasher from "#storage/shared/Hasher"

export const hasher: Hasher.Service = {
  start: (algorithm) => {
    if (algorithm !== "crc32") {
      const hash = createHash(algorithm)
      return { update: (bytes) => void hash.update(bytes), digest: () => hash.copy().digest("hex") }
    }
    let crc = 0
    return {
      update: (bytes) => {
        if (bytes.length > 0) crc = crc32(bytes, crc)
      },
      digest: () => crc.toString(16).padStart(8, "0"),
    }
  },
}
