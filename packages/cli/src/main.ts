import { stripVTControlCharacters } from "node:util"
import * as CliConfig from "@effect/cli/CliConfig"
import * as Command from "@effect/cli/Command"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import * as NodeTerminal from "@effect/platform-node/NodeTerminal"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import { version } from "#romm/internal/version"
import { interpret } from "./arguments.js"
import { commands } from "./commands/index.js"
import { report } from "./failure.js"
import { type Grammar, grammarOf } from "./grammar.js"
import { help } from "./help.js"
import { note, print } from "./output.js"

const romm = Command.make("romm").pipe(Command.withSubcommands(commands))

const grammar: Grammar = {
  name: "romm",
  description: "Download, mirror and sync with a RomM server.",
  operands: [],
  flags: [],
  subcommands: commands.map((command) => grammarOf(command.descriptor)),
}

const lines = (text: unknown): Array<string> => stripVTControlCharacters(String(text)).trimEnd().split("\n")

// @effect/cli colours its complaints even for a pipe, and quotes arguments as they came.
const plainConsole = Effect.consoleWith((console) =>
  Effect.succeed<Console.Console>({
    ...console,
    log: (text = "") => print(...lines(text)),
    error: (text = "") => note(...lines(text)),
  }),
)

const environment = Layer.mergeAll(
  NodeFileSystem.layer,
  NodePath.layer,
  NodeTerminal.layer,
  CliConfig.layer({ isCaseSensitive: true }),
  Logger.replace(Logger.defaultLogger, Logger.withConsoleError(Logger.logfmtLogger)),
  Layer.unwrapEffect(Effect.map(plainConsole, Console.setConsole)),
)

/** Runs the command with these arguments, and says why if it fails. */
export const main = (typed: ReadonlyArray<string>): Effect.Effect<void, unknown> =>
  Effect.flatMap(interpret(grammar, typed), (invocation) => {
    switch (invocation._tag) {
      case "Version":
        return print(version)
      case "Help":
        return print(...help(invocation.command, invocation.grammar))
      case "Run":
        return Command.run(romm, { name: "romm", version })(["node", "romm", ...invocation.words])
    }
  }).pipe(Effect.provide(environment), Effect.tapErrorCause(report))
