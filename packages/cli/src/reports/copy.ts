import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Exit from "effect/Exit"
import * as Speed from "#download/shared/Speed"
import type { Copied, CopyOptions } from "#media/Media"
import type { MediaError } from "#media/MediaError"
import { shownUri } from "#media/shared/MediaAddress"
import { pathOf } from "#node/shared/FileUri"
import * as Uri from "#uri/Uri"
import { forCommand } from "../commandAdvice.js"
import { AlreadyReported } from "../errors.js"
import { bytes, count } from "../terminal/format.js"
import { print, printJson, printStderr } from "../terminal/output.js"
import { makeProgressDisplay } from "../terminal/progressDisplay.js"
import { errorRecord, printProblem } from "./failures.js"

const displayPath = (uri: Uri.Uri): string => Either.getOrElse(pathOf(uri), () => `${uri.scheme}://${Uri.path(uri)}`)

const printResult = (result: Either.Either<Copied, MediaError>, json: boolean): Effect.Effect<void> => {
  if (Either.isLeft(result)) {
    const record = { type: "file", status: "failed", error: errorRecord(result.left) }
    return printProblem(record, `failed      ${forCommand(result.left)}`, json)
  }
  const { backup, from, renamed, size, skipped, to, verified } = result.right
  const status = skipped ? "skipped" : "copied"
  const record = { type: "file", status, from: shownUri(from), to: shownUri(to), size, verified, renamed }
  if (json) return printJson({ ...record, backup: backup && shownUri(backup) })
  const kept = backup === undefined ? "" : `, the old file is now ${displayPath(backup)}`
  return print(
    `${status.padEnd(11)} ${displayPath(to)}  ${bytes(size)}${verified ? ", verified" : ""}${renamed ? ", renamed to fit" : ""}${kept}`,
  )
}

/** Runs a copy, showing its progress and each file, then a summary. Fails if any file did. */
export const reportCopy = <R>(
  { json, overwrite }: { readonly json: boolean; readonly overwrite: boolean },
  copy: (observers: Pick<CopyOptions, "onFile" | "onProgress">) => Effect.Effect<unknown, MediaError, R>,
): Effect.Effect<void, MediaError | AlreadyReported, R> =>
  Effect.gen(function* () {
    const clock = yield* Effect.clock
    const tally = { copied: 0, skipped: 0, failed: 0, bytes: 0 }
    let hasUploaded = false
    let meter: Speed.Meter | undefined
    let progress: { readonly received: number; readonly total: number | undefined } = { received: 0, total: undefined }

    const onProgress = (received: number, total: number | undefined) => {
      meter = Speed.record(meter, Math.max(received - progress.received, 0), Speed.monotonicMillis(clock))
      progress = { received, total }
    }

    const showProgress = Effect.gen(function* () {
      const display = yield* makeProgressDisplay
      const draw = Effect.suspend(() => {
        const bytesPerSecond = Speed.bytesPerSecond(meter, Speed.monotonicMillis(clock))
        const timeLeft = Speed.timeLeft(progress.total && progress.total - progress.received, bytesPerSecond)
        return display.draw({ ...progress, label: "Copying", bytesPerSecond, timeLeft }, [])
      })
      yield* draw.pipe(Effect.delay("200 millis"), Effect.forever, Effect.forkScoped)
      yield* copy({
        onProgress,
        onFile: (result) => {
          const file = Either.getOrUndefined(result)
          tally[file === undefined ? "failed" : file.skipped ? "skipped" : "copied"]++
          if (file?.skipped === false) {
            tally.bytes += file.size
            hasUploaded ||= file.to.scheme === "romm"
          }
          return display.printAbove(printResult(result, json))
        },
      })
    })

    const printSummary = (exit: Exit.Exit<void, MediaError>) => {
      const interrupted = Exit.isInterrupted(exit)
      if (Exit.isFailure(exit) && !interrupted && tally.failed === 0) return Effect.void
      if (json) return printJson({ type: "summary", ...tally, interrupted })
      const { copied, failed, skipped } = tally
      // After `--overwrite`, `--skip-existing` would keep the old files that have not been replaced yet.
      const flag = overwrite ? "--overwrite" : "--skip-existing"
      return printStderr(
        `Copied ${count(copied, "file")} (${bytes(tally.bytes)}); ${skipped} skipped, ${failed} failed.`,
        ...(hasUploaded ? ["A scan adds an upload to the library: romm scan."] : []),
        ...(interrupted || (failed > 0 && copied > 0)
          ? [`To go on, copy to the same place with ${flag}; for a directory, from FROM/. to the copy.`]
          : []),
      )
    }

    yield* Effect.scoped(showProgress).pipe(
      Effect.onExit(printSummary),
      Effect.mapError((error) => (tally.failed > 0 ? new AlreadyReported() : error)),
    )
  })
