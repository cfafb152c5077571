/** VLC's media resource locators: a URI with demuxers to try, archive members to open, and a section to play. */
import * as Either from "effect/Either"
import { dual } from "effect/Function"
import * as order from "effect/Order"
import type * as schema from "effect/Schema"
import { remove, setEncoded } from "./internal/edit.js"
import type { UriError } from "./internal/error.js"
import { fail, maxLength, type Result, tooLong } from "./internal/failure.js"
import { schemePattern } from "./internal/grammar.js"
import { format as formatUri, type Uri } from "./internal/model.js"
import { parse as parseUri } from "./internal/parse.js"
import { fromString } from "./internal/schema.js"
import { TextValue, textOf, type Value } from "./internal/value.js"
import { decode, encodePath } from "./shared/Percent.js"
import { given, type Optional } from "./shared/QueryPairs.js"

/** A place in a disc or file. Without a chapter, it is the start of the title. */
export interface Position {
  readonly title: number
  readonly chapter?: number | undefined
}

/** From `start` up to, but not including, `stop`. */
export interface Section {
  readonly start: Position
  readonly stop?: Position | undefined
}

/** `scheme/demux,demux://location#!/member?extra`. `String(mrl)` and logs hide its userinfo. */
export interface Mrl extends Value {
  readonly _tag: "Mrl"
  /** The resource to open: the locator without its demuxers and fragment. */
  readonly uri: Uri
  readonly demuxers: ReadonlyArray<string>
  /** Decoded names of archive members, outermost first. */
  readonly members: ReadonlyArray<string>
  /** The rest of the fragment, if it is `title[:chapter][-title[:chapter]]`. */
  readonly section: Section | undefined
  /** The rest of the fragment, still encoded, if it is anything else. */
  readonly extra: string | undefined
}

class MrlValue extends TextValue implements Mrl {
  readonly _tag = "Mrl"
  readonly uri: Uri
  readonly demuxers: ReadonlyArray<string>
  /** The demuxers as written, which tells an empty list from none. */
  readonly #list: string | undefined

  constructor(
    readonly withFragment: Uri,
    list: string | undefined,
    readonly members: ReadonlyArray<string>,
    readonly extra: string | undefined,
    readonly section: Section | undefined,
  ) {
    super()
    this.uri = remove(withFragment, "fragment")
    this.demuxers = list ? list.split(",") : []
    this.#list = list
  }

  #withDemuxers(text: string): string {
    return this.#list === undefined ? text : text.replace(":", () => `/${this.#list}:`)
  }

  get text(): string {
    return this.#withDemuxers(formatUri(this.withFragment))
  }

  override toString(): string {
    return this.#withDemuxers(String(this.withFragment))
  }
}

const demuxerList = new RegExp(`^(${schemePattern})/(.*?)://`, "s")
const unprintable = /[^ -~]/
const sectionSyntax = /^(\d{1,15})(?::(\d{1,15}))?(?:-(\d{1,15})(?::(\d{1,15}))?)?$/

const invalidDemuxer = (position?: number): Result<never> =>
  fail("InvalidDemuxer", 'A demuxer is named in printable ASCII, without "," or "://"', position)

const positionOf = (title: string, chapter: string | undefined): Position =>
  chapter === undefined ? { title: Number(title) } : { title: Number(title), chapter: Number(chapter) }

const parseSection = (text: string): Section | undefined => {
  const [, title, chapter, stopTitle, stopChapter] = sectionSyntax.exec(text) ?? []
  if (title === undefined) return undefined
  const start = positionOf(title, chapter)
  return stopTitle === undefined ? { start } : { start, stop: positionOf(stopTitle, stopChapter) }
}

const formatPosition = ({ title, chapter }: Position): string =>
  chapter === undefined ? `${title}` : `${title}:${chapter}`

const formatSection = ({ start, stop }: Section): string =>
  stop === undefined ? formatPosition(start) : `${formatPosition(start)}-${formatPosition(stop)}`

/** Reads the fragment of `uri`, which ends at `end` of the input. */
const read = (uri: Uri, list: string | undefined, end: number): Result<Mrl> => {
  if (uri.scheme === undefined) return fail("InvalidScheme", 'A media locator starts with a scheme, as in "file://"', 0)
  const fragment = uri.fragment ?? ""
  const hasMembers = fragment.startsWith("!/")
  const chain = hasMembers ? fragment.replace(/\?.*/, "") : ""
  const stray = chain.search(/!(?!\/)/)
  if (stray >= 0) return fail("InvalidMember", 'Write "!" as "%21" in a member name', end - fragment.length + stray)
  const extra = fragment === chain ? undefined : fragment.slice(hasMembers ? chain.length + 1 : 0)
  const members = chain.split("!/").slice(1).map(decode)
  const section = parseSection(extra ?? "")
  return Either.right(new MrlValue(uri, list, members, section === undefined ? extra : undefined, section))
}

