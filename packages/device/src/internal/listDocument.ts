/**
 * A list that stays text while it is edited. An entry is parsed only when it is asked for, and edits are noted until the
 * text is written. So a large list costs little more memory than its text, and all else in it is kept exactly.
 */
import type { Document } from "../GameList.js"
import type { EntryIndex } from "./entryIndex.js"

/** By field, the new value, or undefined for a field that is removed. */
export type Changes = ReadonlyMap<string, string | undefined>

/** What was done to a list. Entries of the original text go by their start. */
export interface Edits {
  readonly changed: ReadonlyArray<readonly [start: number, changes: Changes]>
  readonly removed: ReadonlyArray<number>
  readonly added: ReadonlyArray<Changes>
}

/** A list's text, as its format has scanned it. */
export interface ListSource {
  readonly index: EntryIndex
  /** Equal for all spellings of one path. */
  readonly keyOf: (path: string) => string
  readonly canSpell: (path: string) => boolean
  /** The fields of the entry that starts here, with `path` among them. */
  readonly fieldsAt: (start: number) => Map<string, string>
  readonly textWith: (edits: Edits) => string
}

interface Entry {
  /** Undefined for an entry that was added. */
  readonly start: number | undefined
  readonly changes: Map<string, string | undefined>
  isRemoved: boolean
}

export const documentOf = ({ index, keyOf, canSpell, fieldsAt, textWith }: ListSource): Document => {
  const entries: Array<Entry> = []
  /** What each key that was used so far stands for now. The index knows only the original text. */
  const byKey = new Map<string, Entry | undefined>()

  const note = (start: number | undefined): Entry => {
    const entry = { start, changes: new Map(), isRemoved: false }
    entries.push(entry)
    return entry
  }

  const entryAt = (path: string): Entry | undefined => {
    const key = keyOf(path)
    if (!byKey.has(key)) {
      const start = index.find(key, (start) => keyOf(fieldsAt(start).get("path") ?? ""))
      byKey.set(key, start === undefined ? undefined : note(start))
    }
    return byKey.get(key)
  }

  const put = (path: string, entry: Entry | undefined) => {
    entry?.changes.set("path", path)
    byKey.set(keyOf(path), entry)
  }

  return {
    get: (path) => {
      const entry = entryAt(path)
      if (entry === undefined) return undefined
      const fields = entry.start === undefined ? new Map<string, string>() : fieldsAt(entry.start)
      for (const [field, value] of entry.changes) {
        if (value === undefined) fields.delete(field)
        else fields.set(field, value)
      }
      fields.delete("path")
      return fields
    },
    add: (path) => {
      if (canSpell(path)) put(path, note(undefined))
    },
    set: (path, field, value) => void entryAt(path)?.changes.set(field, value),
    rename: (from, to) => {
      const entry = entryAt(from)
      put(from, undefined)
      if (entry) put(to, entry)
    },
    remove: (path) => {
      const entry = entryAt(path)
      put(path, undefined)
      if (entry) entry.isRemoved = true
    },
    toText: () => {
      const kept = entries.filter(({ changes, isRemoved }) => !isRemoved && changes.size > 0)
      return textWith({
        changed: kept.flatMap(({ start, changes }) => (start === undefined ? [] : [[start, changes] as const])),
        removed: entries.flatMap(({ start, isRemoved }) => (isRemoved ? (start ?? []) : [])),
        added: kept.flatMap(({ start, changes }) => (start === undefined ? [changes] : [])),
      })
    },
  }
}
