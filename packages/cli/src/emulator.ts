/** Runs an emulator in the foreground, as a shell would, but without one. */
import { spawn } from "node:child_process"
import { constants } from "node:os"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import { Stdio } from "./terminal/Stdio.js"

/** The program could not be started. `status` is what a shell gives for that. */
export class NotStarted extends Data.TaggedError("NotStarted")<{ readonly message: string; readonly status: number }> {}

const signals = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR2"] as const

/** Takes a signal from the command's own handlers until the scope closes, so that it does not end the command. */
const divert = (signal: NodeJS.Signals, handler: () => void) =>
  Effect.acquireRelease(
    Effect.sync(() => {
      const others = process.listeners(signal)
      process.on(signal, handler)
      for (const other of others) process.off(signal, other)
      return others
    }),
    (others) =>
      Effect.sync(() => {
        for (const other of others) process.on(signal, other)
        process.off(signal, handler)
      }),
  )

/** Runs a command on this process's streams, passes signals on to it, and gives its exit status. */
export const runEmulator = ([program = "", ...args]: ReadonlyArray<string>): Effect.Effect<number, NotStarted> =>
  Effect.gen(function* () {
    const { stdin, stdout, stderr } = yield* Stdio
    const isInTerminal = [stdin, stdout, stderr].some(({ isTTY }) => isTTY)
    let child: ReturnType<typeof spawn> | undefined
    for (const signal of signals) {
      // A terminal sends its keys' signals to the emulator too, and at a second one RetroArch quits without saving.
      const isSentToBoth = isInTerminal && (signal === "SIGINT" || signal === "SIGQUIT")
      yield* divert(signal, () => isSentToBoth || child?.kill(signal))
    }
    return yield* Effect.async<number, NotStarted>((resume) => {
      const fail = ({ code }: NodeJS.ErrnoException) => {
        const [why, status] =
          code === "ENOENT" ? ["there is no such program", 127] : [`it cannot be run (${code})`, 126]
        resume(new NotStarted({ message: `Cannot start ${program}: ${why}.`, status }))
      }
      try {
        child = spawn(program, args, { stdio: "inherit" })
      } catch (error) {
        return fail(error as NodeJS.ErrnoException)
      }
      child.on("error", (error) => child?.pid === undefined && fail(error))
      child.on("exit", (code, signal) => {
        // Overdue timers go first, so that the play time leaves out a stop that ended together with the emulator.
        setTimeout(() => resume(Effect.succeed(code ?? 128 + constants.signals[signal ?? "SIGKILL"])))
      })
      return Effect.sync(() => child?.kill())
    })
  }).pipe(Effect.scoped)
