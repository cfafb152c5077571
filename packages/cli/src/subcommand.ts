import type { CliApp } from "@effect/cli/CliApp"
import type { Command } from "@effect/cli/Command"

/** A command of `romm` with these flags. Whatever it fails with is shown as its message. */
export type Subcommand<Name extends string, Flags extends Command.Config> = Command<
  Name,
  CliApp.Environment,
  unknown,
  Command.ParseConfig<Flags>
>
