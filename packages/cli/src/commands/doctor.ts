import * as Effect from "effect/Effect"
import { examine, type Result } from "#node/shared/Doctor"
import * as Command from "../commandLine/Command.js"
import { AlreadyReported } from "../errors.js"
import { common } from "../flags/common.js"
import { print, printJson } from "../terminal/output.js"

const render = ({ check, status, detail, remedy }: Result): Effect.Effect<void> => {
  const head = `${status.padEnd(9)}${check.padEnd(10)}`
  const [first, ...rest] = (remedy === undefined ? detail : `${detail}\n-> ${remedy}`).split("\n")
  return print(head + first, ...rest.map((line) => " ".repeat(head.length) + line))
}

export const doctor: Command.Command = Command.make({
  name: "doctor",
  description: "Check the address, the server, the credentials and resuming, and say what to fix.",
  input: common,
  run: ({ json, server }) =>
    Effect.flatMap(examine(server, json ? printJson : render), (results) =>
      results.some(({ status }) => status === "problem") ? new AlreadyReported() : Effect.void,
    ),
})
