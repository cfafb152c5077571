/** The kinds of value that a flag or an operand takes. */
import * as Option from "effect/Option"
import * as Redacted from "effect/Redacted"

/** What a shell offers for a value: names from the disk, or these words. */
export type Completion = "files" | "folders" | ReadonlyArray<string>

/** How one word of the command line becomes an `A`, and how help and completions show it. */
export interface Value<A> {
  /** Stands for the value in the help: `DIR` in `--to DIR`. */
  readonly placeholder: string
  /** Completes the error "--name takes …". */
  readonly expected: string
  readonly parse: (text: string) => Option.Option<A>
  readonly completion: Completion
  /** Whether its flag is suggested for a word that was given without one. */
  readonly suggested?: boolean
}

/** A value that `parse` must accept. */
export const make = <A>(placeholder: string, expected: string, parse: Value<A>["parse"]): Value<A> => ({
  placeholder,
  expected,
  parse,
  completion: [],
})

export const text = (placeholder: string): Value<string> => make(placeholder, "text", Option.some)

/** A value that people type without its flag, as in `romm roms gem`. */
export const suggested = <A>(value: Value<A>): Value<A> => ({ ...value, suggested: true })

/** Any text, hidden from logs. */
export const secret = (placeholder: string): Value<Redacted.Redacted<string>> =>
  make(placeholder, "text", (typed) => Option.some(Redacted.make(typed)))

/** Any text, for which a shell offers files and folders. */
export const file = (placeholder: string): Value<string> => ({ ...text(placeholder), completion: "files" })

/** Any text, for which a shell offers folders. */
export const folder: Value<string> = { ...text("DIR"), completion: "folders" }

/** One of some words. */
export const oneOf = <const A extends string>(
  words: ReadonlyArray<A>,
  placeholder: string = words.join("|"),
): Value<A> => ({
  placeholder,
  expected: `one of ${words.join(", ")}`,
  parse: (typed) => Option.fromNullable(words.find((word) => word === typed)),
  completion: words,
})

/** A whole number from 1 up to `max`. */
export const positive = (placeholder: string, max?: number): Value<number> =>
  make(placeholder, `a whole number from 1 ${max === undefined ? "up" : `to ${max}`}`, (typed) =>
    Option.liftPredicate(Number(typed), (n) => /^\d+$/.test(typed) && n >= 1 && n <= (max ?? Number.MAX_SAFE_INTEGER)),
  )
