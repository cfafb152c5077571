import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Stream from "effect/Stream"
import type { Event, LeaveReason, Plan, Step } from "#mirror/Mirror"
import { forCommand } from "../commandAdvice.js"
import { AlreadyReported } from "../errors.js"
import { bytes, count, duration, printable } from "../terminal/format.js"
import { printJson, printStderr, write } from "../terminal/output.js"
import { makeProgressDisplay, makeThrottle } from "../terminal/progressDisplay.js"
import { Stdio } from "../terminal/Stdio.js"
import { describeListing, describeMissing, describeVerification, drawTotals } from "./download.js"
import { errorRecord } from "./failures.js"

type StepResult = Extract<Event, { readonly _tag: "Done" | "Failed" }>

/** What each kind of step is called when it is planned, and when it has been taken. */
const verbs = {
  Download: ["download", "downloaded"],
  Move: ["move", "moved"],
  Playlist: ["write", "written"],
  Remove: ["remove", "removed"],
  Keep: ["keep", "unchanged"],
  Leave: ["leave", "left"],
  Skip: ["skip", "skipped"],
  Refuse: ["refuse", "failed"],
} as const

type Status = (typeof verbs)[Step["_tag"]][1] | NonNullable<Step["changed"]>

/** What a step is called once it has been taken. */
export const statusOf = (step: Step): Status => step.changed ?? verbs[step._tag][1]

/** Whether a download took the place of a file that is now kept aside, or in a plan, is going to. */
export const replacesFile = (each: Step | StepResult): boolean =>
  each._tag === "Download"
    ? each.reason === "differs"
    : each._tag === "Done" && each.step._tag === "Download" && each.backup !== undefined

/** Neither way out destroys the player's file. */
export const conflictAdvice =
  "A file in conflict was changed both here and on the server, and yours is in place. To get the server's, move yours out of the folder and run again. To stay with yours, run once with --keep-local."

const leaveReasons: Record<LeaveReason, string> = {
  "no-prune": "no longer selected",
  changed: "not as the mirror wrote it",
  linked: "reached through a link",
  "empty-selection": "the selection is empty",
  failures: "a download failed",
}

const changeRemarks = {
  kept: "changed here, so the server's copy does not replace it",
  conflict: "changed both here and on the server",
}

const downloadReasons = { new: "", updated: "changed on the server", differs: "differs from the server's" }

/** A moved file's old path, or just its old folder if only the platform folder changed. */
const movedFrom = (from: string, to: string): string => {
  const folder = from.slice(0, from.indexOf("/") + 1)
  return from.slice(folder.length) === to.slice(to.indexOf("/") + 1) ? folder : from
}

const remarkOn = (step: Step): string => {
  if ("error" in step)
    return step.error._tag === "MissingOnServer" ? describeMissing(step.error) : forCommand(step.error)
  if (step._tag === "Download") return downloadReasons[step.reason]
  if (step._tag === "Move")
    return `${step.changed ? "moved with its game " : ""}from ${movedFrom(step.from, step.path)}`
  if (step.changed) return changeRemarks[step.changed]
  if (step._tag === "Playlist") return count(step.discs.length, "disc")
  return step._tag === "Leave" ? leaveReasons[step.reason] : ""
}

/** ANSI colour codes, from the eight that every theme keeps readable. */
const colours = { Download: 32, Move: 36, Playlist: 36, Remove: 35, Keep: 39, Leave: 33, Skip: 33, Refuse: 31 }
const dim = 2

/** One step as a line. A failure goes to stderr. */
const printLine = (verb: string, step: Step, ...remarks: ReadonlyArray<string | undefined>): Effect.Effect<void> =>
  Effect.flatMap(Stdio, (stdio) => {
    const failed = verb === verbs.Refuse[1]
    const name = failed ? "stderr" : "stdout"
    const paint = (code: number, text: string) => (stdio[name].hasColors?.() ? `\x1b[${code}m${text}\x1b[0m` : text)
    const remark = printable(remarks.filter(Boolean).join(", "))
    const start = `${paint(colours[failed ? "Refuse" : step._tag], verb.padEnd(10))} ${bytes(step.size).padStart(10)}`
    return write(name, `${start}  ${printable(step.path)}${remark && `  ${failed ? remark : paint(dim, remark)}`}\n`)
  })

const recordOf = ({ _tag, ...step }: Step) => ({
  action: _tag.toLowerCase(),
  ...step,
  ...("error" in step && { error: errorRecord(step.error) }),
  ...("error" in step && step.error._tag === "MissingOnServer" && { reason: step.error.reason }),
})

/** Without `--prune`, thousands of unselected files may stay on every run, so they are counted and not listed. */
const isUnpruned = (step: Step): boolean => step._tag === "Leave" && step.reason === "no-prune"

const plannedVerbOf = ({ _tag, changed }: Step): string =>
  changed === "conflict" ? changed : changed && _tag === "Leave" ? "keep" : verbs[_tag][0]

/** Prints a step that a dry run would take. */
export const printStep = (step: Step, json: boolean): Effect.Effect<void> =>
  json ? printJson({ type: "step", ...recordOf(step) }) : printLine(plannedVerbOf(step), step, remarkOn(step))

