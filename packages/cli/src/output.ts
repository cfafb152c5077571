import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import stringWidth from "string-width"
import { printable } from "./text.js"

/** A failure of the command itself. Like the SDK's errors, it is shown as its message alone. */
export class CommandError extends Data.TaggedError("CommandError")<{ readonly message: string }> {}

/** Ends the command with a failing status, when it has already said what went wrong. */
export class AlreadyReported extends Data.TaggedError("AlreadyReported") {}

/** Writes as is, and waits while the reader is behind. */
export const write = (stream: NodeJS.WriteStream, data: string | Uint8Array): Effect.Effect<void> =>
  Effect.async((resume) => {
    // Unlike "drain", the callback also comes when the reader has left.
    if (stream.write(data, () => resume(Effect.void))) resume(Effect.void)
  })

const writeLines = (stream: NodeJS.WriteStream, lines: ReadonlyArray<string>): Effect.Effect<void> =>
  write(stream, lines.map((line) => `${printable(line)}\n`).join(""))

/** Data, one argument a line, on stdout. */
export const print = (...lines: ReadonlyArray<string>): Effect.Effect<void> => writeLines(process.stdout, lines)

/** Progress and remarks, one argument a line, on stderr. */
export const note = (...lines: ReadonlyArray<string>): Effect.Effect<void> => writeLines(process.stderr, lines)

/** One line of JSON Lines on stdout. */
export const printJson = (value: unknown): Effect.Effect<void> => print(JSON.stringify(value) ?? "null")

/** Prints items as JSON Lines, or as a table with one column an entry of `columns`. */
export const printTable = <A>(
  items: ReadonlyArray<A>,
  options: { readonly json: boolean; readonly columns: Record<string, (item: A) => string | number> },
): Effect.Effect<void> => {
  if (options.json) return Effect.forEach(items, printJson, { discard: true })
  const cells = Object.values(options.columns)
  const rows = [Object.keys(options.columns), ...items.map((item) => cells.map((cell) => printable(`${cell(item)}`)))]
  const widths = cells.map((_, column) => rows.reduce((most, row) => Math.max(most, stringWidth(row[column] ?? "")), 0))
  const padded = (text: string, column: number) => text + " ".repeat((widths[column] ?? 0) - stringWidth(text))
  return writeLines(
    process.stdout,
    rows.map((row) => row.map(padded).join("  ").trimEnd()),
  )
}
