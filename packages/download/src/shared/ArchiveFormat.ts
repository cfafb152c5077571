/** Telling archives by their bytes, and which of their members a listed hash may cover. Pure. */
import * as Arr from "effect/Array"
import type { Container, Content } from "../Checksum.js"
import type { Member } from "../Unpacker.js"

/** How much of a file `sniff` looks at. */
export const headLength = 512

const signatures: ReadonlyArray<readonly [Container, magic: string]> = [
  ["zip", "PK\x03\x04"],
  ["gzip", "\x1f\x8b\x08"],
  ["bzip2", "BZh"],
  ["xz", "\xfd7zXZ\0"],
  ["7z", "7z\xbc\xaf\x27\x1c"],
  ["rar", "Rar!\x1a\x07"],
  ["chd", "MComprHD"],
]

/** Whether a block is a tar header by its own checksum. The oldest tars have no signature. */
const isTarHeader = (head: Uint8Array): boolean => {
  const stated = Number.parseInt(String.fromCharCode(...head.subarray(148, 156)), 8)
  return (
    head.length >= 512 &&
    stated === head.subarray(0, 512).reduce((sum, byte, at) => sum + (at >= 148 && at < 156 ? 32 : byte), 0)
  )
}

/** The format of a file that starts with these bytes. */
export const sniff = (head: Uint8Array): Container | undefined =>
  isTarHeader(head)
    ? "tar"
    : signatures.find(([, magic]) => [...magic].every((char, at) => head[at] === char.charCodeAt(0)))?.[0]

/** Whether a file starts as a Windows program, as a self-extracting archive does. */
export const isProgram = ([first, second]: Uint8Array): boolean => first === 0x4d && second === 0x5a

/** The SHA-1 that a version 5 CHD states for its uncompressed data. */
export const chdHeaderHash = (head: Uint8Array): Uint8Array => head.subarray(84, 104)

const isIgnored = (name: string, patterns: ReadonlyArray<string>): boolean => {
  const base = name.slice(name.lastIndexOf("/") + 1)
  return patterns.some((pattern) =>
    pattern.startsWith("*") ? base.toLowerCase().endsWith(pattern.slice(1).toLowerCase()) : base === pattern,
  )
}

/** By code point: JavaScript's own order, by UTF-16 unit, differs beyond U+D7FF. */
const byName = ({ name: a }: Member, { name: b }: Member): number => {
  let at = 0
  while (at < a.length && a[at] === b[at]) at++
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1)
}

/** The members that have these names, in their order. A name that comes twice means its second holder. */
const named = (members: ReadonlyArray<Member>, names: ReadonlyArray<string>): ReadonlyArray<Member> => {
  const holders = new Map<string, Array<Member>>()
  for (const member of Arr.reverse(members)) {
    if (!holders.get(member.name)?.push(member)) holders.set(member.name, [member])
  }
  return names.flatMap((name) => holders.get(name)?.pop() ?? [])
}

/** A lister that meets such a member hashes the archive's bytes instead, or stops there. */
const stopsLister = ({ obstacle }: Member): boolean => obstacle === "encrypted" || obstacle === "rare-method"

/** The runs of members whose content a listed hash may describe, the likeliest first, and none twice. */
export const readings = (members: ReadonlyArray<Member>, content: Content): ReadonlyArray<ReadonlyArray<Member>> => {
  const listed = named(members, content.members ?? [])
  const sorted = members.filter(({ name }) => !isIgnored(name, content.ignore ?? [])).sort(byName)
  const largestSize = members.reduce((size, member) => Math.max(size, member.size), 0)
  const largest = members.filter(({ size }) => size === largestSize).slice(0, 1)
  // Where the listed members are all there, no other run excuses a mismatch by being unreadable.
  const isKnown = listed.length > 0 && listed.length === content.members?.length
  const guesses = [Arr.takeWhile(sorted, (member) => !stopsLister(member)), largest, members].filter(
    (run) => !run.some((member) => (isKnown ? member.obstacle !== undefined : stopsLister(member))),
  )
  return Arr.dedupeWith(
    [listed, ...guesses].filter((reading) => reading.length > 0),
    Arr.getEquivalence<Member>((a, b) => a === b),
  )
}
