/** The error of a folder whose files have vanished, as they do when its card is not mounted. */
import { MirrorError } from "../MirrorError.js"

const remedy = "To fill the folder anew, set `allowEmptyFolder`."

/** `problem` is a sentence without its full stop. */
export const emptyFolder = (problem: string): MirrorError =>
  new MirrorError({
    reason: "State",
    option: "allowEmptyFolder",
    remedy,
    message: `${problem}. Is the card mounted? Nothing was written there. ${remedy}`,
  })
