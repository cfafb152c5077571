/** The server's side of a sync: each slot's versions, as they were at one moment. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Saves from "#client/generated/Saves"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { monotonicMillis } from "#download/shared/Speed"
import { withoutTime } from "./names.js"

/** A slot of a ROM. Saves without a slot count as the slot `""`. */
export interface Slot {
  readonly rom_id: number
  readonly slot: string
}

/** A key that is unique to a slot of a ROM. */
export const slotKey = ({ rom_id, slot }: Slot): string => `${rom_id} ${slot}`

/** What pairing needs of a version. */
export interface Stored extends Slot {
  readonly id: number
  /** Its name, without the time. */
  readonly name: string
  readonly hash: string | undefined
}

/** Those fields of a save. */
export const storedOf = ({ id, rom_id, slot, file_name, content_hash }: Saves.Save): Stored => ({
  id,
  rom_id,
  slot: slot ?? "",
  name: withoutTime(file_name),
  hash: content_hash ?? undefined,
})

/** One answer of the server. */
export interface Listing {
  /** Every version, the latest first. */
  readonly saves: ReadonlyArray<Saves.Save>
  /** A slot's versions, the latest first. */
  readonly historyOf: (slot: Slot) => ReadonlyArray<Saves.Save>
  /** The latest version of each slot, the latest first. */
  readonly latest: ReadonlyArray<Stored>
  /** Whether the ROM has a save in any slot, or without one. All of them share a folder on the server. */
  readonly hasSaves: (rom_id: number) => boolean
  /**
   * Waits until the server's clock has left the second of every version here. RomM names a version by its second, so
   * an upload within that second would overwrite that version's file.
   */
  readonly nextSecond: Effect.Effect<void>
}

/** Negative if `a` comes after `b` in their slot. */
export const latestFirst = (a: Saves.Save, b: Saves.Save): number =>
  b.updated_at.epochMillis - a.updated_at.epochMillis || b.id - a.id

const now = Effect.clockWith((clock) => Effect.succeed(monotonicMillis(clock)))

/** Lists the user's saves, or those of one ROM. */
export const listSaves = (
  device_id: string | undefined,
  rom_id?: number,
): Effect.Effect<Listing, RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const saves = [...(yield* romm.call(Saves.list({ rom_id, device_id })))]
    const listedAt = yield* now
    saves.sort(latestFirst)
    const slots = Arr.groupBy(saves, ({ rom_id, slot }) => slotKey({ rom_id, slot: slot ?? "" }))

    return {
      saves,
      historyOf: (slot) => slots[slotKey(slot)] ?? [],
      latest: Object.values(slots).map(([save]) => storedOf(save)),
      hasSaves: (id) => saves.some(({ rom_id }) => rom_id === id),
      nextSecond: Effect.flatMap(now, (time) => Effect.sleep(Math.max(listedAt + 1050 - time, 0))),
    }
  })
