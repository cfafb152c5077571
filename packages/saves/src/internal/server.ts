/** The server's side of a sync: the versions in each slot, and their content. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Saves from "#client/generated/Saves"
import { RommClient } from "#client/RommClient"
import type { RommConfig } from "#client/RommConfig"
import type { RommError } from "#client/RommError"
import { monotonicMillis } from "#download/shared/Speed"
import { Garbled } from "../SaveError.js"
import type { Failure } from "../SaveSync.js"
import { type Digest, matches } from "./decide/compare.js"
import type { Content, Folder } from "./folder.js"
import { withoutTime } from "./names.js"
import { fetchBytes } from "./transfer.js"

/** A slot of a ROM. Saves without a slot count as the slot `""`. */
export interface Slot {
  readonly rom_id: number
  readonly slot: string
}

export const slotKey = ({ rom_id, slot }: Slot): string => `${rom_id} ${slot}`

/** One version of a save on the server. */
export interface ServerSave extends Omit<Saves.Save, "slot">, Slot {
  /** The file's name without the time that RomM adds. */
  readonly name: string
  /** The `content_hash`. It is empty for a save from before RomM hashed them. */
  readonly hash: string
  /** The `updated_at`, in milliseconds. */
  readonly at: number
  /** The `created_at`, in milliseconds. */
  readonly createdAt: number
  readonly size: number
  /** As in `Digest`, once it is known. */
  readonly contentSize?: number | undefined
  /** What the server has noted of this device and this version. */
  readonly onDevice: Saves.DeviceSync | undefined
  readonly isFromDevice: boolean
}

/** Reads one of the server's answers from the point of view of a device. */
export const serverSaveOf = (save: Saves.Save, deviceId?: string): ServerSave => ({
  ...save,
  slot: save.slot ?? "",
  name: withoutTime(save.file_name),
  hash: save.content_hash ?? "",
  at: save.updated_at.epochMillis,
  createdAt: save.created_at.epochMillis,
  size: save.file_size_bytes,
  onDevice: save.device_syncs?.find(({ device_id }) => device_id === deviceId),
  isFromDevice: deviceId !== undefined && save.origin_device_id === deviceId,
})

/** A key that differs between any two versions, and changes when a version is written again. */
export const versionKey = (save: ServerSave | undefined): string => `${save?.id} ${save?.content_hash} ${save?.at}`

/** Negative if `a` was written after `b`. */
export const latestFirst = (a: ServerSave, b: ServerSave): number => b.at - a.at || b.id - a.id

/** Whether a version holds this content, as far as the server tells. */
export const holds = (save: ServerSave, content: Digest): boolean =>
  save.content_hash ? matches(content, save.content_hash) : save.size === content.size

/** The server's saves at one moment. Each list starts with the latest. */
export interface Listing {
  readonly saves: ReadonlyArray<ServerSave>
  readonly historyOf: (slot: Slot) => ReadonlyArray<ServerSave>
  /** The latest version of each slot. */
  readonly latest: ReadonlyArray<ServerSave>
  /**
   * Waits until the server's clock has left the second of every version here. RomM names a version by its second, so
   * an upload within that second would overwrite that version's file.
   */
  readonly nextSecond: Effect.Effect<void>
}

const now = Effect.clockWith((clock) => Effect.succeed(monotonicMillis(clock)))

export const listSaves = (device_id?: string, rom_id?: number): Effect.Effect<Listing, RommError, RommClient> =>
  Effect.gen(function* () {
    const listed = yield* (yield* RommClient).call(Saves.list({ rom_id, device_id }))
    const listedAt = yield* now
    const saves = listed.map((save) => serverSaveOf(save, device_id)).sort(latestFirst)
    const slots = Arr.groupBy(saves, slotKey)
    return {
      saves,
      historyOf: (slot) => slots[slotKey(slot)] ?? [],
      latest: Object.values(slots).map(([save]) => save),
      nextSecond: Effect.flatMap(now, (time) => Effect.sleep(Math.max(listedAt + 1050 - time, 0))),
    }
  })

/** Downloads a version and checks it. The server does not yet count the device as having had it. */
export const fetchSave = (
  save: ServerSave,
  folder: Folder,
  device_id: string | undefined,
): Effect.Effect<Content, Failure, RommClient | RommConfig> =>
  fetchBytes(Saves.content({ id: save.id, device_id, optimistic: false }), save).pipe(
    Effect.flatMap(folder.identify),
    Effect.filterOrFail(
      (content) => holds(save, content),
      () => new Garbled({ file: save.file_name }),
    ),
  )

/** Tells the server, unless it knows, that the device has had a version. */
export const acknowledge = (save: ServerSave, device_id: string): Effect.Effect<void, RommError, RommClient> =>
  save.onDevice?.is_current
    ? Effect.void
    : Effect.flatMap(RommClient, (romm) => romm.call(Saves.confirmDownload({ id: save.id, body: { device_id } })))
