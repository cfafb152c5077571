import type { Entry, Grammar } from "./grammar.js"

const section = (title: string, rows: ReadonlyArray<readonly [string, string]>): ReadonlyArray<string> => {
  const width = Math.max(...rows.map(([term]) => term.length))
  return rows.length === 0 ? [] : ["", title, ...rows.map(([term, text]) => `  ${term.padEnd(width)}  ${text}`)]
}

const term = ({ name, repeats, value }: Entry): string =>
  (name.startsWith("-") ? `${name} ${value.replaceAll(" | ", "|")}`.trim() : name.replace(/[<>]/g, "").toUpperCase()) +
  (repeats ? "..." : "")

const usage = ({ flags, operands }: Grammar): ReadonlyArray<string> => [
  ...operands.map((operand) => (operand.required ? term(operand) : `[${term(operand)}]`)),
  ...flags.filter((flag) => flag.required).map(term),
]

const row = (entry: Entry): readonly [string, string] => [term(entry), entry.description]

/** The help of a command, one line a flag. `words` are those that name it. */
export const help = (words: ReadonlyArray<string>, grammar: Grammar): ReadonlyArray<string> => {
  const name = ["romm", ...words].join(" ")
  const isGroup = grammar.subcommands.length > 0
  return [
    grammar.description,
    "",
    `Usage: ${[name, ...(isGroup ? ["COMMAND"] : usage(grammar)), "[FLAGS]"].join(" ")}`,
    ...section(
      "Commands:",
      grammar.subcommands.map(({ description, name }) => [name, description]),
    ),
    ...section("Arguments:", grammar.operands.map(row)),
    ...section("Flags:", grammar.flags.map(row)),
    ...(isGroup ? ["", `Run \`${name} COMMAND --help\` for a command's flags, or \`romm --version\`.`] : []),
  ]
}
