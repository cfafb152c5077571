/** The command's own errors, and how any failure becomes a message and an exit status. */
import * as Cause from "effect/Cause"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import { forCommand } from "./commandAdvice.js"
import { UsageError } from "./commandLine/parse.js"
import { printStderr } from "./terminal/output.js"

/** A failure of the command itself. Like the SDK's errors, it is shown as its message alone. */
export class CommandError extends Data.TaggedError("CommandError")<{ readonly message: string }> {}

/** Ends the command with a failing status, when it has already printed what went wrong. */
export class AlreadyReported extends Data.TaggedError("AlreadyReported") {}

/** Ends the command with the status of a program that it ran. */
export class ExitStatus extends Data.TaggedError("ExitStatus")<{ readonly status: number }> {}

const describe = (cause: Cause.Cause<unknown>): string | undefined => {
  if (Cause.isInterruptedOnly(cause)) return undefined
  if (!Cause.isFailure(cause)) return `unexpected error, please report it: ${forCommand(Cause.squash(cause))}`
  const error = Cause.squash(cause)
  return error instanceof AlreadyReported || error instanceof ExitStatus ? undefined : forCommand(error)
}

/** Says in one message, without a stack, why the command failed. */
export const printFailure = (cause: Cause.Cause<unknown>): Effect.Effect<void> => {
  const message = describe(cause)
  if (message === undefined) return Effect.void
  const [first, ...rest] = message.split("\n")
  return printStderr(`romm: ${first}`, ...rest.map((line) => `  ${line}`))
}

/** 0 for success, 2 for arguments that do not parse, 130 for Ctrl-C and 1 for all else. */
export const exitStatus = (exit: Exit.Exit<unknown, unknown>): number => {
  if (Exit.isSuccess(exit)) return 0
  if (Cause.isInterruptedOnly(exit.cause)) return 130
  const error = Cause.squash(exit.cause)
  if (error instanceof ExitStatus) return error.status
  return error instanceof UsageError ? 2 : 1
}
