import { basename } from "node:path"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Exit from "effect/Exit"
import * as Stream from "effect/Stream"
import type { Verification } from "#download/Checksum"
import type { Totals } from "#download/DownloadJob"
import type { File, Outcome } from "#library/Library"
import type { MissingOnServer } from "#library/LibraryError"
import { forCommand } from "../commandAdvice.js"
import { AlreadyReported } from "../errors.js"
import { bytes, count, duration } from "../terminal/format.js"
import { print, printJson, printStderr } from "../terminal/output.js"
import { makeProgressDisplay, type ProgressDisplay } from "../terminal/progressDisplay.js"
import { errorRecord, printProblem } from "./failures.js"

export const describeListing = (roms: number): string => `Listing: ${count(roms, "ROM")}`

/** Shows how many ROMs have been listed. A large library takes minutes to list, and no file starts until then. */
export const reportListing = <A, E, R>(roms: Stream.Stream<A, E, R>): Stream.Stream<A, E, R> =>
  Stream.unwrapScoped(
    Effect.map(makeProgressDisplay, (display) => {
      let listed = 0
      return Stream.mapChunksEffect(roms, (page) => {
        listed += page.length
        return Effect.as(display.status(describeListing(listed)), page)
      })
    }),
  )

const whyNothing = {
  physical: "a physical game",
  empty: "holds no files",
  hidden: "hidden in RomM: --hidden selects it",
}

export const describeMissing = ({ reason }: MissingOnServer): string =>
  reason === undefined ? "missing on the server" : whyNothing[reason]

/** Prints the ROMs that have no files, and how many were left out as hidden. */
export const reportLeftOut = (
  skipped: ReadonlyArray<MissingOnServer>,
  hidden: number,
  json: boolean,
): Effect.Effect<void> =>
  Effect.gen(function* () {
    for (const rom of skipped) {
      yield* json
        ? printJson({ type: "no-files", name: rom.file, reason: rom.reason })
        : print(`skipped     ${rom.file}  ${describeMissing(rom)}`)
    }
    if (hidden > 0) yield* printStderr(`Left out ${count(hidden, "ROM")} hidden in RomM. --hidden selects those too.`)
  })

/** Prints the saves that a download left as they are. */
export const reportKeptSaves = (saves: ReadonlyArray<File>, json: boolean): Effect.Effect<void> =>
  Effect.forEach(
    saves,
    ({ name, path, renamed, rom }) =>
      json
        ? printJson({ type: "file", name, path, renamed, rom_id: rom?.id, status: "kept" })
        : print(`kept        ${name}  a save is never replaced`),
    { discard: true },
  )

/** Draws a queue's running files, and a bar for the whole queue. */
export const drawTotals = (display: ProgressDisplay, totals: Totals): Effect.Effect<void> => {
  const files = Object.values(totals.counts).reduce((sum, jobs) => sum + jobs, 0)
  return display.draw(
    { ...totals, label: `${totals.counts.Completed} of ${count(files, "file")}` },
    totals.active.map((job) => ({ ...job, label: basename(job.destination) })),
  )
}

const sizeOnlyReasons = {
  "turned-off": "verification is off",
  "no-checksum": "the server lists no hash",
  "unsupported-archive": "the hash is of an archive's content that is not unpacked",
  "unpack-limit": "too large to unpack",
  "chd-header": "the hash is the CHD header's",
}

export const describeVerification = (verification: Verification): string =>
  verification._tag === "Verified" ? "verified" : `size only: ${sizeOnlyReasons[verification.reason]}`

/** Prints how one file ended. A failure goes to stderr, with `--json` too. */
const printOutcome = ({ file, result }: Outcome, json: boolean): Effect.Effect<void> => {
  const record = { type: "file", name: file.name, path: file.path, renamed: file.renamed, rom_id: file.rom?.id }
  if (Either.isLeft(result)) {
    const failure = { ...record, status: "failed", error: errorRecord(result.left) }
    return printProblem(failure, `failed      ${file.name}: ${forCommand(result.left)}`, json)
  }
  const { backup, path, size, skipped, transferred, verification } = result.right
  const status = skipped ? "skipped" : "downloaded"
  if (json) return printJson({ ...record, status, size, transferred, verification, backup })
  const renamed = file.renamed ? `, saved as ${path}` : ""
  const kept = backup === undefined ? "" : `, the old file is now ${backup}`
  return print(
    `${status.padEnd(11)} ${file.name}  ${bytes(size)}, ${describeVerification(verification)}${renamed}${kept}`,
  )
}

/** Shows progress and each outcome until the last file has ended, then a summary. Fails if any file did. */
export const reportDownloads = (
  outcomes: Stream.Stream<Outcome>,
  progress: Stream.Stream<Totals>,
  json: boolean,
): Effect.Effect<void, AlreadyReported> =>
  Effect.gen(function* () {
    const started = yield* Clock.currentTimeMillis
    const tally = { downloaded: 0, skipped: 0, failed: 0, verified: 0, transferred: 0 }
    const add = ({ result }: Outcome) => {
      const file = Either.getOrUndefined(result)
      tally[file === undefined ? "failed" : file.skipped ? "skipped" : "downloaded"]++
      if (file?.verification._tag === "Verified") tally.verified++
      tally.transferred += file?.transferred ?? 0
    }

    const showProgress = Effect.gen(function* () {
      const display = yield* makeProgressDisplay
      yield* Effect.forkScoped(Stream.runForEach(progress, (totals) => drawTotals(display, totals)))
      // A batch ends many files at once, and the bars are drawn again once for them all.
      yield* Stream.runForEachChunk(outcomes, (ended) => {
        for (const outcome of ended) add(outcome)
        return display.printAbove(Effect.forEach(ended, (outcome) => printOutcome(outcome, json), { discard: true }))
      })
    })

    const printSummary = Effect.fnUntraced(function* (interrupted: boolean) {
      const { downloaded, failed, skipped, transferred, verified } = tally
      const time = duration((yield* Clock.currentTimeMillis) - started)
      const summary =
        `Downloaded ${count(downloaded, "file")} (${bytes(transferred)}) in ${time}; ` +
        `${skipped} already there, ${failed} failed. ${verified} verified, ${downloaded + skipped - verified} by size only.`
      yield* json ? printJson({ type: "summary", ...tally, interrupted }) : printStderr(summary)
      if (interrupted) yield* printStderr("Interrupted. Run the same command again to resume.")
    })

    yield* Effect.onExit(Effect.scoped(showProgress), (exit) => printSummary(Exit.isInterrupted(exit)))
    if (tally.failed > 0) return yield* new AlreadyReported()
  })
