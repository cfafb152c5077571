import * as Either from "effect/Either"
import { CommandError } from "./output.js"

/** Flags that may be repeated, and the commands where one of them takes every value up to the next flag. */
const repeatable = new Set(["--rom", "--platform", "--category", "--source", "--header", "--map", "--region"])
const withoutOperands = new Set(["download", "mirror", "roms", "scan"])

const isFlag = (argument: string): boolean => /^--?[a-z]/i.test(argument)

const splitAtEquals = (argument: string): ReadonlyArray<string> =>
  /^(--[a-z-]+)=(.*)$/s.exec(argument)?.slice(1) ?? [argument]

/**
 * Rewrites what people type into the one form that `@effect/cli` reads right. Left alone it rejects `--rom 1 2`,
 * `--rom=1` and a flag before the command, and it drops a repeatable flag that lacks its value, which would widen
 * a selection to the whole library.
 */
export const normalize = (
  typed: ReadonlyArray<string>,
  commands: ReadonlySet<string>,
): Either.Either<ReadonlyArray<string>, CommandError> => {
  const end = typed.includes("--") ? typed.indexOf("--") : typed.length
  const start = Math.max(
    typed.slice(0, end).findIndex((argument) => commands.has(argument)),
    0,
  )
  const words = [...typed.slice(start, end), ...typed.slice(0, start)].flatMap(splitAtEquals)
  const takesLists = withoutOperands.has(words[0] ?? "")

  const result: Array<string> = []
  let list: string | undefined
  for (const [index, word] of words.entries()) {
    if (repeatable.has(word)) {
      const value = words[index + 1] ?? ""
      if (value.trim() === "" || isFlag(value))
        return Either.left(new CommandError({ message: `${word} needs a value.` }))
    }
    if (isFlag(word)) list = takesLists && repeatable.has(word) ? word : undefined
    else if (list !== undefined && words[index - 1] !== list) result.push(list)
    result.push(word)
  }
  return Either.right([...result, ...typed.slice(end)])
}
