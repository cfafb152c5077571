/** The one kind of value that a slot runs. fileWork.ts makes it from one job, and zipWork.ts from several. */
import type * as Effect from "effect/Effect"
import type * as Download from "../../Download.js"
import type { State } from "../../DownloadJob.js"
import type { TrackedJob } from "./trackedJob.js"

/** A work changes no job's state itself. All that the manager learns of it comes through `progress`. */
export interface Work {
  /** It never fails, since a failure is a job's phase. The result applies to the jobs that it did not end. */
  readonly run: Effect.Effect<NextTry>
  readonly progress: ProgressRef
}

/** How a job that a work did not end is tried next: by itself, in a zip as before, or in a zip of half the size. */
export type NextTry = "alone" | "again" | "smaller"

/** The job that a work is at, and how far it has come with that job. */
export interface Progress {
  readonly job: TrackedJob
  /** A job that is `Returned` leaves the work at once, and waits to be fetched alone. */
  readonly phase: State | { readonly _tag: "Returned" }
  readonly bytes?: Download.Progress | undefined
  /** Whether the work is done with the network, so that another may start beside it. */
  readonly freesSlot?: boolean | undefined
}

/**
 * A Ref whose observer sees each value before `set` returns. A SubscriptionRef would need a second fiber for each
 * work, would deliver a phase after a `pause` has returned, and on Node 20 leaves 1.4 KB for a full collection.
 */
export class ProgressRef {
  private observer: ((progress: Progress) => void) | undefined

  constructor(public current: Progress) {}

  set(progress: Progress): void {
    this.current = progress
    this.observer?.(progress)
  }

  /** Gives the observer the current value, and then each new one. */
  observe(observer: (progress: Progress) => void): void {
    this.observer = observer
    observer(this.current)
  }
}
