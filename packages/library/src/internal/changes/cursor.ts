/** What a cursor remembers of a selection, and its stored form. */
import * as DateTime from "effect/DateTime"
import * as Either from "effect/Either"
import * as Record from "effect/Record"
import * as Schema from "effect/Schema"
import type { Rom } from "#client/generated/Roms"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import { InvalidCursor } from "../../LibraryError.js"
import { type Identity, identityOf } from "../../shared/Identity.js"

/** A ROM as it was last reported. */
export interface Known {
  /** Its `updated_at`, in milliseconds. */
  readonly updated: number
  readonly hidden: boolean
  /** Tells apart two updates in one instant, which on MariaDB is a whole second. */
  readonly fingerprint: string
  /** Its identity, with a fingerprint in place of each part. A cursor of an earlier release has none. */
  readonly identity?: Identity | undefined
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
  identity: Record.map(identityOf(rom), (part) => fingerprint32(part).slice(0, 6)),
})

const format = "romm-effect/cursor"
const Envelope = Schema.Struct({ format: Schema.Literal(format), version: Schema.Int })
const Time = Schema.Int.pipe(Schema.between(-8e15, 8e15))
const isVersion1 = Schema.is(
  Schema.Struct({ since: Time, listed: Time, roms: Schema.String, identities: Schema.optional(Schema.String) }),
)
const parse = Schema.decodeUnknownEither(Schema.parseJson(Envelope), { onExcessProperty: "preserve" })

/** `id.updated.fingerprint`, the numbers in base 36, and `h` after a hidden ROM. Libraries have up to 100,000. */
const romPattern = /^([0-9a-z]{1,11})\.(-?[0-9a-z]{1,11})\.([0-9a-f]{8})(h?)$/

export const encode = ({ listed, roms, since }: Cursor): string => {
  const each = Array.from(
    roms,
    ([id, { fingerprint, hidden, updated }]) =>
      `${id.toString(36)}.${updated.toString(36)}.${fingerprint}${hidden ? "h" : ""}`,
  )
  const identities = Array.from(roms.values(), ({ identity: it }) => (it ? it.platform + it.name + it.hash : ""))
  return JSON.stringify({ format, version: 1, since, listed, roms: each.join(" "), identities: identities.join(" ") })
}

export const decode = (text: string): Either.Either<Cursor, InvalidCursor> => {
  const damaged = () => Either.left(new InvalidCursor({ reason: "Damaged" }))
  const parsed = parse(text.trim())
  if (Either.isLeft(parsed)) return damaged()
  const stored = parsed.right
  if (stored.version > 1) return Either.left(new InvalidCursor({ reason: "NewerVersion" }))
  if (!isVersion1(stored)) return damaged()
  const roms = new Map<number, Known>()
  const identities = stored.identities?.split(" ") ?? []
  for (const [index, each] of (stored.roms === "" ? [] : stored.roms.split(" ")).entries()) {
    const [, id, updated, fingerprint, hidden] = romPattern.exec(each) ?? []
    if (id === undefined || updated === undefined || fingerprint === undefined) return damaged()
    const parts = identities[index]
    const identity = parts
      ? { platform: parts.slice(0, 6), name: parts.slice(6, 12), hash: parts.slice(12) }
      : undefined
    roms.set(Number.parseInt(id, 36), {
      updated: Number.parseInt(updated, 36),
      hidden: hidden === "h",
      fingerprint,
      identity,
    })
  }
  return Either.right({ since: stored.since, listed: stored.listed, roms })
}
