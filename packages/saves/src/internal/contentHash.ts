/** RomM's `content_hash`: the MD5 of a save's bytes, or for a zip, of a listing of its files' MD5s. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Order from "effect/Order"
import type * as Stream from "effect/Stream"
import { type UnpackError, Unpacker } from "#download/Unpacker"
import { utf8 } from "#storage/shared/Bytes"
import * as Consume from "#storage/shared/Consume"
import { hashBytes } from "#storage/shared/FileHash"
import { Hasher } from "#storage/shared/Hasher"
import * as Limits from "#storage/shared/Limits"

export const md5Of = (bytes: Uint8Array): Effect.Effect<string, never, Hasher> =>
  Effect.map(Hasher, (hasher) => hashBytes(hasher, "md5", [bytes]))

const md5OfStream = <E>(bytes: Stream.Stream<Uint8Array, E>): Effect.Effect<string, E, Hasher> =>
  Effect.gen(function* () {
    const hash = (yield* Hasher).start("md5")
    yield* Consume.forEach(bytes, (part) => Effect.sync(() => hash.update(part)))
    return hash.digest()
  })

/** Python's test, which RomM uses: a zip's closing record, within the longest comment of the end. */
export const mayBeZip = (bytes: Uint8Array): boolean => {
  const tail = bytes.subarray(-(0xffff + 22))
  for (let at = tail.indexOf(0x50); at >= 0; at = tail.indexOf(0x50, at + 1)) {
    if (tail[at + 1] === 0x4b && tail[at + 2] === 5 && tail[at + 3] === 6) return true
  }
  return false
}

/** Python sorts by code point, and JavaScript by UTF-16 unit. */
const byCodePoint = Order.mapInput(Order.array(Order.number), (name: string) => [...utf8(name)])

/** A zip's `content_hash`, and the size of its files. */
export const zipDigest = (
  path: string,
): Effect.Effect<{ readonly hash: string; readonly contentSize: number }, UnpackError, Hasher | Unpacker> =>
  Effect.gen(function* () {
    const archive = yield* (yield* Unpacker).open(path, "zip", Limits.unpackedSaveBytes)
    const lastOf = new Map(archive.members.map((member) => [member.name, member]))
    const names = archive.members.map(({ name }) => name)
    const lines = yield* Effect.forEach(Arr.sort(names, byCodePoint), (name) =>
      Effect.map(md5OfStream(archive.read(Arr.fromNullable(lastOf.get(name)))), (md5) => `${name}:${md5}`),
    )
    const contentSize = archive.members.reduce((sum, { size }) => sum + size, 0)
    return { hash: yield* md5Of(utf8(lines.join("\n"))), contentSize }
  })
