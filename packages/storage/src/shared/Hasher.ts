/** Incremental hashing, which the web platform lacks. */
import * as Context from "effect/Context"

/** The hash functions that a {@link Hasher} has. */
export type Algorithm = "sha1" | "sha256" | "md5" | "crc32"

/** The hashing service. `NodeDownload.layer` provides it. */
export class Hasher extends Context.Tag("romm-effect/Hasher")<Hasher, Service>() {}

/** The operations of {@link Hasher}. */
export interface Service {
  readonly start: (algorithm: Algorithm) => Hash
}

/** A hash that is being computed. */
export interface Hash {
  readonly update: (bytes: Uint8Array) => void
  /** The hash of the bytes so far, in lower-case hexadecimal. */
  readonly digest: () => string
}
