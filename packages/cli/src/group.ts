import type { CliApp } from "@effect/cli/CliApp"
import type { Command } from "@effect/cli/Command"
import type { Option } from "effect/Option"

/** A command of `romm` that only holds others. `Flags` is the union of theirs. */
export type Group<Name extends string, Flags extends Command.Config> = Command<
  Name,
  CliApp.Environment,
  unknown,
  { readonly subcommand: Option<Flags extends unknown ? Command.ParseConfig<Flags> : never> }
>
