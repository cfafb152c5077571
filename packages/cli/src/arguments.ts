import type { ValidationError } from "@effect/cli/ValidationError"
import * as Data from "effect/Data"
import * as Either from "effect/Either"
import { type Entry, type Grammar, paragraphsOf } from "./grammar.js"

/** The arguments do not fit the command. It quotes no flag's value, which may be a secret. */
export class UsageError extends Data.TaggedError("UsageError")<{
  readonly command: ReadonlyArray<string>
  readonly problem: string
}> {
  override get message(): string {
    return `${this.problem} See \`${["romm", ...this.command].join(" ")} --help\`.`
  }
}

/** A complaint of `@effect/cli`, in our words. */
export const toUsageError = (command: ReadonlyArray<string>, { error }: ValidationError): UsageError => {
  const problem = paragraphsOf(error)
    .join(" ")
    .replace(/Expected to find option: '(.*?)'|Missing argument <(.*?)>/g, "$1$2 is missing.")
    .replace(/is not a integer/, "is not a whole number")
  return new UsageError({ command, problem: problem.replace(/\.?$/, ".") })
}

/** What the arguments ask for. */
export type Invocation =
  | { readonly _tag: "Version" }
  | { readonly _tag: "Help"; readonly command: ReadonlyArray<string>; readonly grammar: Grammar }
  | { readonly _tag: "Run"; readonly command: ReadonlyArray<string>; readonly words: ReadonlyArray<string> }

const isFlag = (word: string): boolean => /^--?[a-z]/i.test(word)

const allFlags = (grammar: Grammar): ReadonlyArray<Entry> => [
  ...grammar.flags,
  ...grammar.subcommands.flatMap(allFlags),
]

/** Takes the command's own words out of the arguments. Flags may come before them. */
const locate = (
  grammar: Grammar,
  typed: ReadonlyArray<string>,
  command: ReadonlyArray<string> = [],
): { readonly grammar: Grammar; readonly command: ReadonlyArray<string>; readonly rest: ReadonlyArray<string> } => {
  const valued = new Set(allFlags(grammar).flatMap(({ name, value }) => (value === "" ? [] : [name])))
  const index = typed.findIndex((word, at) => !isFlag(word) && !valued.has(typed[at - 1] ?? ""))
  const child = grammar.subcommands.find(({ name }) => name === typed[index])
  if (child === undefined) return { grammar, command, rest: typed }
  return locate(child, typed.toSpliced(index, 1), [...command, child.name])
}

/** Each flag with its value, then `--`, then the operands. */
const arrange = (grammar: Grammar, typed: ReadonlyArray<string>): Either.Either<ReadonlyArray<string>, string> => {
  const pending = [...typed]
  const flags: Array<ReadonlyArray<string>> = []
  const operands: Array<string> = []
  let list: string | undefined
  for (let word = pending.shift(); word !== undefined; word = pending.shift()) {
    if (word === "--") operands.push(...pending.splice(0))
    else if (isFlag(word)) {
      const [name = "", attached] = word.split(/=(.*)/s)
      const flag = grammar.flags.find((flag) => flag.name === name)
      if (flag === undefined) return Either.left(`There is no flag ${name}.`)
      if (!flag.repeats && flags.some(([seen]) => seen === name)) return Either.left(`${name} is given twice.`)
      list = flag.repeats && grammar.operands.length === 0 ? name : undefined
      if (flag.value === "" && attached !== undefined) return Either.left(`${name} takes no value.`)
      const value =
        flag.value === "" ? undefined : (attached ?? (pending[0]?.startsWith("--") ? "" : pending.shift()) ?? "")
      if (value?.trim() === "") return Either.left(`${name} needs a value.`)
      flags.push(value === undefined ? [name] : [name, value])
    } else if (list !== undefined) flags.push([list, word])
    else operands.push(word)
  }
  if (operands.length > grammar.operands.length && !grammar.operands.some(({ repeats }) => repeats)) {
    return Either.left("There are too many arguments. A value with spaces needs quotes.")
  }
  return Either.right([...flags.flat(), "--", ...operands])
}

/**
 * Rewrites what people type into the one form that `@effect/cli` reads right. Left alone, it rejects `--rom 1 2`,
 * `--rom=1` and a flag before the command; takes a misspelt flag for an operand; and drops a repeatable flag that
 * lacks its value, which would widen a selection to the whole library.
 */
export const interpret = (root: Grammar, typed: ReadonlyArray<string>): Either.Either<Invocation, UsageError> => {
  const { command, grammar, rest } = locate(root, typed)
  const flags = rest.includes("--") ? rest.slice(0, rest.indexOf("--")) : rest
  const isGroup = grammar.subcommands.length > 0
  if (flags.includes("--version")) return Either.right({ _tag: "Version" })
  if (flags.includes("--help") || flags.includes("-h") || typed.length === 0) {
    return Either.right({ _tag: "Help", command, grammar })
  }
  if (command.length === 0 && rest[0] === "--completions") {
    return /^(bash|fish|sh|zsh)$/.test(rest[1] ?? "")
      ? Either.right({ _tag: "Run", command, words: rest })
      : Either.left(new UsageError({ command, problem: "--completions takes one of bash, fish, sh, zsh." }))
  }
  const names = grammar.subcommands.map(({ name }) => name).join(", ")
  return Either.mapBoth(isGroup ? Either.left(`Name one of these commands: ${names}.`) : arrange(grammar, rest), {
    onLeft: (problem) => new UsageError({ command, problem }),
    onRight: (words): Invocation => ({ _tag: "Run", command, words: [...command, ...words] }),
  })
}
