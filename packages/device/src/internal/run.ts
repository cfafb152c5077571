/** What the playlists, the covers and the lists of one sync share. Each observes, decides, and gives its steps to `take`. */
import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { RommError } from "#client/RommError"
import type { DiskFailed, Locked } from "#download/DownloadError"
import * as Lock from "#storage/shared/Lock"
import type { Device, Event, Outcome, Services, SyncError } from "../Device.js"
import { recover } from "./recover.js"
import * as State from "./state.js"

/** What became of a file. The path is inside the folder of its kind. */
export type FileOutcome = Outcome & { readonly path: string }

export type FileEvent = Extract<Event, Outcome>

/** A step's work, which gives its outcome unless it changed no file. */
export type Apply = (
  state: State.WritableState,
) => Effect.Effect<FileOutcome | undefined, DiskFailed | Locked | RommError, Services>

/** A sync whose games have been mirrored. */
export interface Run {
  readonly device: Device
  readonly state: State.State
  /** Whether a path inside the games' folder holds nothing after the steps so far. */
  readonly isGone: (game: string) => Effect.Effect<boolean, never, FileSystem>
  /** Takes a step, or in a dry run gives the outcome that it is expected to have. Only steps can write. */
  readonly take: (expected: FileOutcome | undefined, apply: Apply) => ReturnType<Apply>
}

/** A device's state, and the means to change it. */
export interface OpenState extends Pick<Run, "state" | "take"> {
  readonly save: State.WritableState["save"]
}

/** Reads the state, and says how steps are taken. This is all that a dry run changes for playlists, covers and lists. */
export const openState: (
  device: Device,
  dryRun: boolean,
) => Effect.Effect<OpenState, SyncError, Services | Scope.Scope> = Effect.fnUntraced(function* (device, dryRun) {
  if (dryRun) return { state: yield* State.read(device), take: Effect.succeed, save: Effect.void }
  const lock = yield* Lock.folder(device.directory, (yield* Path).join(device.directory, ".romm", "device.lock"))
  const state = yield* Effect.tap(State.read(device), (state) => recover(device, state))
  const writable = yield* State.open(state, lock)
  // On a card that was full, pruning has made room for the lock by now.
  const lockLate = Effect.suspend(() => (lock.isHeld() ? Effect.void : lock.confirm))
  return { state, take: (_, apply) => Effect.zipRight(lockLate, apply(writable)), save: writable.save }
})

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
