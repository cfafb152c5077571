/** The error of a mirror. */
import * as Data from "effect/Data"

/** A failure that only a mirror has. */
export class MirrorError extends Data.TaggedError("MirrorError")<{
  /**
   * - `Clash`: files of two platforms would have one path.
   * - `Playlist`: a disc's name does not fit on a line.
   * - `State`: the folder's state is too new or too large to read.
   */
  readonly reason: "Clash" | "Playlist" | "State"
  readonly message: string
}> {}
