/** Parsing a server's JSON within `Limits`, so that neither the heap nor a later reader's stack runs out. */
import * as Either from "effect/Either"
import * as Limits from "#storage/shared/Limits"

/** Why text was not parsed. `problem` is a clause that starts with "it". */
export interface Unparsed {
  readonly reason: "NotJson" | "OverLimit"
  readonly problem: string
}

const isContainer = (value: unknown): value is object => typeof value === "object" && value !== null

/** Whether a parsed value has at most this many levels of objects and arrays. */
export const nestsWithin = (value: unknown, levels: number): boolean => {
  if (!isContainer(value)) return true
  if (levels === 0) return false
  for (const child of Array.isArray(value) ? value : Object.values(value)) {
    if (isContainer(child) && !nestsWithin(child, levels - 1)) return false
  }
  return true
}

/** Whether the commas and opening brackets outside strings number more than `limit`. */
const hasMoreValues = (text: string, limit: number): boolean => {
  if (text.length <= limit) return false
  let count = 0
  let inString = false
  for (let at = 0; at < text.length && count <= limit; at++) {
    const char = text[at]
    if (char === '"') inString = !inString
    else if (inString) at += char === "\\" ? 1 : 0
    else if (char === "," || char === "{" || char === "[") count++
  }
  return count > limit
}

/** The value of a response's text. Whoever raises `maxResponseSize` is allowed more values in proportion. */
export const parse = (text: string, maxResponseSize = 0): Either.Either<unknown, Unparsed> => {
  const values = Math.floor(Limits.jsonValues * Math.max(1, maxResponseSize / Limits.responseBytes))
  if (hasMoreValues(text, values))
    return Either.left({ reason: "OverLimit", problem: `it holds over ${values} values` })
  return Either.filterOrLeft(
    Either.try({
      try: (): unknown => JSON.parse(text),
      catch: (): Unparsed => ({ reason: "NotJson", problem: "it is not JSON" }),
    }),
    (value) => nestsWithin(value, Limits.jsonDepth),
    (): Unparsed => ({ reason: "OverLimit", problem: `it nests more than ${Limits.jsonDepth} levels deep` }),
  )
}
