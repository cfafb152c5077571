/** What the playlists, the covers and the lists of one sync share. Each observes, decides, and gives its steps to `take`. */
import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type { RommError } from "#client/RommError"
import type { DiskFailed } from "#download/DownloadError"
import type { Device, Event, Outcome, Services } from "../Device.js"
import type { State, WritableState } from "./state.js"

/** What became of a file. The path is inside the folder of its kind. */
export type FileOutcome = Outcome & { readonly path: string }

export type FileEvent = Extract<Event, Outcome>

/** A step's work, which gives its outcome unless it changed no file. */
export type Apply = (state: WritableState) => Effect.Effect<FileOutcome | undefined, DiskFailed | RommError, Services>

/** A sync whose games have been mirrored. */
export interface Run {
  readonly device: Device
  readonly state: State
  /** Whether a path inside the games' folder holds nothing after the steps so far. */
  readonly isGone: (game: string) => Effect.Effect<boolean, never, FileSystem>
  /** Takes a step, or in a dry run gives the outcome that it is expected to have. Only steps can write. */
  readonly take: (expected: FileOutcome | undefined, apply: Apply) => ReturnType<Apply>
}

/** The event of one file's sync, if it has one. A failure is reported under `name`, and stops no other file. */
export const eventsOf =
  (_tag: "Cover" | "List", folder: string, name: string) =>
  <R>(
    sync: Effect.Effect<FileOutcome | undefined, { readonly message: string }, R>,
  ): Effect.Effect<ReadonlyArray<FileEvent>, never, R | Path> =>
    sync.pipe(
      Effect.catchAll(({ message }) => Effect.succeed<FileOutcome>({ path: name, status: "failed", problem: message })),
      Effect.zipWith(Path, (outcome, { join }) =>
        outcome ? [{ _tag, ...outcome, path: join(folder, outcome.path) }] : [],
      ),
    )
