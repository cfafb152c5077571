import { basename } from "node:path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { DiskFailed } from "#download/DownloadError"
import * as Speed from "#download/shared/Speed"
import type { Event } from "#library/Upload"
import type { UploadError } from "#library/UploadError"
import { forCommand } from "../commandAdvice.js"
import { AlreadyReported } from "../errors.js"
import { bytes, count } from "../terminal/format.js"
import { print, printJson, printStderr } from "../terminal/output.js"
import { makeProgressDisplay, type ProgressDisplay } from "../terminal/progressDisplay.js"
import { errorRecord, printProblem } from "./failures.js"

type Failure = UploadError | DiskFailed

const drawInterval = 200

/** Failures that concern one file. Any other would hit the next file too, so it ends the run. */
const singleFileFailures = new Set<Failure["_tag"]>(["AlreadyExists", "DiskFailed", "SourceChanged", "Unsendable"])

const makeEventPrinter = (
  display: ProgressDisplay,
  path: string,
  json: boolean,
): ((event: Event) => Effect.Effect<void>) => {
  let meter: Speed.Meter | undefined
  let received = 0
  let drawnAt = Number.NEGATIVE_INFINITY

  const draw = (sent: number, total: number, now: number) => {
    meter = Speed.record(meter, Math.max(sent - received, 0), now)
    received = sent
    if (now - drawnAt < drawInterval && sent < total) return Effect.void
    drawnAt = now
    const bytesPerSecond = Speed.bytesPerSecond(meter, now)
    const timeLeft = Speed.timeLeft(total - sent, bytesPerSecond)
    return display.draw({ label: basename(path), received, total, bytesPerSecond, timeLeft }, [])
  }

  return (event) => {
    switch (event._tag) {
      case "Progress":
        return Effect.clockWith((clock) => draw(event.sent, event.total, Speed.monotonicMillis(clock)))
      case "Retrying":
        return display.printAbove(printStderr(`retrying    ${path}: ${forCommand(event.error)}`))
      case "Assembling":
        return Effect.void
      case "Uploaded":
        return display.printAbove(
          json
            ? printJson({ type: "file", path, status: "uploaded", ...event.result })
            : print(`uploaded    ${event.result.name}  ${bytes(event.result.size)}`),
        )
    }
  }
}

/** Uploads the files one after another, with progress and a summary. Fails if any file did. */
export const reportUploads = <R, R2>(
  paths: ReadonlyArray<string>,
  json: boolean,
  start: (path: string) => Effect.Effect<Stream.Stream<Event, Failure, R2>, Failure, R>,
): Effect.Effect<void, AlreadyReported, R | R2> =>
  Effect.gen(function* () {
    let uploaded = 0
    let failed = 0
    for (const path of paths) {
      const outcome = yield* Effect.flatMap(makeProgressDisplay, (display) =>
        Stream.runForEach(Stream.unwrap(start(path)), makeEventPrinter(display, path, json)),
      ).pipe(Effect.scoped, Effect.either)
      if (outcome._tag === "Right") {
        uploaded++
        continue
      }
      failed++
      const record = { type: "file", path, status: "failed", error: errorRecord(outcome.left) }
      yield* printProblem(record, `failed      ${path}: ${forCommand(outcome.left)}`, json)
      if (!singleFileFailures.has(outcome.left._tag)) break
    }

    const untried = paths.length - uploaded - failed
    const rest = untried > 0 ? `, ${untried} not tried` : ""
    const next = uploaded > 0 ? " A scan adds them to the library: romm scan." : ""
    if (json) yield* printJson({ type: "summary", uploaded, failed, untried })
    else yield* printStderr(`Uploaded ${count(uploaded, "file")}; ${failed} failed${rest}.${next}`)
    if (failed > 0) return yield* new AlreadyReported()
  }).pipe(Effect.onInterrupt(() => printStderr("Interrupted. The server was told to drop the unfinished upload.")))
