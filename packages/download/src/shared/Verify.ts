/** Whether a file is what its checksum says, by its bytes or by what it holds. */
import type { PlatformError } from "@effect/platform/Error"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Encoding from "effect/Encoding"
import * as Stream from "effect/Stream"
import { Disk } from "#storage/shared/Disk"
import { Hasher } from "#storage/shared/Hasher"
import * as Limits from "#storage/shared/Limits"
import type { Checksum, Container, Content, SizeOnly, Verification } from "../Checksum.js"
import type { Expectation } from "../Download.js"
import { DiskFailed } from "../DownloadError.js"
import { type Archive, type Member, Unpacker } from "../Unpacker.js"
import { chdHeaderHash, headLength, isProgram, readings, sniff } from "./ArchiveFormat.js"

/** The file is not the one that was listed. */
export interface Mismatch {
  readonly _tag: "Mismatch"
  readonly checksum: Checksum
  readonly actual: string
}

const sizeOnly = (reason: SizeOnly["reason"]): SizeOnly => ({ _tag: "SizeOnly", reason })

const mismatch = (checksum: Checksum, actual: string): Mismatch => ({ _tag: "Mismatch", checksum, actual })

/** The checksum that is in force, in the form that hashers give. */
export const checksumOf = ({ checksum, verify }: Expectation): Checksum | undefined => {
  const value = checksum?.value.trim().toLowerCase()
  if (verify === false || checksum === undefined || !value) return undefined
  return { ...checksum, value: value.padStart(8, "0") }
}

const sizeOf = (members: ReadonlyArray<Member>): number => members.reduce((sum, { size }) => sum + size, 0)

const isReadable = (member: Member): boolean => member.obstacle === undefined

/** Looks for the run of members that has the listed hash. A mismatch names the hash of the likeliest. */
const byMembers = (archive: Archive, format: Container, checksum: Checksum, content: Content, digest: string) =>
  Effect.gen(function* () {
    const hasher = yield* Hasher
    const unread = new Set(archive.members.filter((member) => member.size > 0))
    // Members that the hash leaves out have the archive's own checksums, except in a bare tar.
    const checkUnread = Effect.suspend(() => {
      const rest = format === "tar" ? [] : [...unread].filter(isReadable)
      return rest.length === 0 ? Effect.void : Stream.runDrain(archive.read(rest))
    })

    const [unreadable, readable] = Arr.partition(readings(archive.members, content), (run) => run.every(isReadable))
    let first: string | undefined
    for (const members of readable) {
      const hash = hasher.start(checksum.algorithm)
      yield* Stream.runForEach(archive.read(members), (bytes) => Effect.sync(() => hash.update(bytes)))
      for (const member of members) unread.delete(member)
      first ??= hash.digest()
      if (hash.digest() !== checksum.value) continue
      yield* checkUnread
      // An encrypted member is beyond anyone's check, so it does not count against the rest.
      const isPartlyChecked =
        format === "tar"
          ? sizeOf(members) < sizeOf(archive.members)
          : [...unread].some(({ obstacle }) => obstacle !== undefined && obstacle !== "encrypted")
      return isPartlyChecked
        ? sizeOnly("unsupported-archive")
        : ({ _tag: "Verified", algorithm: checksum.algorithm, of: "content" } as const)
    }
    return unreadable.length === 0
      ? mismatch(checksum, first ?? digest)
      : yield* Effect.as(checkUnread, sizeOnly("unsupported-archive"))
  })

const byContent = (path: string, checksum: Checksum, content: Content, digest: string, limit: number) =>
  Effect.gen(function* () {
    const disk = yield* Disk
    const unpacker = yield* Unpacker
    const differs = mismatch(checksum, digest)

    const head = yield* (yield* disk.open(path, "read")).read(0, new Uint8Array(headLength))
    // A zip is read from its end, and may have anything before it.
    const sniffed = sniff(head)
    const format = sniffed ?? "zip"
    const wasUnpacked = content.members !== undefined
    if (!content.of.includes(format)) return wasUnpacked ? sizeOnly("unsupported-archive") : differs
    if (format === "chd") {
      return Encoding.encodeHex(chdHeaderHash(head)) === checksum.value ? sizeOnly("chd-header") : differs
    }

    const opened = yield* Effect.either(unpacker.open(path, format, limit))
    // A program that the lister unpacked and that holds no zip is a self-extracting 7z or RAR.
    if (Either.isLeft(opened) && opened.left.reason === "damaged" && wasUnpacked && isProgram(head)) {
      return sizeOnly("unsupported-archive")
    }
    const outcome = yield* Effect.flatMap(opened, (archive) =>
      byMembers(archive, format, checksum, content, digest),
    ).pipe(
      Effect.catchTag("UnpackError", (error): Effect.Effect<SizeOnly | Mismatch, DiskFailed> => {
        if (error.reason === "unreadable") return new DiskFailed({ path, detail: error.message, cause: error })
        return Effect.succeed(error.reason === "damaged" ? differs : sizeOnly(error.reason))
      }),
    )
    // A disc image may happen to end in a zip. With neither an archive's start nor its listing, its bytes were hashed.
    const isArchive = sniffed !== undefined || wasUnpacked || content.ignore !== undefined
    return outcome._tag === "SizeOnly" && !isArchive ? differs : outcome
  }).pipe(Effect.scoped)

/** Judges a file of the right size, given the hash of its bytes if a checksum is in force. */
export const verify = (
  path: string,
  expectation: Expectation,
  digest: string | undefined,
): Effect.Effect<Verification | Mismatch, PlatformError | DiskFailed, Disk | Hasher | Unpacker> => {
  const checksum = checksumOf(expectation)
  if (checksum === undefined || digest === undefined) {
    return Effect.succeed(sizeOnly(expectation.verify === false ? "turned-off" : "no-checksum"))
  }
  if (digest === checksum.value) return Effect.succeed({ _tag: "Verified", algorithm: checksum.algorithm, of: "bytes" })
  if (checksum.content === undefined) return Effect.succeed(mismatch(checksum, digest))
  return byContent(path, checksum, checksum.content, digest, expectation.unpackLimit ?? Limits.unpackedBytes)
}
