import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Record from "effect/Record"
import * as Stream from "effect/Stream"
import type { Device, Event } from "#device/Device"
import type * as Mirror from "#mirror/Mirror"
import { forCommand } from "../commandAdvice.js"
import { AlreadyReported } from "../errors.js"
import { bytes } from "../terminal/format.js"
import { print, printJson, printStderr } from "../terminal/output.js"
import { makeProgressDisplay } from "../terminal/progressDisplay.js"
import { describeListing, drawTotals } from "./download.js"
import { printProblem } from "./failures.js"
import { conflictAdvice, printResult, printStep, replacesFile, statusOf } from "./mirror.js"
import { deviceHints, howToChoose, printOutcome } from "./saves.js"

export const reportProfile = (device: Device, json: boolean): Effect.Effect<void> => {
  const { frontend, paths, profilePath, retroarch } = device
  if (json) return printJson({ type: "device", profile: profilePath, frontend: frontend.name, paths, retroarch })
  const shown = { ...paths, ...(retroarch && { saves: `where ${retroarch} says` }) }
  const isGuess = retroarch === undefined && frontend.retroArchConfigs !== undefined
  return Effect.zipRight(
    print(...Object.entries(shown).map(([place, path]) => `${place.padEnd(9)} ${path}`)),
    printStderr(
      `Wrote ${profilePath}. Edit it if a folder is wrong, then run \`romm device sync\`.`,
      ...(isGuess ? ['No retroarch.cfg was found. Name it as "retroarch", so that saves go where it looks.'] : []),
    ),
  )
}

const labels = { games: "Game files", firmware: "Firmware", covers: "Covers", lists: "Lists", saves: "Saves" }

const planned = { written: "write", removed: "remove" }

type Part = keyof typeof labels

/** Shows a sync's steps, then one summary. Fails after a conflict, or a failure of anything but a cover. */
export const reportDevice = <E, R>(
  events: Stream.Stream<Event, E, R>,
  { dryRun, json }: { readonly dryRun: boolean; readonly json: boolean },
): Effect.Effect<void, E | AlreadyReported, R> =>
  Effect.gen(function* () {
    const tally = Record.map(labels, (): Record<string, number> => ({}))
    const add = (part: Part, status: string) => {
      tally[part][status] = (tally[part][status] ?? 0) + 1
    }
    let transferred = 0

    const show = Effect.gen(function* () {
      const display = yield* makeProgressDisplay
      const showProblem = (record: object, words: string) => display.printAbove(printProblem(record, words, json))

      const showMirror = (part: Part, event: Mirror.Event): Effect.Effect<void> => {
        if (event._tag === "Progress") return drawTotals(display, event.totals)
        if (event._tag === "Listing") return display.status(describeListing(event.roms))
        if (event._tag === "Checking") return Effect.void
        if (event._tag === "Planned") {
          const settled = event.plan.steps.filter(({ _tag }) => dryRun || _tag === "Keep")
          for (const step of settled) {
            add(part, statusOf(step))
            if (replacesFile(step)) add(part, "replaced")
            if (step._tag === "Download") transferred += step.size
          }
          const changes = settled.filter(({ _tag }) => _tag !== "Keep")
          return display.printAbove(Effect.forEach(changes, (step) => printStep(step, json), { discard: true }))
        }
        add(part, event._tag === "Failed" ? "failed" : statusOf(event.step))
        if (replacesFile(event)) add(part, "replaced")
        if (event._tag === "Done") transferred += event.download?.transferred ?? 0
        return display.printAbove(printResult(event, json))
      }

      yield* Stream.runForEach(events, (event) => {
        switch (event._tag) {
          case "Games":
          case "Firmware":
            return showMirror(event._tag === "Games" ? "games" : "firmware", event.event)
          case "UnknownPlatform": {
            const { folder, slug } = event
            const words = `The frontend has no folder for the platform ${slug}, so its games go in ${folder}. To choose one, add it to "folders" in the profile.`
            return showProblem({ type: "platform", status: "unknown", slug, folder }, words)
          }
          case "Cover":
          case "List": {
            const { _tag, ...fields } = event
            add(_tag === "Cover" ? "covers" : "lists", event.status)
            const record = { type: _tag.toLowerCase(), ...fields }
            if (event.status === "failed") return showProblem(record, `failed      ${event.path}: ${event.problem}`)
            if (_tag === "Cover" && !json && event.backup === undefined) return Effect.void
            const kept = event.backup === undefined ? "" : `  the old file is now ${event.backup}`
            const verb = dryRun ? planned[event.status] : event.status
            return display.printAbove(json ? printJson(record) : print(`${verb.padEnd(23)}${event.path}${kept}`))
          }
          case "Save":
            add("saves", event.outcome._tag.toLowerCase())
            return display.printAbove(printOutcome(event.outcome, json, deviceHints))
          case "Failed": {
            const { error, part } = event
            const message = forCommand(error)
            // A plan that does not fit is not carried out.
            if (dryRun && error._tag === "DiskFull") {
              tally[part] = {}
              if (part === "games") transferred = 0
            }
            if (error._tag === "MirrorError" && error.held) tally[part].held = error.held
            add(part, "failed")
            const record = { type: "part", status: "failed", part, error: { _tag: error._tag, message } }
            return showProblem(record, `romm: Could not sync the ${part}: ${message}`)
          }
        }
      })
    })

    const printSummary = (exit: Exit.Exit<void, E>) => {
      const interrupted = Exit.isInterrupted(exit)
      if (Exit.isFailure(exit) && !interrupted) return Effect.void
      if (json) return printJson({ type: "summary", ...tally, transferred, interrupted, ...(dryRun && { dryRun }) })
      const parts = Record.collect(tally, (part, counts) => {
        const phrases = Object.entries(counts).map(([status, amount]) => `${amount} ${status}`)
        return phrases.length === 0 ? [] : [`${labels[part]}: ${phrases.join(", ")}.`]
      })
      const start = dryRun ? ["This was a dry run: nothing was changed. A real one would end like this."] : []
      return printStderr(
        ...start,
        [...parts.flat(), `Fetched ${bytes(transferred)}.`].join(" "),
        ...(interrupted ? ["Interrupted. Run the same command again to resume."] : []),
        ...(tally.saves.conflict ? [howToChoose] : []),
      )
    }

    yield* Effect.onExit(Effect.scoped(show), printSummary)
    if (tally.games.conflict || tally.firmware.conflict) yield* printStderr(conflictAdvice)
    const { covers: _, ...needed } = tally
    if (Object.values(needed).some(({ conflict, failed }) => conflict || failed)) return yield* new AlreadyReported()
  })
