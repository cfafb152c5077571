/** What a cursor remembers of a selection, and its stored form. */
import * as DateTime from "effect/DateTime"
import * as Either from "effect/Either"
import * as Schema from "effect/Schema"
import type { Rom } from "#client/generated/Roms"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import { InvalidCursor } from "../../LibraryError.js"

/** A ROM as it was last reported. */
export interface Known {
  /** Its `updated_at`, in milliseconds. */
  readonly updated: number
  readonly hidden: boolean
  /** Tells apart two updates in one instant, which on MariaDB is a whole second. */
  readonly fingerprint: string
}

/** Both times are the server's, in milliseconds. */
export interface Cursor {
  /** Every update up to this time has been reported. */
  readonly since: number
  /** When the last full listing began. */
  readonly listed: number
  readonly roms: ReadonlyMap<number, Known>
}

export const knownOf = (rom: Rom): Known => ({
  updated: DateTime.toEpochMillis(rom.updated_at),
  hidden: rom.rom_user.hidden,
  fingerprint: fingerprint32(JSON.stringify(rom)),
})

const format = "romm-effect/cursor"
const Envelope = Schema.Struct({ format: Schema.Literal(format), version: Schema.Int })
const Time = Schema.Int.pipe(Schema.between(-8e15, 8e15))
const isVersion1 = Schema.is(Schema.Struct({ since: Time, listed: Time, roms: Schema.String }))
const parse = Schema.decodeUnknownEither(Schema.parseJson(Envelope), { onExcessProperty: "preserve" })

/** `id.updated.fingerprint`, the numbers in base 36, and `h` after a hidden ROM. Libraries have up to 100,000. */
const romPattern = /^([0-9a-z]{1,11})\.(-?[0-9a-z]{1,11})\.([0-9a-f]{8})(h?)$/

export const encode = ({ listed, roms, since }: Cursor): string => {
  const each = Array.from(
    roms,
    ([id, { fingerprint, hidden, updated }]) =>
      `${id.toString(36)}.${updated.toString(36)}.${fingerprint}${hidden ? "h" : ""}`,
  )
  return JSON.stringify({ format, version: 1, since, listed, roms: each.join(" ") })
}

export const decode = (text: string): Either.Either<Cursor, InvalidCursor> => {
  const damaged = () => Either.left(new InvalidCursor({ reason: "Damaged" }))
  const parsed = parse(text.trim())
  if (Either.isLeft(parsed)) return damaged()
  const stored = parsed.right
  if (stored.version > 1) return Either.left(new InvalidCursor({ reason: "NewerVersion" }))
  if (!isVersion1(stored)) return damaged()
  const roms = new Map<number, Known>()
  for (const each of stored.roms === "" ? [] : stored.roms.split(" ")) {
    const [, id, updated, fingerprint, hidden] = romPattern.exec(each) ?? []
    if (id === undefined || updated === undefined || fingerprint === undefined) return damaged()
    roms.set(Number.parseInt(id, 36), { updated: Number.parseInt(updated, 36), hidden: hidden === "h", fingerprint })
  }
  return Either.right({ since: stored.since, listed: stored.listed, roms })
}
