import truncate from "cli-truncate"
import * as Clock from "effect/Clock"
import * as Config from "effect/Config"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Ref from "effect/Ref"
import type * as Scope from "effect/Scope"
import { RommConfig } from "#client/RommConfig"
import { printable } from "./format.js"
import { printStderr, write } from "./output.js"
import { type Bar, plainLine, terminalLine } from "./progressBar.js"
import { Stdio } from "./Stdio.js"

/** Progress on stderr: bars on a terminal, and elsewhere a plain line every two seconds. */
export interface ProgressDisplay {
  readonly draw: (overall: Bar, files: ReadonlyArray<Bar>) => Effect.Effect<void>
  /** One line in place of the bars, for progress that is not in bytes. */
  readonly status: (text: string) => Effect.Effect<void>
  /** Runs an effect that prints, so that its lines stay above the bars. */
  readonly printAbove: (printing: Effect.Effect<void>) => Effect.Effect<void>
}

const isTerminal = Effect.gen(function* () {
  const { stderr } = yield* Stdio
  const term = yield* Effect.orElseSucceed(Config.string("TERM"), () => "")
  return stderr.isTTY === true && term !== "dumb"
})

const eraseBelow = "\r\x1b[J"

/** What to write to stderr before a line that comes while bars may be showing. */
export const eraseBars: Effect.Effect<string> = Effect.map(isTerminal, (yes) => (yes ? eraseBelow : ""))

/** Makes a wrapper that skips a drawing unless `millis` have passed since the start, or since the last one it ran. */
export const makeThrottle = (
  millis: number,
): Effect.Effect<(draw: (now: number) => Effect.Effect<void>) => Effect.Effect<void>> =>
  Effect.map(
    Clock.currentTimeMillis,
    (drawnAt) => (draw) =>
      Effect.flatMap(Clock.currentTimeMillis, (now) => {
        if (now - drawnAt < millis) return Effect.void
        drawnAt = now
        return draw(now)
      }),
  )

const plainInterval = 2000

const plain: Effect.Effect<ProgressDisplay> = Effect.map(makeThrottle(plainInterval), (throttled) => {
  const status = (text: string) => throttled(() => printStderr(text))
  return { printAbove: (printing) => printing, status, draw: (overall) => status(plainLine(overall)) }
})

const terminal: Effect.Effect<ProgressDisplay, never, Scope.Scope> = Effect.gen(function* () {
  const { stderr } = yield* Stdio
  const { withPermits } = yield* Effect.makeSemaphore(1)
  const shown = yield* Ref.make<ReadonlyArray<string>>([])
  // The cursor goes back to the first bar, so that a warning needs no more than `eraseBars` before it.
  const show = (lines: ReadonlyArray<string>) => {
    const drawn = lines.length === 0 ? "" : `${lines.join("\n")}\n\x1b[${lines.length}A`
    return Effect.zipRight(Ref.set(shown, lines), write("stderr", eraseBelow + drawn))
  }
  yield* Effect.addFinalizer(() => show([]))

  return {
    printAbove: (printing) =>
      withPermits(1)(
        Effect.flatMap(shown, (lines) => Effect.all([show([]), printing, show(lines)], { discard: true })),
      ),
    status: (text) => withPermits(1)(show([truncate(printable(text), (stderr.columns || 80) - 1)])),
    draw: (overall, files) =>
      Effect.suspend(() => {
        const bars = [...files.slice(0, Math.max((stderr.rows || 24) - 2, 0)), overall]
        return withPermits(1)(show(bars.map((bar) => terminalLine(bar, stderr.columns || 80))))
      }),
  }
})

/** A display whose bars are erased when the scope closes. */
export const makeProgressDisplay: Effect.Effect<ProgressDisplay, never, Scope.Scope> = Effect.flatMap(
  Effect.serviceOption(RommConfig),
  (config) => {
    // Bars would overwrite the request log of `--verbose`.
    const verbose = Option.exists(config, ({ verbose }) => verbose)
    return verbose ? plain : Effect.if(isTerminal, { onTrue: () => terminal, onFalse: () => plain })
  },
)
