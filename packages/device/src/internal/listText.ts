/** What the list formats share in reading and changing a list's text. */
import * as Either from "effect/Either"

/** How deep elements or values may nest. */
export const maxDepth = 256

/** How many elements or values one entry may hold, since an entry is read as a whole. */
export const maxParts = 100_000

/** Why a list cannot be read, as a clause. The scanners throw it, since a result for each tag would be slow. */
export class Unreadable extends Error {
  /** `problem` is followed by the line that holds the position `at`. */
  constructor(problem: string, text: string, at: number) {
    let line = 1
    for (let end = text.indexOf("\n"); end >= 0 && end < at; end = text.indexOf("\n", end + 1)) line++
    super(`${problem} in line ${line}`)
  }
}

/** Runs a scanner, and gives the clause if it finds the list unreadable. */
export const scanned = <A>(scan: () => A): Either.Either<A, string> =>
  Either.try({
    try: scan,
    catch: (error) => {
      if (error instanceof Unreadable) return error.message
      throw error
    },
  })

/** Text to put in the place of the characters from `start` up to `end`. */
export interface Splice {
  readonly start: number
  readonly end: number
  readonly text: string
}

/** The pieces of a text from `from` on, with the splices made. V8 copies a piece only when they are joined. */
export const spliced = (text: string, from: number, splices: ReadonlyArray<Splice>): Array<string> => {
  const sorted = splices.toSorted((a, b) => a.start - b.start || a.end - b.end)
  const pieces = sorted.flatMap((each, index) => [text.slice(sorted[index - 1]?.end ?? from, each.start), each.text])
  return [...pieces, text.slice(sorted.at(-1)?.end ?? from)]
}

/** Where the white space starts that ends at this position. */
export const spaceBefore = (text: string, end: number): number => {
  let start = end
  while (start > 0 && " \t\r\n".includes(text.charAt(start - 1))) start--
  return start
}
