/** Reading standard input. */
import * as NodeStream from "@effect/platform-node/NodeStream"
import * as Effect from "effect/Effect"
import * as LimitedRead from "#storage/shared/LimitedRead"
import { CommandError } from "../errors.js"
import { Stdio } from "./Stdio.js"

const unreadable = (problem: string) => new CommandError({ message: `Cannot read stdin: ${problem}.` })

/** All of standard input, up to `limit` bytes. A pipe may not fall silent, but a person at a terminal may. */
export const readStdin = (limit: number): Effect.Effect<Uint8Array, CommandError> =>
  Effect.flatMap(Stdio, ({ stdin }) => {
    const bytes = NodeStream.fromReadable<CommandError, Uint8Array>(
      () => stdin,
      (error) => unreadable(error instanceof Error ? error.message : String(error)),
    )
    return (stdin.isTTY ? LimitedRead.readStream : LimitedRead.readPipe)(bytes, limit)
  }).pipe(Effect.catchTag("ReadRefused", ({ message }) => unreadable(message)))
