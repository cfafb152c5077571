/** Edits a RetroArch playlist in place, keeping its settings and the fields that it does not know. */
import * as Either from "effect/Either"
import type { Document } from "../GameList.js"
import { makeEntryIndex } from "./entryIndex.js"
import { scan, type Value } from "./jsonScanner.js"
import { type Changes, documentOf, type Edits } from "./listDocument.js"
import { maxParts, type Splice, scanned, spaceBefore, spliced, Unreadable } from "./listText.js"

const blank = `${JSON.stringify({ version: "1.5", items: [] }, null, 2)}\n`

/** A string's text, and `?` for any other value. */
const textOf = (text: string, { start, end }: Value): string =>
  text[start] === '"' ? JSON.parse(text.slice(start, end)) : "?"

/** Checks the whole text, and notes where its items start. */
const indexItems = (text: string) => {
  const index = makeEntryIndex(text.length, "last")
  let items: Value | undefined
  let path: Value | undefined
  scan(text, (value, parents) => {
    const list = parents[1] ?? value
    if (items !== undefined || list.key !== '"items"' || text[list.start] !== "[") return
    if (parents.length === 1) items = value
    if (parents.length === 3 && value.key === '"path"' && text[value.start] === '"') path = value
    if (parents.length !== 2 || path === undefined) return
    if (value.parts > maxParts) throw new Unreadable("an entry holds too many values", text, value.start)
    index.add(textOf(text, path), value.start)
    path = undefined
  })
  return { index, items }
}

/** The item that starts here, and its values by their keys. */
const itemAt = (text: string, start: number) => {
  const fields = new Map<string, Value>()
  const item = scan(
    text,
    (value, parents) => parents.length === 1 && fields.set(JSON.parse(value.key ?? ""), value),
    start,
  )
  return { item, fields }
}

const textWith = (text: string, items: Value, { changed, removed, added }: Edits): string => {
  const lineEnd = text[text.indexOf("\n") - 1] === "\r" ? "\r\n" : "\n"
  const line = (depth: number) => `${lineEnd}${"  ".repeat(depth)}`

  /** Writes an item as RetroArch does. The values that do not change keep their spelling. */
  const itemText = (fields: ReadonlyMap<string, Value>, changes: Changes) => {
    const values = new Map<string, string | undefined>([
      ...Array.from(fields, ([key, { start, end }]) => [key, text.slice(start, end)] as const),
      ...Array.from(changes, ([key, value]) => [key, JSON.stringify(value)] as const),
    ])
    const lines = [...values].flatMap(([key, value]) => (value ? `${line(3)}${JSON.stringify(key)}: ${value}` : []))
    // Unlike `join`, this does not copy a long value.
    return `{${lines.reduce((all, each) => `${all},${each}`)}${line(2)}}`
  }
  const change = (start: number, changes: Changes): Splice => {
    const { item, fields } = itemAt(text, start)
    return { start, end: item.end, text: itemText(fields, changes) }
  }
  const remove = (start: number): Splice => {
    const before = spaceBefore(text, start)
    return { start: text[before - 1] === "," ? before - 1 : before, end: itemAt(text, start).item.end, text: "" }
  }

  const [first, last] = [items.start + 1, spaceBefore(text, items.end - 1)]
  const newItems = added.map((changes) => `,${line(2)}${itemText(new Map(), changes)}`).join("")
  const pieces = spliced(text, first, [
    ...changed.map(([start, changes]) => change(start, changes)),
    ...removed.map(remove),
    { start: last, end: last, text: newItems && last === items.end - 1 ? newItems + line(1) : newItems },
  ])
  // An item comes and goes with the comma before it, which the first item must not have.
  const leading = pieces.findIndex((piece) => /\S/.test(piece))
  const withoutComma = (piece: string) => piece.slice(/^\s*,/.exec(piece)?.[0].length)
  return [text.slice(0, first), ...pieces.map((piece, at) => (at === leading ? withoutComma(piece) : piece))].join("")
}

export const openPlaylist = (given: string): Either.Either<Document, string> =>
  Either.gen(function* () {
    const text = /\S/.test(given) ? given : blank
    const { index, items } = yield* scanned(() => indexItems(text))
    if (items === undefined) return yield* Either.left('it has no list of "items"')
    return documentOf({
      index,
      keyOf: (path) => path,
      canSpell: () => true,
      fieldsAt: (start) =>
        new Map(Array.from(itemAt(text, start).fields, ([key, value]) => [key, textOf(text, value)])),
      textWith: (edits) => textWith(text, items, edits),
    })
  })
