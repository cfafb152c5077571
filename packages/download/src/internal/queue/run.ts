import { Path } from "@effect/platform/Path"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Ref from "effect/Ref"
import { extend } from "#storage/shared/Extend"
import type * as Download from "../../Download.js"
import type { DownloadError } from "../../DownloadError.js"
import type { Options, Services } from "../../DownloadManager.js"
import * as Batching from "../../shared/Batching.js"
import type { Staging } from "../batch/staging.js"
import * as file from "../file/run.js"
import { type Entry, finishing, running } from "./entry.js"
import type { Recorder } from "./recorder.js"
import { toStored } from "./request.js"

/** Downloads a job's file, keeping its entry up to date. */
export type Run = (entry: Entry) => Effect.Effect<Download.Result, DownloadError>

/** Makes the function that runs jobs with a manager's defaults and under its cap. */
export const makeRun = (
  defaults: Options,
  throttle: Download.Options["throttle"],
  staging: Staging,
  recorder: Recorder,
): Effect.Effect<Run, never, Services> =>
  Effect.gen(function* () {
    const services = yield* Effect.context<Services>()
    const path = yield* Path

    const optionsOf = (entry: Entry): Download.Options<unknown> => {
      const { request } = entry
      return extend(request, {
        connections: request.connections ?? defaults.connections,
        verify: request.verify ?? defaults.verify,
        retry: request.retry ?? defaults.retry,
        idleTimeout: request.idleTimeout ?? defaults.idleTimeout,
        source: {
          id: request.source.id,
          remedyFor: request.source.remedyFor,
          open: (headers: Readonly<Record<string, string>>) => {
            // A file that failed its check is fetched again, and counts against the limit again.
            if (entry.state === finishing) entry.setState(running)
            // What the Ref holds before the first request was on disk already, and is no measure of speed.
            return Effect.zipRight(entry.readProgress, request.source.open(headers))
          },
        },
        throttle,
        onTransferred: Effect.map(entry.readProgress, () => entry.setState(finishing)),
      })
    }

    // A plain Ref, since the job only reads it. On Node 20 each SubscriptionRef leaves 1.4 KB for a full collection.
    const download = (entry: Entry): Effect.Effect<Download.Result, DownloadError, unknown> =>
      Effect.acquireUseRelease(
        Effect.tap(Ref.make<Download.Progress>({ received: 0, total: entry.request.size }), (progress) =>
          entry.attach(progress),
        ),
        (progress) => file.run(optionsOf(entry), progress),
        () => entry.detach,
      )

    const renewed = (entry: Entry, error: DownloadError): Effect.Effect<Download.Result, DownloadError, unknown> =>
      Effect.gen(function* () {
        const renewal = entry.request.renew === undefined ? Option.none() : yield* entry.request.renew(error)
        if (Option.isNone(renewal)) return yield* error
        entry.request = { ...entry.request, ...renewal.value }
        recorder.note(entry.request.destination, toStored(entry))
        return yield* download(entry)
      })

    // The file may have been in a batch that was killed.
    const sweep = ({ request }: Entry) =>
      Batching.memberOf(request) === undefined ? Effect.void : staging.sweep(path.dirname(request.destination))

    return (entry) =>
      sweep(entry).pipe(
        Effect.andThen(() => download(entry)),
        Effect.catchAll((error) => renewed(entry, error)),
        Effect.provide(Context.merge(services, entry.context)),
      )
  })
