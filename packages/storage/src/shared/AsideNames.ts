/** The name that a file has while it is moved aside, from which a later run can tell whose it is. */
import { truncateUtf8, utf8 } from "./Bytes.js"
import { fingerprint32 } from "./Fingerprint.js"

/** A file is `moving` if it had no other name, and is about to get one. */
export type Purpose = "replaced" | "moving"

/** With the suffix, this stays under the 143 bytes of an encrypted home folder. */
const stemBytes = 120

const pattern = /^(.+)\.([0-9a-f]{12})\.(replaced|moving)$/s

const markOf = (name: string): string => fingerprint32(name).slice(0, 4)

/** The names to try: one that holds the whole name, and if that is long, a shorter one for a disk that refuses it. */
export const namesFor = (name: string, purpose: Purpose): ReadonlyArray<string> => {
  const suffix = `.${markOf(name)}${crypto.randomUUID().slice(-8)}.${purpose}`
  return [...new Set([name, truncateUtf8(name, stemBytes)])].map((stem) => stem + suffix)
}

export const isAside = (name: string): boolean => /\.(replaced|moving)$/.test(name) && pattern.test(name)

export const isMoving = (name: string): boolean => name.endsWith(".moving")

/**
 * The name that a file had before it was moved aside. A name that was cut short is looked for among `known`, and is
 * undefined unless exactly one fits. Earlier releases cut every long name, and left no mark of it.
 */
export const originalOf = (aside: string, known: Iterable<string> = []): string | undefined => {
  const [, stem = "", tag = ""] = pattern.exec(aside) ?? []
  if (utf8(stem).length <= stemBytes - 4 || tag.startsWith(markOf(stem))) return stem
  const fitting = [...new Set(known)].filter((name) => truncateUtf8(name, stemBytes) === stem)
  const marked = fitting.filter((name) => tag.startsWith(markOf(name)))
  return [marked, fitting].find((names) => names.length === 1)?.[0]
}
