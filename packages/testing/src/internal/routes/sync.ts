import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Field from "../http/fields.js"
import { empty, json, refuse } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import {
  type Asset,
  addDevice,
  compare,
  type Device,
  type Instruction,
  newestFirst,
  type SyncSession,
  saveVersionKey,
} from "../saves.js"
import { created, type ServerState, timestamp, timesView } from "../serverState.js"

const text = Field.optional(Field.string)
const deviceFields = {
  name: text,
  platform: text,
  client: text,
  client_version: text,
  ip_address: text,
  mac_address: text,
  hostname: text,
}

const deviceView = (state: ServerState, device: Device): object => ({
  id: device.id,
  user_id: 1,
  ...Object.fromEntries(Object.keys(deviceFields).map((name) => [name, device.fields[name] ?? null])),
  client_device_identifier: state.since5(device.fields.client_device_identifier ?? null),
  capabilities: state.since54(null),
  sync_mode: "api",
  sync_enabled: true,
  sync_config: device.syncConfig ?? null,
  last_seen: timestamp(device.updatedAt),
  ...timesView(device),
})

const sessionView = (session: SyncSession): object => ({
  id: session.id,
  device_id: session.deviceId,
  user_id: 1,
  status: session.status,
  initiated_at: timestamp(session.createdAt),
  completed_at: session.status === "IN_PROGRESS" ? null : timestamp(session.updatedAt),
  operations_planned: session.planned,
  operations_completed: session.completed,
  operations_failed: session.failed,
  error_message: null,
  ...timesView(session),
})

const sameMachine = (a: Device["fields"], b: Device["fields"]): boolean =>
  [["mac_address"], ["hostname", "platform"]].some((keys) => keys.every((key) => a[key] && a[key] === b[key]))

const localSave = {
  rom_id: Field.integer(),
  file_name: Field.string,
  slot: text,
  emulator: text,
  content_hash: text,
  updated_at: Field.moment,
  file_size_bytes: Field.integer(),
}

const operation = ([action, reason]: Instruction, save: Asset) => ({
  action,
  reason,
  rom_id: save.rom.id,
  save_id: save.id,
  file_name: save.name,
  slot: save.slot,
  emulator: save.emulator,
  server_updated_at: timestamp(save.updatedAt),
  server_content_hash: save.hash,
})

const plan = (state: ServerState, deviceId: string, locals: ReadonlyArray<Field.Values<typeof localSave>>) => {
  const slotted = state.saves.where(({ slot }) => slot !== null).sort(newestFirst)
  const latest = Arr.dedupeWith(slotted, (a, b) => a.rom === b.rom && a.slot === b.slot)
  const unreported = new Set(latest)
  const operations = []
  for (const { content_hash, updated_at, file_size_bytes: _, ...local } of locals) {
    const save = latest.find(({ rom, slot }) => rom.id === local.rom_id && slot === local.slot)
    if (save) {
      unreported.delete(save)
      operations.push(operation(compare({ hash: content_hash, at: updated_at }, save, deviceId), save))
    } else {
      const verdict = state.deletedSaves.has(saveVersionKey(local.rom_id, local.slot, content_hash))
        ? { action: "delete", reason: "Save was deleted on the server" }
        : { action: "upload", reason: "Save exists on client but not on server" }
      operations.push({ ...verdict, ...local, save_id: null, server_updated_at: null, server_content_hash: null })
    }
  }
  for (const save of unreported) {
    // A save that the device once had and no longer reports counts as deleted there, and is not offered again.
    if (save.syncs.get(deviceId) === save.updatedAt) continue
    const reason = save.syncs.has(deviceId)
      ? "Server save updated since last sync, not present on client"
      : "Save exists on server but not on client"
    operations.push(operation(["download", reason], save))
  }
  return operations
}

const read = { scopes: ["devices.read"] }
const write = { scopes: ["devices.write"] }
const path = { device_id: Field.string }
const count = Field.or(Field.integer(), 0)
const off = Field.or(Field.boolean, false)

