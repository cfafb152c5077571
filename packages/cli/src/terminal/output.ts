/** Writes to stdout and stderr. */
import * as Effect from "effect/Effect"
import stringWidth from "string-width"
import { printable } from "./format.js"
import { Stdio } from "./Stdio.js"

type OutputName = "stdout" | "stderr"

/** Writes without escaping, and waits while the stream's buffer is full. */
export const write = (name: OutputName, data: string | Uint8Array): Effect.Effect<void> =>
  Effect.flatMap(Stdio, (stdio) =>
    Effect.async<void>((resume) => {
      // Unlike "drain", the callback also runs when the reader has closed the pipe.
      if (stdio[name].write(data, () => resume(Effect.void))) resume(Effect.void)
    }),
  )

const writeLines = (name: OutputName, lines: ReadonlyArray<string>): Effect.Effect<void> =>
  write(name, lines.map((line) => `${printable(line)}\n`).join(""))

/** Prints data on stdout, each argument as a line. */
export const print = (...lines: ReadonlyArray<string>): Effect.Effect<void> => writeLines("stdout", lines)

/** Prints progress or a message on stderr, each argument as a line. */
export const printStderr = (...lines: ReadonlyArray<string>): Effect.Effect<void> => writeLines("stderr", lines)

/** One line of JSON Lines on stdout. */
export const printJson = (value: unknown): Effect.Effect<void> => print(JSON.stringify(value) ?? "null")

/** Prints items as JSON Lines, or as a table with a column for each entry of `columns`. */
export const printTable = <A>(
  items: ReadonlyArray<A>,
  json: boolean,
  columns: Record<string, (item: A) => string | number>,
): Effect.Effect<void> => {
  if (json) return Effect.forEach(items, printJson, { discard: true })
  const cells = Object.values(columns)
  const rows = [Object.keys(columns), ...items.map((item) => cells.map((cell) => printable(`${cell(item)}`)))]
  const widths = cells.map((_, column) => rows.reduce((most, row) => Math.max(most, stringWidth(row[column] ?? "")), 0))
  const padded = (text: string, column: number) => text + " ".repeat((widths[column] ?? 0) - stringWidth(text))
  return writeLines(
    "stdout",
    rows.map((row) => row.map(padded).join("  ").trimEnd()),
  )
}
