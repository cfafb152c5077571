/** The error of a mirror. */
import * as Data from "effect/Data"

/** A failure that only a mirror has. */
export class MirrorError extends Data.TaggedError("MirrorError")<{
  /**
   * - `Clash`: files of two platforms would have one path.
   * - `Playlist`: a disc's name does not fit on a line.
   * - `State`: the folder's state is too new or too large to read, or contradicts the folder or the server.
   */
  readonly reason: "Clash" | "Playlist" | "State"
  readonly message: string
  /** The option that allows a run which was refused, since it looked like a surprising loss. */
  readonly option?: "allowMassRemoval" | "allowEmptyFolder" | undefined
  /** How many games or firmware files were held back from pruning. */
  readonly held?: number | undefined
  /** The advice with which `message` ends, where that names an option. */
  readonly remedy?: string | undefined
}> {}
