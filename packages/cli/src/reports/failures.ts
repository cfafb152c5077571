/** How the reports show a failure. */
import * as Effect from "effect/Effect"
import { printJson, printStderr } from "../terminal/output.js"

interface Failure {
  readonly _tag: string
  readonly message: string
}

/** An error as it appears in JSON Lines. */
export const errorRecord = ({ _tag, message }: Failure): Failure => ({ _tag, message })

/** Prints a problem on stderr, with `--json` too, where its record goes to stdout first. */
export const printProblem = (record: object, words: string, json: boolean): Effect.Effect<void> =>
  Effect.zipRight(json ? printJson(record) : Effect.void, printStderr(words))
