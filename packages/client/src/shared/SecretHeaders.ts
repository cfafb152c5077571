/** HTTP headers whose values stay out of logs and errors. */
import * as Either from "effect/Either"
import * as Redacted from "effect/Redacted"

/** A value that must stay out of logs. A plain string is wrapped on arrival. */
export type Secret = string | Redacted.Redacted<string>

/** Headers by lower-case name. */
export type SecretHeaders = Readonly<Record<string, Redacted.Redacted<string>>>

/** The text of a secret. */
export const reveal = (secret: Secret): string => (typeof secret === "string" ? secret : Redacted.value(secret))

/** A secret that is safe to print. */
export const conceal = (secret: Secret): Redacted.Redacted<string> => Redacted.make(reveal(secret))

/** Checks headers before a transport can refuse one with an error that quotes its value. */
export const secretHeaders = (headers: Readonly<Record<string, Secret>>): Either.Either<SecretHeaders, string> => {
  const checked: Array<[string, Redacted.Redacted<string>]> = []
  for (const [typed, secret] of Object.entries(headers)) {
    const name = typed.trim().toLowerCase()
    const value = reveal(secret).trim()
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) return Either.left("a header name is empty or holds a space or a symbol")
    if (!/^[\t\x20-\x7e]*$/.test(value)) return Either.left(`the value of ${name} holds a line break or non-ASCII text`)
    checked.push([name, Redacted.make(value)])
  }
  return Either.right(Object.fromEntries(checked))
}

/** Reads `Name: value` lines, as curl's `--header` takes them. */
export const parseHeaderLines = (text: string): Either.Either<SecretHeaders, string> => {
  const lines = text.split(/\r?\n/).filter((line) => line.trim() !== "")
  if (lines.some((line) => !line.includes(":"))) return Either.left('each header must be written "Name: value"')
  const split = (line: string) => [line.slice(0, line.indexOf(":")), line.slice(line.indexOf(":") + 1)] as const
  return secretHeaders(Object.fromEntries(lines.map(split)))
}
