import { extname } from "node:path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Field from "../http/fields.js"
import { backendFile, inMemory } from "../http/files.js"
import { json, type Reply, refuse } from "../http/message.js"
import { type Call, type Route, route } from "../http/route.js"
import { sanitize } from "../library/names.js"
import { type Asset, assetView, contentHash, type Device, folderOf, newestFirst, removeAsset } from "../saves.js"
import { created, type ServerState } from "../serverState.js"

type Content = Pick<Asset, "bytes" | "hash" | "lost">

/** The device that a request names. Naming one needs a further scope. */
const caller = (
  { state, identity }: Call,
  id: string | null,
  scope: string,
): Effect.Effect<Device | undefined, Reply> => {
  if (!id) return Effect.succeed(undefined)
  return identity?.scopes.includes(scope) ? state.devices.require(id) : refuse(403, "Forbidden")
}

const contentOf = (file: File): Effect.Effect<Content> =>
  Effect.gen(function* () {
    const bytes = Buffer.from(yield* Effect.promise(() => file.arrayBuffer()))
    return { bytes, hash: yield* contentHash(bytes), lost: false }
  })

/** Stores an upload, in the place of one with the same name. */
const store = (
  state: ServerState,
  fields: Content & Pick<Asset, "kind" | "rom" | "name" | "slot" | "origin" | "emulator">,
): Asset => {
  const { kind, rom, name, bytes, hash, emulator } = fields
  const existing = state[kind].all().find((asset) => asset.rom === rom && asset.name === name)
  return existing
    ? Object.assign(existing, { bytes, hash, emulator, lost: false, updatedAt: state.stamp() })
    : state[kind].insert({ syncs: new Map(), ...fields, ...created(state) })
}

/** The name with the current second in it. Two uploads to a slot within a second therefore share one file. */
const timeTagged = (state: ServerState, name: string): string => {
  const extension = extname(name)
  const stem = name.slice(0, name.length - extension.length).replace(/ \[\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d\]/g, "")
  return `${stem} [${new Date(state.now()).toISOString().slice(0, 19).replace("T", "_").replaceAll(":", "-")}]${extension}`
}

/** The test for the filters of a listing. */
const ofRom =
  (filter: { readonly rom_id: number | null; readonly platform_id: number | null }) =>
  ({ rom }: Asset): boolean =>
    (filter.rom_id ?? rom.id) === rom.id && (filter.platform_id ?? rom.platform.id) === rom.platform.id

const markSynced = (save: Asset, device: Device | undefined): void => {
  if (device) save.syncs.set(device.id, save.updatedAt)
}

const countOperation = (state: ServerState, sessionId: number | null): void => {
  const session = state.syncSessions.get(sessionId ?? 0)
  if (session) session.completed++
}

const download = ({ request }: Call, asset: Asset): Reply =>
  asset.lost
    ? json({ detail: "Save file not found on disk" }, 404)
    : backendFile(request, inMemory(asset.bytes, asset.updatedAt), asset.name)

const read = { scopes: ["assets.read"] }
const write = { scopes: ["assets.write"] }
const path = { id: Field.integer() }
const text = Field.optional(Field.string)
const number = Field.optional(Field.integer())
const off = Field.or(Field.boolean, false)

/** 5.4.1 keeps this many versions of a slot, whatever the client asks. */
const maxVersions = 50

const uploadSave = route(
  "POST /api/saves",
  {
    ...write,
    query: {
      rom_id: Field.integer(),
      emulator: text,
      slot: text,
      device_id: text,
      session_id: number,
      overwrite: off,
      autocleanup: off,
      autocleanup_limit: Field.or(Field.integer(), 10),
    },
    body: { saveFile: Field.file },
  },
  function* (
    { rom_id, emulator, slot, device_id, session_id, overwrite, autocleanup, autocleanup_limit, saveFile },
    call,
  ) {
    const { state } = call
    const content = yield* contentOf(saveFile)
    const device = yield* caller(call, device_id, "devices.write")
    const rom = yield* state.roms.require(rom_id)
    const name = slot ? timeTagged(state, sanitize(saveFile.name)) : sanitize(saveFile.name)
    const rivals = () =>
      state.saves
        .where((save) => save.rom === rom && (slot ? save.slot === slot : save.name === name))
        .sort(newestFirst)

    const [latest] = rivals()
    const synced = device && latest?.syncs.get(device.id)
    if (device && latest && !overwrite && synced !== latest.updatedAt) {
      if (slot) return yield* refuse(409, "Slot has a newer save since your last sync")
      if (synced !== undefined) return yield* refuse(409, "Save has been updated since your last sync")
    }

    // Content that the slot has ever held is not stored again: the old save is returned, with its old time.
    const twin = slot && !overwrite ? rivals().find(({ hash }) => hash === content.hash) : undefined
    if (twin) {
      // RomM removes the file that it has just written, even if that was the file of an existing save.
      for (const save of rivals()) if (save.name === name) save.lost = true
      return json(assetView(state, twin, device))
    }

    const save = store(state, { kind: "saves", rom, name, slot, emulator, origin: device?.id ?? null, ...content })
    markSynced(save, device)
    countOperation(state, session_id)
    const kept = Math.min(
      autocleanup ? Math.max(1, autocleanup_limit) : Infinity,
      state.since54(maxVersions) ?? Infinity,
    )
    if (slot) for (const old of rivals().slice(kept)) removeAsset(state, old)
    return json(assetView(state, save, device))
  },
)

