import { basename, join } from "node:path"
import { crc32 } from "node:zlib"
import * as Effect from "effect/Effect"
import * as Struct from "effect/Struct"
import * as Costs from "../costs.js"
import * as Field from "../http/fields.js"
import { nginxFile, quote } from "../http/files.js"
import { found, type Reply, refuse } from "../http/message.js"
import { type Call, type Route, route } from "../http/route.js"
import { pathOf, type Rom, type RomFile } from "../library/records.js"
import { filterFields, select } from "../library/select.js"
import { type ZipEntry, zipReply } from "../library/zips.js"
import type { ServerState } from "../serverState.js"

const fileReply = ({ state, request }: Call, file: RomFile): Effect.Effect<Reply> =>
  Effect.map(nginxFile(request, join(state.library, file.path), basename(file.path)), (reply) => ({
    ...reply,
    cost: Costs.content(file.rom.files.length),
  }))

const idsIn = (list: string): ReadonlyArray<number> =>
  list
    .split(",")
    .filter((id) => id.trim())
    .map(Number)

/** A ROM's files, with a playlist of its cue sheets (or else of everything) unless it has its own. */
const romEntries = (
  rom: Rom,
  files: ReadonlyArray<RomFile>,
  name: string,
  hidden: boolean,
): ReadonlyArray<ZipEntry> => {
  const entries = files.map((file) => ({
    name: (hidden ? ".hidden/" : "") + file.path.slice(pathOf(rom).length + 1),
    content: file,
  }))
  if (rom.files.some(({ path }) => /\.m3u$/i.test(path))) return entries
  const sheets = entries.filter(({ name }) => /\.cue$/i.test(name))
  return [
    ...entries,
    { name: `${name}.m3u`, content: (sheets.length > 0 ? sheets : entries).map(({ name }) => name).join("\n") },
  ]
}

/** The text whose checksum is in the name of a bulk zip. */
const summaryOf = ({ version }: ServerState, files: ReadonlyArray<RomFile>): string => {
  if (version !== "4.9.2") return files.map(({ path, size }) => `${path}:${size}`).join("\n")
  const lines = files.map(({ path, size }) => `- ${size} /library/${path.split("/").map(quote).join("/")} ${path}`)
  return Buffer.from(lines.join("\n")).toString("base64")
}

function* bulk(call: Call, roms: ReadonlyArray<Rom>, name: string | null): Effect.fn.Return<Reply, Reply> {
  if (roms.length === 0) return yield* refuse(404, "No ROMs found with the provided IDs")
  const files = roms.flatMap((rom) => rom.files)
  const checksum = crc32(summaryOf(call.state, files)).toString(16).padStart(8, "0")
  const entries = files.map((file) => ({ name: file.path, content: file }))
  const reply = yield* zipReply(call, name ?? `${roms.length} ROMs (${checksum}).zip`, entries)
  return { ...reply, cost: Costs.bulkZip(roms.length, files.length) }
}

const byIds = (call: Call, list: string, name: string | null) => {
  const ids = idsIn(list)
  if (!ids.every(Number.isInteger)) return refuse(400, "Invalid ROM ID format. Must be comma-separated integers.")
  const roms = call.state.roms.where(({ id }) => ids.includes(id))
  return bulk(call, roms, name)
}

const filename = Field.optional(Field.string)
const scopes = ["roms.read"]
const path = { id: Field.id, file_name: Field.string }

/** ROM downloads. The file name in a request's path is not used to find the file. */
export const contentRoutes: ReadonlyArray<Route> = [
  route(
    "GET /api/roms/download",
    { scopes, only: "4.9.2", query: { rom_ids: Field.string, filename } },
    (query, call) => byIds(call, query.rom_ids, query.filename),
  ),

  route(
    "GET /api/roms/download",
    {
      scopes,
      since: "5.2.0",
      query: {
        rom_ids: Field.optional(Field.string),
        filename,
        platform_id: Field.optional(Field.integer()),
        ...Struct.pick(filterFields, "collection_id", "smart_collection_id", "virtual_collection_id"),
      },
    },
    ({ rom_ids, filename, platform_id, ...collections }, call) => {
      if (platform_id || Object.values(collections).some(Boolean)) {
        const roms = select(call.state, { ...collections, platform_ids: platform_id ? [platform_id] : null })
        return bulk(call, roms, filename)
      }
      return rom_ids
        ? byIds(call, rom_ids, filename)
        : refuse(400, "No ROM IDs or platform/collection selector provided")
    },
  ),

  route("GET /api/roms/{id}/files/content/{file_name}", { scopes, path }, ({ id }, call) =>
    Effect.flatMap(call.state.files.require(id), (file) => fileReply(call, file)),
  ),

  ...["GET", "HEAD"].map((method) =>
    route(
      `${method} /api/roms/{id}/content/{file_name}`,
      { scopes, path, query: { file_ids: Field.optional(Field.string) } },
      function* ({ id, file_name, file_ids }, call) {
        const rom = yield* call.state.roms.require(id)
        const files = file_ids ? rom.files.filter((file) => idsIn(file_ids).includes(file.id)) : rom.files
        const first = yield* found(files[0], `No files found for ROM ${id}`)
        if (files.length === 1) return yield* fileReply(call, first)
        const hidden = call.request.query.get("hidden_folder") === "true"
        const reply = yield* zipReply(call, `${file_name}.zip`, romEntries(rom, files, file_name, hidden))
        return { ...reply, cost: Costs.romZip(rom.files.length, files.length) }
      },
    ),
  ),
]
