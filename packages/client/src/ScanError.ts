/** The error of a library scan. */
import * as Data from "effect/Data"

/** A scan did not start, or was not seen to its end. */
export class ScanError extends Data.TaggedError("ScanError")<{
  /**
   * - `Invalid`: the options were refused before anything was started.
   * - `Busy`: another scan is under way. `Idle`: there is none to follow.
   * - `Failed`: the server refused the scan, gave it up, or dropped it without a word.
   * - `Disconnected`: the connection could not be made, or was lost. A scan that had started goes on.
   * - `Unreadable`: an event is not as any known server sends it.
   */
  readonly reason: "Invalid" | "Busy" | "Idle" | "Failed" | "Disconnected" | "Unreadable"
  readonly message: string
  /** For `Invalid`, the option whose value is well formed but does not suit the scan or the server. */
  readonly option?: "platforms" | "sources" | undefined
  /** The advice with which `message` ends, where that names an option or a function. */
  readonly remedy?: string | undefined
  readonly cause?: unknown
}> {}
