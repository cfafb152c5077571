/** Saves, states and devices, and how RomM decides what a device should do about a save. */
import { createHash, randomUUID } from "node:crypto"
import { buffer } from "node:stream/consumers"
import * as Effect from "effect/Effect"
import * as Order from "effect/Order"
import { isZip, withZip } from "./library/archives.js"
import { fileNameView } from "./library/names.js"
import type { Rom } from "./library/records.js"
import { created, type ServerState, type Stamped, timestamp, timesView } from "./serverState.js"

/** A save or a save state. */
export interface Asset extends Stamped {
  readonly id: number
  readonly kind: "saves" | "states"
  readonly rom: Rom
  readonly name: string
  readonly slot: string | null
  readonly origin: string | null
  /** By device id, the `updatedAt` that the device last had. */
  readonly syncs: Map<string, number>
  emulator: string | null
  bytes: Buffer
  hash: string
  /** Set once the asset's file is deleted while its row remains. */
  lost: boolean
}

/** A registered device; `fields` are as the API names them. */
export interface Device extends Stamped {
  readonly id: string
  fields: Readonly<Record<string, string | null>>
  syncConfig?: object | null
}

/** One negotiation and its outcome. */
export interface SyncSession extends Stamped {
  readonly id: number
  readonly deviceId: string
  readonly planned: number
  status: "IN_PROGRESS" | "COMPLETED" | "CANCELLED"
  completed: number
  failed: number
}

/** A time that a game was played, kept as the API shows it. Only the fields that are searched are named. */
export interface PlaySession {
  readonly id: number
  readonly device_id: string | null
  readonly rom_id: number | null
  readonly start_time: string
}

export const newestFirst: Order.Order<Asset> = Order.mapInput(Order.number, (asset) => -asset.updatedAt)

const md5 = (content: Buffer | string): string => createHash("md5").update(content).digest("hex")

/** A save's `content_hash`. That of a zip depends on its files alone, not on how they were packed. */
export const contentHash = (bytes: Buffer): Effect.Effect<string> =>
  Effect.promise(async () => {
    const lines = isZip(bytes)
      ? await withZip(bytes, (members) =>
          Promise.all(members.map(async ({ name, open }) => `${name}:${md5(await buffer(await open()))}`)),
        )
      : undefined
    return md5(lines?.join("\n") ?? bytes)
  })

/** Identifies one version of a slot, with or without its row. */
export const saveVersionKey = (rom: number, slot: string | null, hash: string | null): string =>
  JSON.stringify([rom, slot, hash])

/** Deletes a save or a state. 5.4.1 remembers a deleted version of a slot. */
export const removeAsset = (state: ServerState, { id, kind, rom, slot, hash }: Asset): void => {
  state[kind].delete(id)
  if (state.since54(slot)) state.deletedSaves.add(saveVersionKey(rom.id, slot, hash))
}

export const addDevice = (state: ServerState, fields: Device["fields"], id: string = randomUUID()): Device => {
  const device = { id, fields, ...created(state) }
  state.devices.set(id, device)
  return device
}

/** The folder that RomM would keep an asset in. */
export const folderOf = ({ kind, rom, emulator }: Asset): string =>
  ["users/557365723a31", kind, rom.platform.slug, rom.id, ...(emulator ? [emulator] : [])].join("/")

const syncsView = (state: ServerState, save: Asset, caller: Device): ReadonlyArray<object> =>
  [...new Set([caller.id, ...save.syncs.keys()])].map((id) => ({
    device_id: id,
    device_name: state.devices.get(id)?.fields.name ?? null,
    last_synced_at: timestamp(save.syncs.get(id) ?? save.updatedAt),
    is_untracked: false,
    is_current: save.syncs.get(id) === save.updatedAt,
  }))

/** An asset as JSON. Its `download_path` holds raw spaces, as RomM's does. */
export const assetView = (state: ServerState, asset: Asset, caller?: Device): object => {
  const path = state.since5(`${asset.kind}/${asset.id}/content`) ?? `raw/assets/${folderOf(asset)}/${asset.name}`
  return {
    id: asset.id,
    rom_id: asset.rom.id,
    user_id: 1,
    ...fileNameView(folderOf(asset), asset.name),
    file_size_bytes: asset.bytes.length,
    download_path: `/api/${path}?timestamp=${timestamp(asset.updatedAt).replace("T", " ")}`,
    missing_from_fs: false,
    ...timesView(asset),
    emulator: asset.emulator,
    is_public: state.since5(false),
    screenshot: null,
    ...(asset.kind === "saves" && {
      slot: asset.slot,
      content_hash: asset.hash,
      origin_device_id: asset.origin,
      device_syncs: caller ? syncsView(state, asset, caller) : [],
    }),
  }
}

/** What a device is told to do, and why. */
export type Instruction = readonly [action: "upload" | "download" | "conflict" | "no_op" | "delete", reason: string]

/**
 * Compares a device's save with the latest in its slot. History is kept for each save, not for the slot, and every
 * upload is a new save. So once another device has uploaded there is no history, and the later clock simply wins.
 */
export const compare = (
  local: { readonly hash: string | null; readonly at: number },
  save: Asset,
  deviceId: string,
): Instruction => {
  if (local.hash === save.hash) return ["no_op", "Content is identical"]
  const synced = save.syncs.get(deviceId)
  if (synced === undefined) {
    if (local.at > save.updatedAt) return ["upload", "Client save is newer (no sync history)"]
    if (local.at < save.updatedAt) return ["download", "Server save is newer (no sync history)"]
    return ["conflict", "Same timestamp but different content"]
  }
  if (local.at > synced && save.updatedAt > synced) return ["conflict", "Both sides changed since last sync"]
  if (local.at > synced) return ["upload", "Client save is newer than last sync"]
  if (save.updatedAt > synced) return ["download", "Server save is newer than last sync"]
  return ["no_op", "No changes since last sync"]
}