/** Whether a value is an `Mrl`. */
export const isMrl = (value: unknown): value is Mrl => value instanceof MrlValue

/** Parses a locator. Apart from its demuxers it must be a valid URI with a scheme. */
export const parse = (text: string): Either.Either<Mrl, UriError> => {
  if (text.length > maxLength) return tooLong()
  const [, scheme = "", list] = demuxerList.exec(text) ?? []
  const stray = list?.search(unprintable) ?? -1
  if (stray >= 0) return invalidDemuxer(scheme.length + 1 + stray)
  const cut = list === undefined ? 0 : list.length + 1
  return Either.match(parseUri(scheme + text.slice(scheme.length + cut)), {
    onLeft: ({ reason, description, position = 0 }) => fail(reason, description, position + cut),
    onRight: (uri) => read(uri, list, text.length),
  })
}

/** The text of a locator, userinfo included. `format(parse(text))` is `text`. */
export const format: (self: Mrl) => string = textOf

/** Reads the members and section in a URI's fragment. */
export const fromUri = (uri: Uri): Either.Either<Mrl, UriError> => read(uri, undefined, formatUri(uri).length)

/** The locator with its fragment, but without its demuxers, which a URI cannot hold. */
export const toUri = (self: Mrl): Uri => (self as MrlValue).withFragment

/** What a locator is made of. An `Mrl` is one too, so `make({ ...mrl, members })` edits it. */
export interface Parts {
  /** Any fragment of its own is dropped. */
  readonly uri: Uri
  readonly demuxers?: Optional<ReadonlyArray<string>>
  /** Plain text. */
  readonly members?: Optional<ReadonlyArray<string>>
  readonly section?: Optional<Section>
  /** Encoded text, such as `t=10`. A section takes its place. */
  readonly extra?: Optional<string>
}

/** Makes a locator, encoding the member names. */
export const make = (parts: Parts): Either.Either<Mrl, UriError> => {
  const demuxers = given(parts.demuxers) ?? []
  if (demuxers.some((name) => unprintable.test(name) || /,|:\/\//.test(name))) return invalidDemuxer()
  if (demuxers.length > 0 && parts.uri.host === undefined) {
    return fail("MissingHost", 'Demuxers need a URI with "//" after its scheme')
  }
  const section = given(parts.section)
  const extra = section === undefined ? given(parts.extra) : formatSection(section)
  if (section !== undefined && !sectionSyntax.test(extra ?? "")) {
    return fail("InvalidSection", "Titles and chapters are whole numbers from 0")
  }
  const chain = (given(parts.members) ?? []).map((name) => `!/${encodePath(name).replaceAll("!", "%21")}`).join("")
  // Alone in the fragment, an `extra` that starts with "!/" would be read as a member.
  const fragment = chain === "" ? extra?.replace(/^!\//, "%21/") : extra === undefined ? chain : `${chain}?${extra}`
  return Either.flatMap(setEncoded(remove(parts.uri, "fragment"), { fragment }), (uri) =>
    read(uri, demuxers.length === 0 ? undefined : demuxers.join(","), formatUri(uri).length),
  )
}

/** Which of the `available` demuxers to try, in order. Case is ignored, and `any`, or no list, allows them all. */
export const selectDemuxers: {
  (available: ReadonlyArray<string>): (self: Mrl) => ReadonlyArray<string>
  (self: Mrl, available: ReadonlyArray<string>): ReadonlyArray<string>
} = dual(2, (self: Mrl, available: ReadonlyArray<string>) => {
  const wanted = self.demuxers.length === 0 ? ["any"] : self.demuxers.map((name) => name.toLowerCase())
  return [
    ...new Set(wanted.flatMap((name) => available.filter((each) => name === "any" || name === each.toLowerCase()))),
  ]
})

const isBefore = (self: Position, that: Position): boolean =>
  self.title === that.title ? (self.chapter ?? 0) < (that.chapter ?? 0) : self.title < that.title

/** Whether a position is to be played. Without a section, all are. */
export const contains: {
  (position: Position): (self: Mrl) => boolean
  (self: Mrl, position: Position): boolean
} = dual(2, ({ section }: Mrl, position: Position) => {
  if (section === undefined) return true
  return !isBefore(position, section.start) && (section.stop === undefined || isBefore(position, section.stop))
})

/** Orders locators by their text. */
export const Order: order.Order<Mrl> = order.mapInput(order.string, format)

/** Decodes a string with `parse` and encodes with `format`. */
export const Schema: schema.Schema<Mrl, string> = fromString("Mrl", isMrl, parse, format)
