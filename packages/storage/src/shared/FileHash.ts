/** Hashing a file, on disk or in memory. */
import type { PlatformError } from "@effect/platform/Error"
import * as Effect from "effect/Effect"
import { Disk, type File } from "./Disk.js"
import { type Algorithm, type Hash, Hasher } from "./Hasher.js"

/** The hash of bytes that are in memory, in hexadecimal. */
export const hashBytes = (hasher: Hasher["Type"], algorithm: Algorithm, parts: Iterable<Uint8Array>): string => {
  const hash = hasher.start(algorithm)
  for (const part of parts) hash.update(part)
  return hash.digest()
}

/** Feeds a range of a file to a hash, and gives the position reached, which is short if the file is. */
export const hashRange = (
  file: File,
  [start, end]: readonly [number, number],
  hash: Hash,
): Effect.Effect<number, PlatformError> =>
  Effect.gen(function* () {
    const buffer = new Uint8Array(Math.min(end - start, 2 * 1024 * 1024))
    let position = start
    while (position < end) {
      const bytes = yield* file.read(position, buffer.subarray(0, end - position))
      if (bytes.length === 0) break
      hash.update(bytes)
      position += bytes.length
    }
    return position
  })

/** The hash of a whole file, in hexadecimal. */
export const hashFile = (path: string, algorithm: Algorithm): Effect.Effect<string, PlatformError, Disk | Hasher> =>
  Effect.gen(function* () {
    const disk = yield* Disk
    const hash = (yield* Hasher).start(algorithm)
    const file = yield* disk.open(path, "read")
    yield* hashRange(file, [0, (yield* disk.stat(path))?.size ?? 0], hash)
    return hash.digest()
  }).pipe(Effect.scoped)
