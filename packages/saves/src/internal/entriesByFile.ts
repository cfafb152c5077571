/** A record's entries, indexed so that a sync of many saves does not search them all for each. */
import type { Entry } from "./record.js"

/** Entries by their file, with the file that was set last at the end. */
export class EntriesByFile {
  readonly #byFile = new Map<string, ReadonlyArray<Entry>>()
  #all: ReadonlyArray<Entry> | undefined

  constructor(entries: ReadonlyArray<Entry> = []) {
    for (const entry of entries) this.set(entry.file, [...this.of(entry.file), entry])
    this.#all = entries
  }

  readonly of = (file: string): ReadonlyArray<Entry> => this.#byFile.get(file) ?? []

  set(file: string, entries: ReadonlyArray<Entry>): void {
    this.#byFile.delete(file)
    this.#byFile.set(file, entries)
    this.#all = undefined
  }

  get all(): ReadonlyArray<Entry> {
    this.#all ??= [...this.#byFile.values()].flat()
    return this.#all
  }
}
