import { stripVTControlCharacters } from "node:util"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import * as Arr from "effect/Array"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import { version } from "#client/shared/PackageVersion"
import type { Action } from "./commandLine/Command.js"
import { complete, formatOffer } from "./commandLine/complete.js"
import { completionScripts } from "./commandLine/completionScripts.js"
import { help } from "./commandLine/help.js"
import { type Invocation, parse } from "./commandLine/parse.js"
import { romm } from "./commands/index.js"
import { printFailure } from "./errors.js"
import { printable } from "./terminal/format.js"
import { print, printStderr } from "./terminal/output.js"
import { eraseBars } from "./terminal/progressDisplay.js"
import { Stdio } from "./terminal/Stdio.js"

const lines = (text: unknown): Array<string> => stripVTControlCharacters(String(text)).trimEnd().split("\n")

// Request logs go through Console, and may hold control characters from a server.
const plainConsole = Effect.consoleWith((console) =>
  Effect.succeed<Console.Console>({
    ...console,
    log: (text = "") => print(...lines(text)),
    error: (text = "") => printStderr(...lines(text)),
  }),
)

const plainLogger = Effect.zipWith(Stdio, eraseBars, ({ stderr }, erase) =>
  Logger.make(({ message }) => {
    stderr.write(`${erase}romm: ${printable(Arr.ensure(message).join(" "))}\n`)
  }),
)

const environment = Layer.mergeAll(
  NodeFileSystem.layer,
  NodePath.layer,
  Logger.replaceEffect(Logger.defaultLogger, plainLogger),
  Layer.unwrapEffect(Effect.map(plainConsole, Console.setConsole)),
)

const perform = (invocation: Invocation): Action => {
  switch (invocation._tag) {
    case "Run":
      return invocation.command.run(invocation.values)
    case "Help":
      return print(...help(invocation.command, invocation.path))
    case "Version":
      return print(version)
    case "CompletionScript":
      return print(...completionScripts[invocation.shell].split("\n"))
    case "Complete":
      return print(...formatOffer(complete(romm, invocation.words)))
  }
}

/** Runs the command on `Stdio`, with the `ConfigProvider` as its environment, and says why if it fails. */
export const main = (words: ReadonlyArray<string>): Effect.Effect<void, unknown> =>
  Effect.flatMap(parse(romm, words), perform).pipe(Effect.provide(environment), Effect.tapErrorCause(printFailure))
