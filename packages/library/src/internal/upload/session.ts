/** Opening an upload session, and completing it or learning whether the server did. */
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"
import type * as Scope from "effect/Scope"
import * as Uploads from "#client/generated/Uploads"
import type { Service as Client } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { runInFinalizer } from "#client/shared/RunInFinalizer"
import * as Endpoint from "#http/Endpoint"
import * as Retry from "#http/Retry"
import type { Result } from "../../Upload.js"
import { isLatin1, isNameTaken, isSessionGone, mayHaveTakenEffect } from "./rules.js"

export interface Sessions {
  /** Starts a session, which is cancelled with the scope unless it has been completed. */
  readonly open: (chunks: number) => Effect.Effect<string, RommError, Scope.Scope>
  /** Fails as `open` does if the file is there. Nothing else tells: a file is not listed until it has been scanned. */
  readonly ensureAbsent: Effect.Effect<void, RommError>
  /** Has the server assemble the file. After an answer that was lost, it fails as `open` does once the file is there. */
  readonly complete: (upload_id: string) => Effect.Effect<void, RommError>
  /** Whether a file that turns up may be ours. */
  readonly mayHaveCompleted: () => boolean
}

export const makeSessions = (
  romm: Client,
  file: Result,
  withRetries: <A, R>(request: Effect.Effect<A, RommError, R>) => Effect.Effect<A, RommError, R>,
  assemblyTimeout: Duration.DurationInput,
): Sessions => {
  const completed = new Set<string>()
  const unanswered = new Set<string>()

  // A silent server must not hold up an interruption, and what is left there expires in a day.
  const cancel = (upload_id: string) =>
    romm
      .call(Uploads.cancel({ upload_id }))
      .pipe(Effect.retry(Retry.backoff()), Effect.timeout("5 seconds"), runInFinalizer)

  const open: Sessions["open"] = (chunks) =>
    Effect.uninterruptibleMask((restore) => {
      const request = Uploads.start({
        "x-upload-platform": file.platform_id,
        // The header is required even where the body's name replaces it.
        ...(isLatin1(file.name)
          ? { "x-upload-filename": file.name }
          : { "x-upload-filename": encodeURIComponent(file.name), body: { filename: file.name } }),
        "x-upload-total-size": file.size,
        "x-upload-total-chunks": chunks,
      })
      return restore(withRetries(romm.call(request))).pipe(
        Effect.map(({ upload_id }) => upload_id),
        Effect.tap((id) => Effect.addFinalizer(() => (completed.has(id) ? Effect.void : cancel(id)))),
      )
    })

  const ensureAbsent = Effect.scoped(Effect.asVoid(open(Math.min(file.size, 1))))

  const pollSchedule = Retry.backoff({ times: Number.POSITIVE_INFINITY, base: "100 millis", cap: "5 seconds" }).pipe(
    Schedule.upTo(assemblyTimeout),
  )

  const complete: Sessions["complete"] = (upload_id) =>
    Effect.suspend(() => (unanswered.has(upload_id) ? ensureAbsent : Effect.void)).pipe(
      Effect.zipRight(romm.call(Endpoint.timeout(Uploads.complete({ upload_id }), assemblyTimeout))),
      Effect.tapBoth({
        onSuccess: () => Effect.sync(() => completed.add(upload_id)),
        onFailure: (error) =>
          Effect.sync(() => {
            if (mayHaveTakenEffect(error)) unanswered.add(upload_id)
            // The session was still there, so no earlier request had completed it: the file is someone else's.
            else if (error._tag === "Conflict" && isNameTaken(error)) unanswered.delete(upload_id)
          }),
      }),
      withRetries,
      // The server forgets a session as it starts to assemble, so the request whose answer was lost may be at work.
      Effect.tapError((error) =>
        unanswered.has(upload_id) && isSessionGone(error) ? Effect.repeat(ensureAbsent, pollSchedule) : Effect.void,
      ),
    )

  return { open, ensureAbsent, complete, mayHaveCompleted: () => unanswered.size > 0 }
}
