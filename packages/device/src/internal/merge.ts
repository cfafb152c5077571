/** Which edits to a game list lose nothing of the player's. No I/O. */
import type { Entry } from "../Frontend.js"
import type { Document } from "../GameList.js"
import type { WrittenEntry } from "./state.js"

export interface WantedEntry extends Entry, Pick<WrittenEntry, "game" | "rom"> {}

export interface Inputs {
  readonly wanted: ReadonlyArray<WantedEntry>
  readonly written: ReadonlyArray<WrittenEntry>
  /** The paths of the written entries that no longer lead to a game. */
  readonly stale: ReadonlySet<string>
  readonly fingerprint: (text: string) => string
}

/** Frontends pad a rating with zeros when they save. */
const canonical = (value: string): string => (/^\d\.\d+$/.test(value) ? `${Number(value)}` : value.trim())

/** A frontend that adds an entry for a favourite names it after its file. */
const isPlaceholder = (field: string, value: string, path: string): boolean =>
  (field === "name" || field === "label") && value === /([^\\/]*?)(\.[^./]*)?$/.exec(path)?.[1]

/**
 * Edits the list. A field is written only while it is empty or as the sync last left it. An entry follows its game to a
 * new path. When a game is removed, its entry is removed too, unless the player has edited it.
 */
export const merge = (
  list: Document,
  { fingerprint, stale, wanted, written }: Inputs,
): { readonly isChanged: boolean; readonly written: ReadonlyArray<WrittenEntry> } => {
  const print = (value: string | undefined) => (value ? fingerprint(canonical(value)) : undefined)
  const remaining = new Map(written.map((entry) => [entry.path, entry]))
  const movable = new Map(written.filter(({ path, rom }) => rom && stale.has(path)).map((entry) => [entry.rom, entry]))
  const next: Array<WrittenEntry> = []
  let isChanged = false

  for (const { fields, game, path, rom } of wanted) {
    let before = remaining.get(path)
    if (list.get(path) === undefined) {
      const moved = movable.get(rom)
      before = moved && list.get(moved.path) ? moved : undefined
      if (before) list.rename(before.path, path)
      else list.add(path)
      if (list.get(path) !== undefined) isChanged = true
    }
    remaining.delete(path)
    if (before) remaining.delete(before.path)
    const found = list.get(path)
    if (found === undefined) continue

    const own: Record<string, string> = {}
    for (const field of new Set([...Object.keys(fields), ...Object.keys(before?.fields ?? {})])) {
      const value = found.get(field) ?? ""
      const [was, is, should] = [before?.fields[field], print(value), print(fields[field])]
      const isFree = is === was || (was === undefined && isPlaceholder(field, value, path))
      if (isFree && is !== should) {
        list.set(path, field, fields[field] || undefined)
        isChanged = true
      }
      const last = isFree || is === should ? should : was
      if (last !== undefined) own[field] = last
    }
    next.push({ path, game, rom, fields: own })
  }

  for (const entry of remaining.values()) {
    const found = list.get(entry.path)
    if (found === undefined) continue
    const isAllOwn = [...found].every(([field, value]) => value && print(value) === entry.fields[field])
    if (stale.has(entry.path) && isAllOwn) {
      list.remove(entry.path)
      isChanged = true
    } else next.push(entry)
  }
  return { isChanged, written: next }
}
