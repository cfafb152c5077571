/** How much is read from a socket, pipe or file, and for how long. docs/limits.md lists these for users. */
import * as Duration from "effect/Duration"

const KiB = 1024
const MiB = 1024 * KiB
const GiB = 1024 * MiB

/** One attempt of an API call, with its body. The default of `timeout`. */
export const requestTimeout: Duration.Duration = Duration.seconds(60)

/** The silence of a transfer. The default of `idleTimeout`. */
export const idleTimeout: Duration.Duration = Duration.seconds(60)

/** Opening a socket, or a proxy's tunnel. */
export const connectTimeout: Duration.Duration = Duration.seconds(10)

/** The body of an error response. */
export const errorBodyTimeout: Duration.Duration = Duration.seconds(3)

/** The silence of a pipe. A password manager at its other end may be waiting for its user. */
export const pipeTimeout: Duration.Duration = Duration.seconds(60)

/** The longest `Retry-After` that an API call waits out. */
export const longestRetryAfter: Duration.Duration = Duration.seconds(60)

/** A buffered response, decompressed. The default of `maxResponseSize`. */
export const responseBytes: number = 128 * MiB

/** What is kept of an error response. */
export const errorBodyBytes: number = 64 * KiB

/** The nesting of a JSON response. Schemas and `JSON.stringify` recurse, and overflow the stack some way past this. */
export const jsonDepth: number = 500

/** The values in a JSON response of up to `responseBytes`. Parsed, `{}` takes thirty times its text. */
export const jsonValues: number = 8_000_000

/** A file that a person wrote: settings, a token, certificates. Also a password on standard input. */
export const smallFileBytes: number = MiB

/** The file that `NODE_EXTRA_CA_CERTS` names. */
export const caBundleBytes: number = 16 * MiB

/** The nesting of a settings file. */
export const settingsDepth: number = 32

/** A request body that the command reads whole, outside the heap. */
export const requestBodyBytes: number = 512 * MiB

/** A request body that the command parses, to see that it is JSON. The server judges a larger one. */
export const checkedBodyBytes: number = 16 * MiB

/** The record beside a partial download. */
export const sideFileBytes: number = MiB

/** A lock file, which grows by two lines for each attempt to take it. */
export const lockFileBytes: number = 64 * MiB

/** A queue file, or a mirror's state. */
export const journalBytes: number = 256 * MiB

/** The record of synced saves. */
export const saveRecordBytes: number = 32 * MiB

/** A save or a state. It is RomM's own default. */
export const saveBytes: number = 512 * MiB

/** What a zipped save unpacks to. */
export const unpackedSaveBytes: number = 4 * GiB

/** What an archive unpacks to while it is verified. The default of `unpackLimit`. */
export const unpackedBytes: number = 64 * GiB

/** The members of an archive that is verified. */
export const archiveMembers: number = 100_000

/** The directory of a zip that is browsed. */
export const zipDirectoryBytes: number = 64 * MiB

/** A zip that is browsed from a source that cannot seek, and is therefore held in memory. */
export const bufferedZipBytes: number = 64 * MiB

/** One of these sizes, for a message. */
export const format = (bytes: number): string => `${bytes / MiB} MiB`
