/** Matches a name that a user typed, and suggests others when it matches none. */
import * as Arr from "effect/Array"

/** Longer text is no typing mistake, and is not compared. */
const maxLength = 100

/** How many insertions, deletions, changes and swaps of neighbours turn one word into the other. */
const distance = (a: string, b: string): number => {
  let beforeLast: ReadonlyArray<number> = []
  let last = Array.from({ length: b.length + 1 }, (_, column) => column)
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1]
    for (let j = 0; j < b.length; j++) {
      const swap = a[i] === b[j - 1] && a[i - 1] === b[j] ? beforeLast[j - 1] : undefined
      const edit = Math.min(row[j] ?? Infinity, last[j + 1] ?? Infinity, swap ?? Infinity) + 1
      row.push(Math.min(edit, (last[j] ?? Infinity) + Number(a[i] !== b[j])))
    }
    beforeLast = last
    last = row
  }
  return last[b.length] ?? Infinity
}

const lettersOf = (word: string): string => word.toLowerCase().replace(/[\s_-]/g, "")

/**
 * The first of the words that are nearest to `typed`, if at most a third of it is wrong, or else the first that starts
 * with it. Case, spaces and dashes do not count.
 */
export const nearestWord = (typed: string, words: ReadonlyArray<string>): string | undefined => {
  const wanted = lettersOf(typed)
  if (wanted.length < 2 || wanted.length > maxLength) return undefined
  let nearest: string | undefined
  let limit = Math.max(1, Math.floor(wanted.length / 3))
  for (const word of words) {
    const letters = lettersOf(word)
    const edits = Math.abs(letters.length - wanted.length) > limit ? Infinity : distance(wanted, letters)
    if (edits > limit) continue
    nearest = word
    limit = edits - 1
  }
  return nearest ?? words.find((word) => lettersOf(word).startsWith(wanted))
}

const ignoringCase = (text: string): string => text.trim().normalize("NFC").toLowerCase()

/** The items whose first key that matches at all is `wanted`: exactly, or else in any case. */
export const matching = <A>(
  items: ReadonlyArray<A>,
  wanted: string,
  keys: ReadonlyArray<(item: A) => string>,
): Array<A> =>
  [(text: string) => text, ignoringCase]
    .flatMap((normalize) => keys.map((key) => items.filter((item) => normalize(key(item)) === normalize(wanted))))
    .find(Arr.isNonEmptyArray) ?? []

/** The first 30 names, for a message. */
export const listed = (names: ReadonlyArray<string>): string =>
  names.slice(0, 30).join(", ") + (names.length > 30 ? ` and ${names.length - 30} more` : "")

/** A sentence that offers these names. */
export const choice = (names: ReadonlyArray<string>): string =>
  names.length === 0 ? "The server lists none for this user." : `Choose from: ${listed(names)}.`

/** A sentence that suggests the nearest word, if there is one. */
export const suggestion = (nearest: string | undefined): string =>
  nearest === undefined ? "" : ` Did you mean "${nearest}"?`