/** Prints a step that was taken, or failed. */
export const printResult = (result: StepResult, json: boolean): Effect.Effect<void> => {
  const { step } = result
  if (result._tag === "Failed") {
    const record = { type: "file", ...recordOf(step), status: "failed", error: errorRecord(result.error) }
    return Effect.zipRight(json ? printJson(record) : Effect.void, printLine("failed", step, forCommand(result.error)))
  }
  const { backup, download } = result
  const status = statusOf(step)
  const { transferred, verification } = download ?? {}
  if (json) return printJson({ type: "file", ...recordOf(step), status, transferred, verification, backup })
  if (isUnpruned(step)) return Effect.void
  const remark = backup === undefined ? remarkOn(step) : `the old file is now ${backup}`
  return printLine(status, step, verification && describeVerification(verification), remark)
}

const sizeOf = (steps: ReadonlyArray<Step>): number => steps.reduce((sum, { size }) => sum + size, 0)

const groupsOf = ({ steps }: Plan) =>
  Object.entries(verbs).flatMap(([tag, [verb]]) => {
    const group = steps.filter((step) => step._tag === tag)
    return group.length === 0 ? [] : { verb, files: group.length, size: sizeOf(group) }
  })

const describePlan = (plan: Plan, directory: string): string => {
  const groups = groupsOf(plan).map(({ files, size, verb }) => `${verb} ${count(files, "file")} (${bytes(size)})`)
  return `${count(plan.roms, "ROM")} for ${directory}: ${groups.join(", ") || "nothing to do"}.`
}

const printPlan = (plan: Plan, { directory, dryRun, json }: Options): Effect.Effect<void> =>
  Effect.gen(function* () {
    if (dryRun) for (const step of plan.steps) if (step._tag !== "Keep") yield* printStep(step, json)
    const groups = Object.fromEntries(groupsOf(plan).map(({ verb, ...group }) => [verb, group]))
    yield* json ? printJson({ type: "plan", roms: plan.roms, ...groups }) : printStderr(describePlan(plan, directory))
    if (plan.unmatched) {
      yield* printStderr(
        `--region keeps ${count(plan.unmatched, "ROM")} of other regions, for want of a metadata match. --match-names goes by name.`,
      )
    }
    const unpruned = plan.steps.filter(isUnpruned).length
    if (unpruned > 0 && !json)
      yield* printStderr(`No longer selected: ${count(unpruned, "file")}. --prune removes those that are unchanged.`)
  })

interface Options {
  readonly directory: string
  readonly dryRun: boolean
  readonly json: boolean
}

/** Shows a mirror's plan, progress and steps, then a summary. Fails if any step did, or after a conflict. */
export const reportMirror = <E, R>(
  events: Stream.Stream<Event, E, R>,
  options: Options,
): Effect.Effect<void, E | AlreadyReported, R> =>
  Effect.gen(function* () {
    const { dryRun, json } = options
    const started = yield* Clock.currentTimeMillis
    const tally = { downloaded: 0, moved: 0, written: 0, removed: 0, unchanged: 0, left: 0, skipped: 0, failed: 0 }
    /** These are in a summary only if they occur. A replaced file counts as downloaded too. */
    const ofPlayer: { kept?: number; conflict?: number; replaced?: number } = {}
    const add = (status: Status | "replaced") => {
      if (status === "kept" || status === "conflict" || status === "replaced")
        ofPlayer[status] = (ofPlayer[status] ?? 0) + 1
      else tally[status]++
    }
    let hasConflict = false
    let transferred = 0
    let planned = false

    const showProgress = Effect.gen(function* () {
      const display = yield* makeProgressDisplay
      let checkingSince: number | undefined
      // `Listing` and `Checking` events come faster than a terminal can draw them.
      const throttled = yield* makeThrottle(200)

      yield* Stream.runForEach(events, (event) => {
        switch (event._tag) {
          case "Listing":
            return throttled(() => display.status(describeListing(event.roms)))
          case "Checking":
            return throttled((now) => {
              checkingSince ??= now - 200
              const { checked: received, total } = event
              const bytesPerSecond = (1000 * received) / (now - checkingSince)
              return display.draw(
                { label: "Checking files on disk", received, total, bytesPerSecond, timeLeft: undefined },
                [],
              )
            })
          case "Planned":
            planned = true
            hasConflict = event.plan.steps.some(({ changed }) => changed === "conflict")
            tally.unchanged += event.plan.steps.filter(({ _tag }) => _tag === "Keep").length
            return display.printAbove(printPlan(event.plan, options))
          case "Progress":
            return drawTotals(display, event.totals)
          default:
            add(event._tag === "Failed" ? "failed" : statusOf(event.step))
            if (replacesFile(event)) add("replaced")
            if (event._tag === "Done") transferred += event.download?.transferred ?? 0
            return display.printAbove(printResult(event, json))
        }
      })
    })

    const printSummary = Effect.fnUntraced(function* (exit: Exit.Exit<void, E>) {
      const interrupted = Exit.isInterrupted(exit)
      if (dryRun || !(Exit.isSuccess(exit) || (planned && interrupted))) return
      const counts = Object.entries({ ...tally, ...ofPlayer }).flatMap(([status, files]) =>
        files > 0 ? `${files} ${status}` : [],
      )
      const time = duration((yield* Clock.currentTimeMillis) - started)
      if (json) yield* printJson({ type: "summary", ...tally, ...ofPlayer, transferred, interrupted })
      else yield* printStderr(`Fetched ${bytes(transferred)} in ${time}: ${counts.join(", ") || "no files"}.`)
      if (interrupted) yield* printStderr("Interrupted. Run the same command again to resume.")
    })

    yield* Effect.onExit(Effect.scoped(showProgress), printSummary)
    hasConflict ||= ofPlayer.conflict !== undefined
    if (hasConflict) yield* printStderr(conflictAdvice)
    if (hasConflict || tally.failed > 0) return yield* new AlreadyReported()
  })
