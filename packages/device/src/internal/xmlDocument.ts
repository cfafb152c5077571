/** Edits a `gamelist.xml` in place, keeping its comments, its unknown elements and what stands beside its root. */
import * as Either from "effect/Either"
import type { Document } from "../GameList.js"
import { makeEntryIndex } from "./entryIndex.js"
import { type Changes, documentOf, type Edits } from "./listDocument.js"
import { maxParts, type Splice, scanned, spaceBefore, spliced, Unreadable } from "./listText.js"
import { attributesOf, type Element, scan, textOf, withLineFeeds } from "./xmlScanner.js"

const keyOf = (path: string): string => path.replace(/^\.\//, "").normalize()

const escaped = (value: string): string =>
  value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")

/** Checks the whole text, and notes where the entries of its first `<gameList>` start. */
const indexEntries = (text: string) => {
  const index = makeEntryIndex(text.length, "first")
  let root: Element | undefined
  let path: Element | undefined
  scan(text, (element, parents) => {
    if (root !== undefined || (parents[0] ?? element).name !== "gameList") return
    if (parents.length === 0) root = element
    if (parents.length === 2 && element.name === "path") path ??= element
    if (parents.length !== 1 || path === undefined) return
    if (element.parts > maxParts) throw new Unreadable("an entry holds too many elements", text, element.start)
    index.add(keyOf(textOf(text, path)), element.start)
    path = undefined
  })
  return { index, root }
}

/** The entry that starts here, and the first of its elements of each name. */
const entryAt = (text: string, start: number) => {
  const fields = new Map<string, Element>()
  let entry!: Element
  const visit = (element: Element, { length: depth }: ReadonlyArray<Element>) => {
    if (depth === 0) entry = element
    if (depth === 1 && !fields.has(element.name)) fields.set(element.name, element)
  }
  scan(text, visit, start)
  return { entry, fields }
}

const fieldsAt = (text: string, start: number): Map<string, string> => {
  const { entry, fields } = entryAt(text, start)
  return new Map([
    ...attributesOf(entry).map(([name, value]) => [`@${name}`, value] as const),
    ...Array.from(fields, ([name, element]) => [name, textOf(text, element)] as const),
  ])
}

const line = (depth: number): string => `\n${"\t".repeat(depth)}`

const textWith = (text: string, root: Element, { changed, removed, added }: Edits): string => {
  const newFields = (changes: Iterable<readonly [string, string | undefined]>) =>
    Array.from(changes, ([name, value]) =>
      value === undefined ? "" : `${line(2)}<${name}>${escaped(value)}</${name}>`,
    )

  /** Replaces an element's content from `start` up to `end`. `<a/>` first gets an end tag. */
  const inside = (element: Element, start: number, end: number, content: string): Splice =>
    element.contentEnd === element.end
      ? { start: element.end - 2, end: element.end, text: `>${content}</${element.name}>` }
      : { start, end, text: content }
  const append = (parent: Element, depth: number, children: ReadonlyArray<string>): ReadonlyArray<Splice> => {
    const [content, at] = [children.join(""), spaceBefore(text, parent.contentEnd)]
    return content === "" ? [] : [inside(parent, at, at, at < parent.contentEnd ? content : content + line(depth))]
  }
  const remove = ({ start, end }: Element): Splice => ({ start: spaceBefore(text, start), end, text: "" })
  const change = (start: number, changes: Changes): ReadonlyArray<Splice> => {
    const { entry, fields } = entryAt(text, start)
    const inPlace = [...changes].flatMap(([name, value]) => {
      const field = fields.get(name)
      if (field === undefined) return []
      return value === undefined ? remove(field) : inside(field, field.contentStart, field.contentEnd, escaped(value))
    })
    return [...inPlace, ...append(entry, 1, newFields([...changes].filter(([name]) => !fields.has(name))))]
  }

  const games = added.map((changes) => `${line(1)}<game>${newFields(changes).join("")}${line(1)}</game>`)
  // The text is written as UTF-8, whatever encoding it declared.
  const from = /^\s*<\?xml\s[^>]*\?>/.exec(text)?.[0].length ?? 0
  const head = `<?xml version="1.0"?>${text[from] === "\n" ? "" : "\n"}`
  const splices = [
    ...changed.flatMap(([start, changes]) => change(start, changes)),
    ...removed.map((start) => remove(entryAt(text, start).entry)),
    ...append(root, 0, games),
  ]
  return [head, ...spliced(text, from, splices)].join("")
}

export const openGameList = (given: string): Either.Either<Document, string> =>
  Either.gen(function* () {
    const text = /^\s*(<\?xml\s[^>]*\?>\s*)?$/.test(given) ? "<gameList>\n</gameList>\n" : withLineFeeds(given)
    const { index, root } = yield* scanned(() => indexEntries(text))
    if (root === undefined) return yield* Either.left("it has no <gameList>")
    return documentOf({
      index,
      keyOf,
      canSpell: (path) => !/[\p{Cc}\ufffe\uffff]/u.test(path),
      fieldsAt: (start) => fieldsAt(text, start),
      textWith: (edits) => textWith(text, root, edits),
    })
  })
