/**
 * Finds the elements of an XML text without building a tree, which takes over forty times the text's memory. Like the
 * frontends, it insists on tags that match, and takes any text between them, such as `AT&T` or `&nbsp;`.
 */
import { maxDepth, Unreadable } from "./listText.js"

/** An element, by its positions in the text. For `<a/>`, the content starts and ends at `end`. */
export interface Element {
  readonly name: string
  /** The part of the start tag after the name. */
  readonly attributes: string
  readonly start: number
  readonly contentStart: number
  contentEnd: number
  end: number
  /** How many elements, comments and the like it holds, at any depth. */
  parts: number
}

const name = /[a-zA-Z_:\u0080-\uffff][^\s<>/="']*/.source
const attribute = new RegExp(`\\s+(${name})\\s*=\\s*("[^"]*"|'[^']*')`, "g")
// The bound keeps the regular expression's own stack small.
const startTag = new RegExp(`<(${name})((?:${attribute.source}){0,1000})\\s*/?>`, "y")
const endTag = new RegExp(`</(${name})\\s*>`, "y")
/** A section of literal text, a comment, an instruction, or a document type that declares nothing. */
const otherMarkup = /<!\[CDATA\[([\s\S]*?)\]\]>|<!--[\s\S]*?-->|<\?[\s\S]*?\?>|<!DOCTYPE[^[>]*(?:\[\s*\]\s*)?>/y

const matchAt = (pattern: RegExp, text: string, at: number) => {
  pattern.lastIndex = at
  return pattern.exec(text)
}

/**
 * Gives `visit` each element as it ends, with those that are still open around it. With `only`, it reads just the
 * element that starts there. ES-DE writes a second element beside the root, so a text may have several.
 */
export const scan = (
  text: string,
  visit: (element: Element, parents: ReadonlyArray<Element>) => void,
  only?: number,
): void => {
  const open: Array<Element> = []
  const malformed = (problem: string, at: number) => new Unreadable(`it is not well-formed XML: ${problem}`, text, at)
  const count = (parts: number) => {
    const parent = open.at(-1)
    if (parent) parent.parts += parts
  }
  const close = (element: Element) => {
    count(element.parts + 1)
    visit(element, open)
  }

  for (let start = text.indexOf("<", only), end: number; start >= 0; start = text.indexOf("<", end)) {
    const kind = text[start + 1]
    const pattern = kind === "/" ? endTag : kind === "!" || kind === "?" ? otherMarkup : startTag
    const match = matchAt(pattern, text, start)
    if (match === null) throw malformed("a tag cannot be read", start)
    const [, name = "", attributes = ""] = match
    end = pattern.lastIndex
    if (pattern === otherMarkup) count(1)
    else if (pattern === endTag) {
      const element = open.pop()
      if (element?.name !== name) throw malformed(`</${name.slice(0, 40)}> does not match a start tag`, start)
      close(Object.assign(element, { contentEnd: start, end }))
    } else {
      const element = { name, attributes, start, contentStart: end, contentEnd: end, end, parts: 0 }
      if (text[end - 2] === "/") close(element)
      else if (open.push(element) > maxDepth) throw new Unreadable("it nests too deeply", text, start)
    }
    if (only !== undefined && open.length === 0) return
  }
  const unclosed = open.pop()
  if (unclosed) throw malformed(`<${unclosed.name.slice(0, 40)}> is never closed, and starts`, unclosed.start)
}

const entities: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" }

const characterOf = (spelled: string, entity: string, number?: string): string => {
  const code = Number(`0${number}`)
  return entities[entity] ?? (code <= 0x10ffff ? String.fromCodePoint(code) : spelled)
}

// `replace` holds all its matches at once, so these two take a long text a stretch at a time.

const unescaped = (text: string): string =>
  text.replace(/&[\s\S]{0,65536}[^&]*/g, (stretch) =>
    stretch.replace(/&(amp|lt|gt|quot|apos);|&#(\d+|x[\da-fA-F]+);/g, characterOf),
  )

/** XML reads every line ending as a line feed. */
export const withLineFeeds = (text: string): string =>
  text.replace(/\r[\s\S]{0,65536}\n?/g, (stretch) => stretch.split(/\r\n?/).join("\n"))

const anyMarkup = new RegExp(`${otherMarkup.source}|<[^>"']*(?:(?:"[^"]*"|'[^']*')[^>"']*)*>`)

/** The text inside an element and its descendants. */
export const textOf = (text: string, { contentStart, contentEnd, parts }: Element): string => {
  const content = text.slice(contentStart, contentEnd)
  if (parts === 0) return unescaped(content)
  // `split` puts the text of a literal section at each odd position.
  return content
    .split(anyMarkup)
    .map((piece = "", index) => (index % 2 === 0 ? unescaped(piece) : piece))
    .join("")
}

/** An element's attributes, as names and values. */
export const attributesOf = ({ attributes }: Element): ReadonlyArray<readonly [string, string]> =>
  Array.from(attributes.matchAll(attribute), ([, name = "", quoted = ""]) => [name, unescaped(quoted.slice(1, -1))])
