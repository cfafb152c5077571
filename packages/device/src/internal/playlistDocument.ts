/** Edits a RetroArch playlist in place, keeping its settings and the fields that it does not know. */
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import type { Document } from "../GameList.js"

type Item = Record<string, unknown>

const isItem = (value: unknown): value is Item => Predicate.isRecord(value)

export const openPlaylist = (text: string): Either.Either<Document, string> =>
  Either.gen(function* () {
    const list = yield* Either.try({
      try: (): unknown => (text.trim() === "" ? { version: "1.5", items: [] } : JSON.parse(text)),
      catch: () => "it is not JSON",
    })
    if (!isItem(list) || !Array.isArray(list.items)) return yield* Either.left('it has no list of "items"')
    const items: Array<unknown> = list.items
    const byPath = new Map(items.filter(isItem).map((item) => [item.path, item]))
    const removed = new Set<unknown>()

    const set: Document["set"] = (path, field, value) => {
      const item = byPath.get(path)
      if (item) item[field] = value
    }

    return {
      get: (path) => {
        const item = byPath.get(path)
        const fields = Object.entries(item ?? {}).filter(([field, value]) => field !== "path" && value !== undefined)
        return item && new Map(fields.map(([field, value]) => [field, typeof value === "string" ? value : "?"]))
      },
      add: (path) => {
        const item = { path }
        items.push(item)
        byPath.set(path, item)
      },
      set,
      rename: (from, to) => {
        const item = byPath.get(from)
        set(from, "path", to)
        byPath.delete(from)
        if (item) byPath.set(to, item)
      },
      remove: (path) => {
        removed.add(byPath.get(path))
        byPath.delete(path)
      },
      toText: () => `${JSON.stringify({ ...list, items: items.filter((item) => !removed.has(item)) }, null, 2)}\n`,
    } satisfies Document
  })
