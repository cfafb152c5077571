/** Reads zips by range, which is what `#!/member` needs. */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { MediaError } from "./MediaError.js"
import type { File } from "./MediaProvider.js"

/** The zip service. `NodeMedia` provides it. Without it, everything but zips works. */
export class ZipReader extends Context.Tag("romm-effect/ZipReader")<ZipReader, Service>() {}

/** The operations of {@link ZipReader}. */
export interface Service {
  /** Reads the directory. Each member's name is its whole path, and that of a folder ends in a slash. */
  readonly list: (archive: Archive) => Effect.Effect<ReadonlyArray<File>, MediaError>
}

/** The bytes of a zip. */
export interface Archive extends Pick<File, "read"> {
  /** Names it in errors. */
  readonly uri: string
  readonly size: number
}
