/**
 * Splits a zip of stored members as it arrives, by their local headers. Pure. Zip libraries read from the end of a
 * file, or refuse the extra fields that nginx writes.
 */
import { clip, concat, sizeOf } from "#storage/shared/Bytes"

export interface Header {
  readonly name: string
  readonly size: number
}

/** What the parser found. Nothing follows `End` or `Broken`. */
export type Finding =
  | ({ readonly _tag: "Header" } & Header)
  /** The next bytes of the member. */
  | { readonly _tag: "Data"; readonly chunks: ReadonlyArray<Uint8Array> }
  /** The member ended where its header said, and its sender gives it this CRC-32. */
  | { readonly _tag: "MemberEnd"; readonly crc32: string }
  | { readonly _tag: "End" }
  /** The bytes are not where the headers said, as after a member that changed size, or are no such zip. */
  | { readonly _tag: "Broken" }

type Position =
  | { readonly at: "header" | "end" }
  | { readonly at: "data"; readonly size: number; readonly left: number; readonly crc32: number | undefined }

/** Where the parser is, and the bytes of a header or descriptor that is not yet whole. */
export interface State {
  readonly position: Position
  readonly pending: ReadonlyArray<Uint8Array>
}

export const start: State = { position: { at: "header" }, pending: [] }

const signatures = { header: 0x04034b50, descriptor: 0x08074b50, directory: 0x02014b50, end: 0x06054b50 }
const lengths = { header: 30, descriptor: 16, end: 22 }
const flags = { encrypted: 1, descriptor: 8 }

const decoder = new TextDecoder("utf-8", { ignoreBOM: true })

/** One step: what was found, how many bytes it took, and where that leaves the parser. None if bytes are lacking. */
type Step = readonly [Finding, length: number, Position] | undefined

const broken: Step = [{ _tag: "Broken" }, 0, { at: "end" }]

const viewOf = (bytes: ReadonlyArray<Uint8Array>, from: number, length: number): DataView | undefined => {
  const whole = concat(clip(bytes, 0, [from, from + length]))
  return whole.length < length ? undefined : new DataView(whole.buffer)
}

const readHeader = (bytes: ReadonlyArray<Uint8Array>): Step => {
  const signature = viewOf(bytes, 0, 4)?.getUint32(0, true)
  if (signature === signatures.directory || signature === signatures.end) return [{ _tag: "End" }, 0, { at: "end" }]
  if (signature !== undefined && signature !== signatures.header) return broken
  const fixed = viewOf(bytes, 0, lengths.header)
  if (fixed === undefined) return undefined
  const [stated, method, size] = [fixed.getUint16(6, true), fixed.getUint16(8, true), fixed.getUint32(22, true)]
  if (method !== 0 || stated & flags.encrypted || size !== fixed.getUint32(18, true)) return broken
  const nameLength = fixed.getUint16(26, true)
  const rest = viewOf(bytes, lengths.header, nameLength + fixed.getUint16(28, true))
  if (rest === undefined) return undefined
  const name = decoder.decode(new Uint8Array(rest.buffer, 0, nameLength))
  const crc32 = stated & flags.descriptor ? undefined : fixed.getUint32(14, true)
  return [{ _tag: "Header", name, size }, lengths.header + rest.byteLength, { at: "data", size, left: size, crc32 }]
}

const memberEnd = (crc32: number, length: number): Step => [
  { _tag: "MemberEnd", crc32: crc32.toString(16).padStart(8, "0") },
  length,
  { at: "header" },
]

const readMember = (bytes: ReadonlyArray<Uint8Array>, position: Position & { at: "data" }): Step => {
  if (position.left > 0) {
    const chunks = clip(bytes, 0, [0, position.left])
    const length = sizeOf(chunks)
    return length === 0 ? undefined : [{ _tag: "Data", chunks }, length, { ...position, left: position.left - length }]
  }
  if (position.crc32 !== undefined) return memberEnd(position.crc32, 0)
  const descriptor = viewOf(bytes, 0, lengths.descriptor)
  if (descriptor === undefined) return undefined
  const isInPlace =
    descriptor.getUint32(0, true) === signatures.descriptor && descriptor.getUint32(12, true) === position.size
  return isInPlace ? memberEnd(descriptor.getUint32(4, true), lengths.descriptor) : broken
}

/** After a member that shrank, nginx sends the rest of the zip and then stays silent, with the connection open. */
const endsAsAZip = (bytes: ReadonlyArray<Uint8Array>): boolean =>
  viewOf(bytes, sizeOf(bytes) - lengths.end, lengths.end)?.getUint32(0, true) === signatures.end

/** Takes the next bytes of the zip. No member's bytes are copied. */
export const push = (state: State, arrived: ReadonlyArray<Uint8Array>): readonly [State, ReadonlyArray<Finding>] => {
  const found: Array<Finding> = []
  let { position } = state
  let pending: ReadonlyArray<Uint8Array> = [...state.pending, ...arrived]
  while (position.at !== "end") {
    const step: Step = position.at === "data" ? readMember(pending, position) : readHeader(pending)
    if (step === undefined) break
    found.push(step[0])
    pending = clip(pending, 0, [step[1], Infinity])
    position = step[2]
  }
  if (position.at === "data" && position.left > 0 && endsAsAZip(arrived)) {
    return [{ position: { at: "end" }, pending: [] }, [...found, { _tag: "Broken" }]]
  }
  return [{ position, pending: position.at === "end" ? [] : pending }, found]
}
