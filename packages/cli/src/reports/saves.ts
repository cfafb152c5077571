import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type * as Play from "#saves/Play"
import type { Outcome, SkipDetail, SkipReason } from "#saves/SaveSync"
import { forCommand } from "../commandAdvice.js"
import { AlreadyReported } from "../errors.js"
import { count } from "../terminal/format.js"
import { print, printJson, printStderr } from "../terminal/output.js"
import { errorRecord, printProblem } from "./failures.js"

/** The flags that follow an outcome's advice. */
const flagsFor: Partial<Record<SkipReason | SkipDetail, string>> = {
  NoPlatform: "--map, --layout or --retroarch",
  Misplaced: "--layout or --retroarch",
  OtherSlot: "romm saves restore",
  UnknownSlot: "--slot",
  UnknownFolder: "--core",
  UnknownFile: "--rom",
}

const headOf = ({ _tag, path, rom_id }: Outcome): string =>
  `${_tag.toLowerCase().padEnd(11)} ${path ?? `ROM ${rom_id}`}`

const linesOf = (outcome: Exclude<Outcome, { readonly _tag: "Failed" }>): ReadonlyArray<string> => {
  const line = headOf(outcome)
  const note = (label: string, value: string | number | undefined) =>
    value === undefined ? [] : [`  ${label} ${value}`]
  const notes = [...note("moved from", outcome.movedFrom), ...note("but", outcome.advice)]
  switch (outcome._tag) {
    case "Unchanged":
      return notes.length === 0 ? [] : [line, ...notes]
    case "Uploaded":
      return [line, ...notes]
    case "Downloaded":
      return [line, ...note("from save", outcome.save_id), ...note("the file before:", outcome.backup), ...notes]
    case "Conflict":
      return [`${line} (ROM ${outcome.rom_id}) ${outcome.advice}`, ...note("the server's version:", outcome.serverCopy)]
    case "Skipped": {
      const flags = flagsFor[outcome.detail ?? outcome.reason]
      return [`${line}: ${outcome.advice}${flags === undefined ? "" : ` (${flags})`}`]
    }
  }
}

/** Prints how one save ended. A failure goes to stderr, with `--json` too, and other words go to `printer`. */
export const printOutcome = (outcome: Outcome, json: boolean, printer: typeof print = print): Effect.Effect<void> => {
  const { _tag, ...fields } = outcome
  const record = { type: "save", status: _tag.toLowerCase(), ...fields }
  if (outcome._tag === "Failed") {
    const words = `${headOf(outcome)}: ${forCommand(outcome.error)}`
    return printProblem({ ...record, error: errorRecord(outcome.error) }, words, json)
  }
  if (json) return printJson(record)
  const lines = linesOf(outcome)
  return lines.length === 0 ? Effect.void : printer(...lines)
}

const howToChoose = printStderr(
  "Both sides of a conflict are kept. Choose with --prefer local or --prefer server, and --rom ID for one.",
)

/** Prints each outcome of a sync, then a summary. Fails after a conflict or a failure. */
export const reportSaves = <E, R>(
  outcomes: Stream.Stream<Outcome, E, R>,
  { json, dryRun }: { readonly json: boolean; readonly dryRun: boolean },
): Effect.Effect<void, E | AlreadyReported, R> =>
  Effect.gen(function* () {
    const tally = { Uploaded: 0, Downloaded: 0, Unchanged: 0, Skipped: 0, Conflict: 0, Failed: 0 }
    yield* Stream.runForEach(outcomes, (outcome) => {
      tally[outcome._tag]++
      return printOutcome(outcome, json)
    })
    const totals = Object.entries(tally).map(([tag, amount]) => [tag.toLowerCase(), amount] as const)
    const phrases = totals.map(([word, amount]) => (word === "conflict" ? count(amount, word) : `${amount} ${word}`))
    yield* json
      ? printJson({ type: "summary", ...Object.fromEntries(totals), ...(dryRun && { dryRun }) })
      : printStderr(`${phrases.join(", ")}.${dryRun ? " This was a dry run: nothing was changed." : ""}`)
    if (tally.Conflict > 0) yield* howToChoose
    if (tally.Conflict + tally.Failed > 0) return yield* new AlreadyReported()
  })

/** Prints one of the syncs around a game. Words go to stderr, since stdout is the emulator's. */
export const reportPlay = ({ outcomes, error }: Play.Report, json: boolean): Effect.Effect<void> =>
  Effect.gen(function* () {
    for (const outcome of outcomes) yield* printOutcome(outcome, json, printStderr)
    if (outcomes.some(({ _tag }) => _tag === "Conflict")) {
      yield* printStderr(
        "Both sides of a conflict are kept. To choose, play or sync with --prefer local or --prefer server.",
      )
    }
    if (error === undefined) return
    // The limits on a game's wait are not those of `--timeout`, which the error's own advice names.
    const why = error._tag === "TimeoutError" ? "the server did not answer in time." : forCommand(error)
    yield* printStderr(`romm: The saves are not synced this time: ${why}`)
  })
