/** Says what is wrong with a word that does not fit, and what was probably meant. It quotes only declared words. */
import { nearestWord } from "#client/shared/NearestWord"
import * as Command from "./Command.js"
import { nameOf } from "./Input.js"
import type { Token } from "./tokenize.js"

const flagNames = (command: Command.Command): ReadonlyArray<string> => [
  ...Command.flagsOf(command).flatMap(({ names }) => names),
  "--help",
  "--version",
]

const didYouMean = (word: string | undefined): string => (word === undefined ? "" : ` Did you mean ${word}?`)

export const unknownFlag = (command: Command.Command, name: string): string =>
  `There is no flag ${name}.${didYouMean(nearestWord(name, flagNames(command)))}`

/** A word that the command has no operand for. `previous` is the token before it. */
export const strayWord = (command: Command.Runnable, word: string, previous: Token | undefined): string => {
  const problem = "There are too many arguments."
  const flag = flagNames(command).find((name) => name === `--${word}`)
  if (flag !== undefined) return problem + didYouMean(flag)
  const followsValue = previous !== undefined && (previous._tag !== "Flag" || previous.text !== undefined)
  const suggested = Command.flagsOf(command).filter(
    ({ value }) => value?.suggested && value.parse(word)._tag === "Some",
  )
  const quotes = followsValue ? " A value with spaces needs quotes." : ""
  const flags =
    suggested.length === 0 ? "" : ` To select by a word, put ${suggested.map(nameOf).join(" or ")} before it.`
  return problem + quotes + flags
}

/** A line that names none of a group's commands. `path` holds the names that lead to the group. */
export const unknownCommand = (
  group: Command.Group,
  path: ReadonlyArray<string>,
  tokens: ReadonlyArray<Token>,
): string => {
  const names = group.subcommands.map(({ name }) => name)
  const first = tokens.find((token) => token._tag === "Operand" || token.flag === undefined)
  // The word after an unknown flag may be its value, which was taken for the command.
  if (first?._tag === "Flag") return unknownFlag(group, first.name)
  const word = first?.text ?? ""
  const inner = group.subcommands.flatMap((outer) =>
    outer._tag === "Group" && outer.subcommands.some(({ name }) => name === word) ? [`${outer.name} ${word}`] : [],
  )
  const nearest = inner.length > 0 ? inner : [nearestWord(word, [...names, "--help", "--version"]) ?? []].flat()
  return nearest.length === 0
    ? `Name one of these commands: ${names.join(", ")}.`
    : `There is no such command.${didYouMean(nearest.map((words) => `\`${[...path, words].join(" ")}\``).join(" or "))}`
}
