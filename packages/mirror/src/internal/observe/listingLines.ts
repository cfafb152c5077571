/**
 * The lines of a stored listing. Most of a ROM's fields are empty or the same throughout a library, so a line is either
 * an object of the fields in which its ROM differs from the first, or an array that holds a whole ROM.
 */
import * as Schema from "effect/Schema"
import { Rom } from "#client/generated/Roms"
import { withFastDecode } from "#client/shared/FastDecode"
import { concat } from "#storage/shared/Bytes"

type Fields = Readonly<Record<string, unknown>>

const isEmptyArray = (value: unknown): boolean => Array.isArray(value) && value.length === 0

const differences = (first: Fields, rom: Fields): Fields | [Fields] => {
  for (const key in first) if (rom[key] === undefined && first[key] !== undefined) return [rom]
  const differing: Record<string, unknown> = {}
  for (const key in rom) {
    if (rom[key] !== first[key] && !(isEmptyArray(rom[key]) && isEmptyArray(first[key]))) differing[key] = rom[key]
  }
  return differing
}

/** Makes the function that gives the lines of one file, in order. */
export const makeEncoder = (): ((rom: Readonly<Rom>) => string) => {
  let first: Fields | undefined
  return (rom) => {
    const line = first === undefined ? [rom] : differences(first, rom)
    first ??= rom
    return `${JSON.stringify(line)}\n`
  }
}

const decodeRom = Schema.decodeUnknownSync(withFastDecode(Rom))

/** Makes the function that reads a file's bytes piece by piece, giving the ROMs of the finished lines. It throws on damage. */
export const makeDecoder = (): ((piece: Uint8Array) => ReadonlyArray<Rom>) => {
  // Pieces are cut at a newline, since a streaming decoder is several times slower.
  const decoder = new TextDecoder()
  let unfinished = new Uint8Array()
  let first: Fields | undefined
  const romOf = (text: string): Rom => {
    const line: unknown = JSON.parse(text)
    if (!Array.isArray(line)) return decodeRom(Object.assign({ ...first }, line))
    first ??= line[0]
    return decodeRom(line[0])
  }
  return (piece) => {
    const bytes = concat([unfinished, piece])
    const end = bytes.lastIndexOf(10) + 1
    unfinished = bytes.subarray(end)
    return decoder.decode(bytes.subarray(0, end)).split("\n").slice(0, -1).map(romOf)
  }
}
