/** Edits a `gamelist.xml` in place, keeping its comments, its unknown elements and what stands beside its root. */
import type * as Xml from "@xmldom/xmldom"
import * as Either from "effect/Either"
import type { Document } from "../GameList.js"

const declaration = /^\s*<\?xml\s[^>]*\?>/

const elementsIn = (parent: Xml.Node): Array<Xml.Element> =>
  Array.from(parent.childNodes).filter((node): node is Xml.Element => node.nodeType === node.ELEMENT_NODE)

const childOf = (parent: Xml.Node, name: string) => elementsIn(parent).find(({ nodeName }) => nodeName === name)

const isBlank = (node: Xml.Node | null): node is Xml.Node =>
  node !== null && node.nodeType === node.TEXT_NODE && node.nodeValue?.trim() === ""

const detach = (node: Xml.Node): void => {
  if (isBlank(node.previousSibling)) node.parentNode?.removeChild(node.previousSibling)
  node.parentNode?.removeChild(node)
}

const keyOf = (path: string): string => path.replace(/^\.\//, "").normalize()

const parse = ({ DOMParser }: typeof Xml, body: string): Either.Either<Xml.Document, string> => {
  let problem: string | undefined
  const onError = (_: string, message: string) => {
    // The text was decoded strictly, so this character is one that the file really holds.
    if (message.startsWith("Unicode replacement character")) return
    problem ??= message.slice(0, 200)
    throw new Error(message)
  }
  // ES-DE writes a second element beside the root, which XML allows only inside another.
  return Either.try({
    try: () =>
      new DOMParser({ onError, normalizeLineEndings: (text) => text.replace(/\r\n?/g, "\n") }).parseFromString(
        `<file>${body}</file>`,
        "text/xml",
      ),
    catch: () => `it is not well-formed XML (${problem ?? "unreadable"})`,
  })
}

export const openGameList = (xml: typeof Xml, text: string): Either.Either<Document, string> =>
  Either.gen(function* () {
    const body = text.replace(declaration, "")
    const document = yield* parse(xml, body.trim() === "" ? "\n<gameList>\n</gameList>\n" : body)
    const file = document.documentElement
    const root = file && childOf(file, "gameList")
    if (!file || !root) return yield* Either.left("it has no <gameList>")

    const entries = new Map<string, Xml.Element>()
    for (const entry of elementsIn(root)) {
      const path = childOf(entry, "path")?.textContent
      if (path && !entries.has(keyOf(path))) entries.set(keyOf(path), entry)
    }

    const append = (parent: Xml.Element, name: string, depth: number): Xml.Element => {
      const indent = (depth: number) => parent.appendChild(document.createTextNode(`\n${"\t".repeat(depth)}`))
      // Only appending is cheap in a long list, so the space before the closing tag becomes the new element's.
      if (isBlank(parent.lastChild)) parent.lastChild.textContent = `\n${"\t".repeat(depth)}`
      else indent(depth)
      const element = document.createElement(name)
      parent.appendChild(element)
      indent(depth - 1)
      return element
    }

    const set: Document["set"] = (path, field, value) => {
      const entry = entries.get(keyOf(path))
      const element = entry && childOf(entry, field)
      if (value === undefined) return element && detach(element)
      if (entry) (element ?? append(entry, field, 2)).textContent = value
    }

    return {
      get: (path) => {
        const entry = entries.get(keyOf(path))
        if (entry === undefined) return undefined
        const fields = elementsIn(entry).filter(({ nodeName }) => nodeName !== "path")
        return new Map([
          ...Array.from(entry.attributes, ({ name, value }) => [`@${name}`, value] as const),
          ...fields.reverse().map(({ nodeName, textContent }) => [nodeName, textContent ?? ""] as const),
        ])
      },
      add: (path) => {
        if (/[\p{Cc}\ufffe\uffff]/u.test(path)) return
        entries.set(keyOf(path), append(root, "game", 1))
        set(path, "path", path)
      },
      set,
      rename: (from, to) => {
        const entry = entries.get(keyOf(from))
        set(from, "path", to)
        entries.delete(keyOf(from))
        if (entry) entries.set(keyOf(to), entry)
      },
      remove: (path) => {
        const entry = entries.get(keyOf(path))
        entries.delete(keyOf(path))
        if (entry) detach(entry)
      },
      toText: () => {
        const serializer = new xml.XMLSerializer()
        const content = Array.from(file.childNodes, (node) => serializer.serializeToString(node)).join("")
        return `<?xml version="1.0"?>${content.startsWith("\n") ? "" : "\n"}${content}`
      },
    } satisfies Document
  })