/** Devices, and the negotiation of their saves. */
export const syncRoutes: ReadonlyArray<Route> = [
  route(
    "POST /api/devices",
    {
      ...write,
      body: { ...deviceFields, allow_existing: Field.or(Field.boolean, true), allow_duplicate: off, reset_syncs: off },
    },
    ({ allow_existing, allow_duplicate, reset_syncs, ...fields }, { state }) => {
      const known = allow_duplicate
        ? undefined
        : state.devices.all().find((device) => sameMachine(fields, device.fields))
      if (known && !allow_existing) {
        return refuse(409, {
          error: "device_exists",
          message: "A device with this fingerprint already exists",
          device_id: known.id,
        })
      }
      if (known && reset_syncs) for (const save of state.saves.values()) save.syncs.delete(known.id)
      const device = known ?? addDevice(state, fields)
      return json(
        { device_id: device.id, name: device.fields.name, created_at: timestamp(device.createdAt) },
        known ? 200 : 201,
      )
    },
  ),

  route("GET /api/devices", read, (_, { state }) =>
    json(state.devices.all().map((device) => deviceView(state, device))),
  ),

  route("GET /api/devices/{device_id}", { ...read, path }, ({ device_id }, { state }) =>
    Effect.map(state.devices.require(device_id), (device) => json(deviceView(state, device))),
  ),

  route(
    "PUT /api/devices/{device_id}",
    { ...write, path, body: { name: text, sync_config: Field.optional(Field.dictionary) } },
    ({ device_id, name, sync_config }, { state }) =>
      Effect.map(state.devices.require(device_id), (device) => {
        if (name) device.fields = { ...device.fields, name }
        else device.syncConfig = sync_config
        return json(deviceView(state, device))
      }),
  ),

  route("DELETE /api/devices/{device_id}", { ...write, path }, ({ device_id }, { state }) =>
    Effect.map(state.devices.require(device_id), () => {
      state.devices.delete(device_id)
      for (const save of state.saves.values()) save.syncs.delete(device_id)
      return empty(204)
    }),
  ),

  route(
    "POST /api/sync/negotiate",
    { scopes: ["assets.read", "devices.read"], body: { device_id: text, saves: Field.list(Field.struct(localSave)) } },
    function* ({ device_id, saves }, { state, identity }) {
      const deviceId = device_id ?? identity?.deviceId
      if (!deviceId) return yield* refuse(400, "device_id is required")
      yield* state.devices.require(deviceId)
      for (const session of state.since54([]) ?? state.syncSessions.values()) {
        if (session.deviceId === deviceId && session.status === "IN_PROGRESS") session.status = "CANCELLED"
      }
      const operations = plan(state, deviceId, saves)
      const total = (wanted: Instruction[0]) => operations.filter(({ action }) => action === wanted).length
      const planned = operations.length - total("no_op")
      const progress = { status: "IN_PROGRESS", completed: 0, failed: 0 } as const
      const session = state.syncSessions.insert({ deviceId, planned, ...progress, ...created(state) })
      return json({
        session_id: session.id,
        operations,
        total_upload: total("upload"),
        total_download: total("download"),
        total_conflict: total("conflict"),
        total_no_op: total("no_op"),
        total_delete: state.since54(total("delete")),
      })
    },
  ),

  route(
    "POST /api/sync/sessions/{session_id}/complete",
    {
      ...write,
      path: { session_id: Field.integer() },
      body: { operations_completed: count, operations_failed: count },
    },
    function* ({ session_id, operations_completed: completed, operations_failed: failed }, { state }) {
      const session = yield* state.syncSessions.require(session_id)
      if (session.status !== "IN_PROGRESS") return yield* refuse(400, `Session is already ${session.status}`)
      Object.assign(session, { status: "COMPLETED", completed, failed, updatedAt: state.stamp() })
      return json({ session: sessionView(session), play_session_ingest: null })
    },
  ),

  route("GET /api/sync/sessions", { ...read, query: { device_id: text } }, ({ device_id }, { state }) =>
    json(
      state.syncSessions
        .where(({ deviceId }) => deviceId === (device_id ?? deviceId))
        .reverse()
        .map(sessionView),
    ),
  ),
]
