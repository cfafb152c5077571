/** The errors of a run that looks like a surprising loss. Each ends with the option that allows the run. */
import { MirrorError } from "../MirrorError.js"

const refusal = (option: MirrorError["option"], problem: string, remedy: string, held?: number): MirrorError =>
  new MirrorError({ reason: "State", option, remedy, held, message: `${problem} ${remedy}` })

/** A folder's files have vanished. `problem` is a sentence without its full stop. */
export const emptyFolder = (problem: string): MirrorError =>
  refusal(
    "allowEmptyFolder",
    `${problem}. Is the card mounted? Nothing was written there.`,
    "To fill the folder anew, set `allowEmptyFolder`.",
  )

/** Games have vanished from the server. `problem` is whole sentences. */
export const massRemoval = (problem: string, held?: number): MirrorError =>
  refusal("allowMassRemoval", problem, "If that loss is intended, set `allowMassRemoval`.", held)
