/** What a file should hash to, and what checking it showed. */
import * as Schema from "effect/Schema"
import type * as Hasher from "#storage/shared/Hasher"

/** The hash functions that a checksum can use. */
export type Algorithm = Hasher.Algorithm

/** Formats that are listed, at times, by the hash of what they hold. */
export type Container = "zip" | "gzip" | "tar" | "bzip2" | "xz" | "7z" | "rar" | "chd"

/** An expected hash, as plain data. */
export interface Checksum {
  readonly algorithm: Algorithm
  /** Hexadecimal, in either case. */
  readonly value: string
  /** Given when the hash may describe what an archive holds. Without it, the hash is of the file's bytes. */
  readonly content?: Content | undefined
}

/** How an archive may have been hashed: by its members one after another, or by the largest alone. */
export interface Content {
  /** The formats that the lister looks into. A file's format is told from its bytes. */
  readonly of: ReadonlyArray<Container>
  /** The members that were hashed, in order, if that is known. */
  readonly members?: ReadonlyArray<string> | undefined
  /** Base names that the lister leaves out. `*.log` matches an ending, in either case. */
  readonly ignore?: ReadonlyArray<string> | undefined
}

const Names = Schema.optional(Schema.Array(Schema.String))

/** The schema of a stored {@link Checksum}. */
export const Checksum: Schema.Schema<Checksum> = Schema.Struct({
  algorithm: Schema.Literal("sha1", "sha256", "md5", "crc32"),
  value: Schema.String,
  content: Schema.optional(
    Schema.Struct({
      of: Schema.Array(Schema.Literal("zip", "gzip", "tar", "bzip2", "xz", "7z", "rar", "chd")),
      members: Names,
      ignore: Names,
    }),
  ),
})

/** What is known of a finished file. */
export type Verification = Verified | SizeOnly

/** The file's bytes, or the content of the archive that it is, have the expected hash. */
export interface Verified {
  readonly _tag: "Verified"
  readonly algorithm: Algorithm
  readonly of: "bytes" | "content"
}

/** The file has the right length, and its hash could not be checked. */
export interface SizeOnly {
  readonly _tag: "SizeOnly"
  readonly reason: "turned-off" | "no-checksum" | "unsupported-archive" | "unpack-limit" | "chd-header"
}
