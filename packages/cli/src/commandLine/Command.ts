/** The declaration of a command. Parsing, help and completions all read it. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import type * as Effect from "effect/Effect"
import * as Input from "./Input.js"

/** What a command does. Whatever it fails with is shown as its message. */
export type Action = Effect.Effect<void, unknown, FileSystem | Path>

/** A command that does something. */
export interface Runnable {
  readonly _tag: "Runnable"
  readonly name: string
  readonly description: string
  readonly input: Input.Input<unknown>
  /** Takes what `input` read. */
  readonly run: (values: unknown) => Action
}

/** A command that only holds others, as `romm saves` holds `sync`. */
export interface Group {
  readonly _tag: "Group"
  readonly name: string
  readonly description: string
  readonly subcommands: ReadonlyArray<Command>
}

export type Command = Runnable | Group

/**
 * Declares a command.
 *
 * @example
 * Command.make({
 *   name: "greet",
 *   description: "Say hello.",
 *   input: { who: Operand.required(Value.text("NAME"), "Whom to greet."), loud: Flag.toggle("--loud", "Shout.") },
 *   run: ({ loud, who }) => print(`Hello, ${who}${loud ? "!" : "."}`),
 * })
 */
export const make = <Inputs extends Readonly<Record<string, Input.Input<unknown>>>>(options: {
  readonly name: string
  readonly description: string
  readonly input: Inputs
  readonly run: (values: Input.Values<Inputs>) => Action
}): Command => ({
  ...options,
  _tag: "Runnable",
  input: Input.all(options.input),
  run: (values) => options.run(values as Input.Values<Inputs>),
})

/** Declares a group of commands. The help lists them in this order. */
export const group = (options: Omit<Group, "_tag">): Command => ({ ...options, _tag: "Group" })

/** The flags of a command, or of every command in a group. */
export const flagsOf = (command: Command): ReadonlyArray<Input.Flag> =>
  command._tag === "Group"
    ? command.subcommands.flatMap(flagsOf)
    : command.input.parameters.filter((parameter) => parameter._tag === "Flag")

export const operandsOf = (command: Runnable): ReadonlyArray<Input.Operand> =>
  command.input.parameters.filter((parameter) => parameter._tag === "Operand")
