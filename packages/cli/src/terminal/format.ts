// Control characters move the cursor or start an escape sequence; the separators and bidi marks reorder what is shown.
const unsafe = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu

import * as DateTime from "effect/DateTime"

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`

/** Escapes the characters that a terminal would act on. The escapes are JSON's, so JSON stays valid. */
export const printable = (text: string): string => text.replace(unsafe, escaped)

export { readableSize as bytes } from "#storage/shared/Sizes"

/** A length of time for people: `42s`, `3m05s`, `2h07m`. */
export const duration = (millis: number): string => {
  const seconds = Math.round(millis / 1000)
  const minutes = Math.floor(seconds / 60)
  const two = (part: number) => String(part % 60).padStart(2, "0")
  if (minutes === 0) return `${seconds}s`
  return minutes < 60 ? `${minutes}m${two(seconds)}s` : `${Math.floor(minutes / 60)}h${two(minutes)}m`
}

/** A count with its noun: `1 file`, `2 files`. */
export const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? "" : "s"}`

/** A moment in UTC, to the second. */
export const time = (moment: DateTime.Utc): string => DateTime.formatIso(moment).replace(/\.\d+/, "")