/** Saves and save states, which are kept in memory. */
export const assetRoutes: ReadonlyArray<Route> = [
  ...(["saves", "states"] as const).flatMap((kind) => [
    route(`GET /api/${kind}/identifiers`, read, (_, { state }) => json([...state[kind].keys()])),

    route(
      `POST /api/${kind}/delete`,
      { ...write, body: { [kind]: Field.list(Field.integer()) } },
      function* ({ [kind]: ids = [] }, { state }) {
        for (const id of ids) removeAsset(state, yield* state[kind].require(id))
        return json(ids)
      },
    ),
  ]),

  uploadSave,

  route(
    "GET /api/saves",
    { ...read, query: { rom_id: number, platform_id: number, device_id: text, slot: text } },
    function* (query, call) {
      const device = yield* caller(call, query.device_id, "devices.read")
      const saves = call.state.saves
        .where(ofRom(query))
        .filter(({ slot }) => query.slot === null || slot === query.slot)
      return json(saves.map((save) => assetView(call.state, save, device)))
    },
  ),

  route("GET /api/saves/summary", { ...read, query: { rom_id: Field.integer() } }, ({ rom_id }, { state }) => {
    const saves = state.saves.where(({ rom }) => rom.id === rom_id).sort(newestFirst)
    const slots = Object.values(Arr.groupBy(saves, ({ slot }) => JSON.stringify(slot)))
    return json({
      total_count: saves.length,
      slots: slots.map((group) => ({ slot: group[0].slot, count: group.length, latest: assetView(state, group[0]) })),
    })
  }),

  route("GET /api/saves/{id}", { ...read, path, query: { device_id: text } }, ({ id, device_id }, call) =>
    Effect.zipWith(caller(call, device_id, "devices.read"), call.state.saves.require(id), (device, save) =>
      json(assetView(call.state, save, device)),
    ),
  ),

  route(
    "PUT /api/saves/{id}",
    { ...write, path, query: { device_id: text }, body: { saveFile: Field.optional(Field.file) } },
    function* ({ id, device_id, saveFile }, call) {
      const device = yield* caller(call, device_id, "devices.write")
      const save = yield* call.state.saves.require(id)
      if (saveFile) Object.assign(save, yield* contentOf(saveFile), { updatedAt: call.state.stamp() })
      markSynced(save, device)
      return json(assetView(call.state, save, device))
    },
  ),

  route(
    "GET /api/saves/{id}/content",
    { ...read, path, query: { device_id: text, session_id: number, optimistic: Field.or(Field.boolean, true) } },
    ({ id, device_id, session_id, optimistic }, call) =>
      Effect.zipWith(caller(call, device_id, "devices.read"), call.state.saves.require(id), (device, save) => {
        if (optimistic && !save.lost) markSynced(save, device)
        countOperation(call.state, session_id)
        return download(call, save)
      }),
  ),

  route(
    "POST /api/saves/{id}/downloaded",
    { scopes: ["devices.write"], path, body: { device_id: Field.string } },
    ({ id, device_id }, { state }) =>
      Effect.zipWith(state.saves.require(id), state.devices.require(device_id), (save, device) => {
        markSynced(save, device)
        return json(assetView(state, save, device))
      }),
  ),

  route(
    "POST /api/states",
    { ...write, query: { rom_id: Field.integer(), emulator: text }, body: { stateFile: Field.file } },
    function* ({ rom_id, emulator, stateFile }, { state }) {
      const rom = yield* state.roms.require(rom_id)
      const file = { name: sanitize(stateFile.name), ...(yield* contentOf(stateFile)) }
      return json(assetView(state, store(state, { kind: "states", rom, slot: null, origin: null, emulator, ...file })))
    },
  ),

  route("GET /api/states", { ...read, query: { rom_id: number, platform_id: number } }, (query, { state }) =>
    json(state.states.where(ofRom(query)).map((asset) => assetView(state, asset))),
  ),

  route("GET /api/states/{id}", { ...read, path }, ({ id }, { state }) =>
    Effect.map(state.states.require(id), (asset) => json(assetView(state, asset))),
  ),

  route("GET /api/states/{id}/content", { ...read, path, since: "5.2.0" }, ({ id }, call) =>
    Effect.map(call.state.states.require(id), (asset) => download(call, asset)),
  ),

  route("GET /api/raw/assets/{path}", { ...read, only: "4.9.2", path: { path: Field.string } }, ({ path }, call) => {
    const assets = [...call.state.saves.values(), ...call.state.states.values()]
    const asset = assets.find((asset) => `${folderOf(asset)}/${asset.name}` === path)
    return asset ? download(call, asset) : refuse(404, "Asset not found")
  }),
]
