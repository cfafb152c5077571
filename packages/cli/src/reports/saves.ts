import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type * as Play from "#saves/Play"
import type { Outcome, Side, SkipDetail, SkipReason } from "#saves/SaveSync"
import { forCommand } from "../commandAdvice.js"
import { AlreadyReported } from "../errors.js"
import { bytes, count, time } from "../terminal/format.js"
import { print, printJson, printStderr } from "../terminal/output.js"
import { errorRecord, printProblem } from "./failures.js"

/** Where the settings that an outcome's advice asks for are made. Each command has its own. */
export type Hints = Partial<Record<SkipReason | SkipDetail | "AmbiguousSave", string>>

const saveFlagHints: Hints = {
  NoPlatform: "--map, --layout or --retroarch",
  Misplaced: "--layout or --retroarch",
  OtherSlot: "romm saves restore",
  UnknownSlot: "--slot",
  UnknownFolder: "--core",
}

const romHints: Hints = { UnknownFile: "--rom", AmbiguousSave: "--rom" }

export const deviceHints: Hints = {
  ...saveFlagHints,
  ...romHints,
  NoPlatform: '"folders", "paths" or "retroarch" in the profile',
  Misplaced: '"paths" or "retroarch" in the profile',
  UnknownSlot: "romm saves sync",
}

const hinted = (words: string, hint: string | undefined): string => (hint === undefined ? words : `${words} (${hint})`)

const describeSide = (side: Side | undefined): string | undefined =>
  side && [bytes(side.size), time(side.updated_at), ...(side.device ? [`from ${side.device}`] : [])].join(", ")

const headOf = ({ _tag, path, rom_id }: Outcome): string =>
  `${_tag.toLowerCase().padEnd(11)} ${path ?? `ROM ${rom_id}`}`

const linesOf = (outcome: Exclude<Outcome, { readonly _tag: "Failed" }>, hints: Hints): ReadonlyArray<string> => {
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
      return [
        `${line} (ROM ${outcome.rom_id}) ${outcome.advice}`,
        ...note("here:  ", describeSide(outcome.local)),
        ...note("server:", describeSide(outcome.server)),
        ...note("the server's version:", outcome.serverCopy),
      ]
    case "Skipped":
      return [hinted(`${line}: ${outcome.advice}`, hints[outcome.detail ?? outcome.reason])]
  }
}

/** Prints how one save ended. A failure goes to stderr, with `--json` too, and other words go to `printer`. */
export const printOutcome = (
  outcome: Outcome,
  json: boolean,
  hints: Hints,
  printer: typeof print = print,
): Effect.Effect<void> => {
  const { _tag, ...fields } = outcome
  const record = { type: "save", status: _tag.toLowerCase(), ...fields }
  if (outcome._tag === "Failed") {
    const { error } = outcome
    const hint = error._tag === "AmbiguousSave" && error.among === "roms" ? hints.AmbiguousSave : undefined
    return printProblem(
      { ...record, error: errorRecord(error) },
      hinted(`${headOf(outcome)}: ${forCommand(error)}`, hint),
      json,
    )
  }
  if (json) return printJson(record)
  const lines = linesOf(outcome, hints)
  return lines.length === 0 ? Effect.void : printer(...lines)
}

/** What to do about a conflict, in a command that takes `--prefer` and `--rom`. */
export const howToChoose =
  "Both sides of a conflict are kept. Choose with --prefer local or --prefer server, and --rom ID for one."

/** Prints each outcome of a sync, then a summary. Fails after a conflict or a failure. */
export const reportSaves = <E, R>(
  outcomes: Stream.Stream<Outcome, E, R>,
  { json, dryRun, isRestore }: { readonly json: boolean; readonly dryRun: boolean; readonly isRestore?: boolean },
): Effect.Effect<void, E | AlreadyReported, R> =>
  Effect.gen(function* () {
    const tally = { Uploaded: 0, Downloaded: 0, Unchanged: 0, Skipped: 0, Conflict: 0, Failed: 0 }
    yield* Stream.runForEach(outcomes, (outcome) => {
      tally[outcome._tag]++
      return printOutcome(outcome, json, isRestore ? saveFlagHints : { ...saveFlagHints, ...romHints })
    })
    const totals = Object.entries(tally).map(([tag, amount]) => [tag.toLowerCase(), amount] as const)
    const phrases = totals.map(([word, amount]) => (word === "conflict" ? count(amount, word) : `${amount} ${word}`))
    yield* json
      ? printJson({ type: "summary", ...Object.fromEntries(totals), ...(dryRun && { dryRun }) })
      : printStderr(`${phrases.join(", ")}.${dryRun ? " This was a dry run: nothing was changed." : ""}`)
    if (tally.Conflict > 0 && !isRestore) yield* printStderr(howToChoose)
    if (tally.Conflict + tally.Failed > 0) return yield* new AlreadyReported()
  })

/** Prints one of the syncs around a game. Words go to stderr, since stdout is the emulator's. */
export const reportPlay = ({ outcomes, error }: Play.Report, json: boolean): Effect.Effect<void> =>
  Effect.gen(function* () {
    for (const outcome of outcomes) yield* printOutcome(outcome, json, saveFlagHints, printStderr)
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
