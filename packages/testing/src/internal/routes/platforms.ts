import { join } from "node:path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Order from "effect/Order"
import * as Field from "../http/fields.js"
import { backendFile, onDisk } from "../http/files.js"
import { found, json } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import { writeFiles } from "../library/folder.js"
import { fileNameView, sanitize } from "../library/names.js"
import { type Firmware, type Platform, sizeOf } from "../library/records.js"
import { scanFirmware } from "../library/scan.js"
import { type ServerState, timesView } from "../serverState.js"

const byName = Order.mapInput(Order.string, ({ name }: { readonly name: string }) => name)

const firmwareView = (state: ServerState, firmware: Firmware): object => ({
  id: firmware.id,
  platform_id: state.since54(firmware.platform.id),
  ...fileNameView(`bios/${firmware.platform.slug}`, firmware.name),
  file_size_bytes: firmware.size,
  is_verified: false,
  ...firmware.hashes,
  missing_from_fs: firmware.missing,
  ...timesView(firmware),
})

const firmwareOf = (state: ServerState, platformId: number | null): ReadonlyArray<object> =>
  state.firmware
    .where(({ platform }) => platformId === null || platform.id === platformId)
    .sort(byName)
    .map((firmware) => firmwareView(state, firmware))

/** What RomM takes from its catalogue of platforms, which the stand-in does not have. */
const uncatalogued = Object.fromEntries(
  `igdb_slug moby_slug hltb_slug libretro_slug igdb_id sgdb_id moby_id launchbox_id ss_id ra_id hasheous_id tgdb_id
  flashpoint_id category generation family_name family_slug url url_logo`
    .split(/\s+/)
    .map((name) => [name, null]),
)

const platformView = (state: ServerState, platform: Platform): object => {
  const byPlatform = state.memo("by platform", () => Arr.groupBy(state.roms.values(), (rom) => `${rom.platform.id}`))
  const roms = byPlatform[`${platform.id}`] ?? []
  const firmware = firmwareOf(state, platform.id)
  return {
    id: platform.id,
    slug: platform.slug,
    fs_slug: platform.slug,
    rom_count: roms.length,
    name: platform.name,
    custom_name: "",
    display_name: platform.name,
    ...(state.since5({ description: "" }) ?? { aspect_ratio: "2 / 3" }),
    ...state.since54({ abbreviation: "", alternative_names: [] }),
    ...uncatalogued,
    firmware,
    firmware_count: firmware.length,
    ...timesView(platform),
    fs_size_bytes: roms.reduce((sum, rom) => sum + sizeOf(rom), 0),
    is_unidentified: false,
    is_identified: true,
    missing_from_fs: platform.missing,
  }
}

const allPlatforms = (state: ServerState): ReadonlyArray<Platform> => state.platforms.all().sort(byName)

const platforms = { scopes: ["platforms.read"] }
const firmware = { scopes: ["firmware.read"] }
const path = { id: Field.id }

export const platformRoutes: ReadonlyArray<Route> = [
  route("GET /api/platforms", platforms, (_, { state }) =>
    json(allPlatforms(state).map((platform) => platformView(state, platform))),
  ),

  route("GET /api/platforms/identifiers", platforms, (_, { state }) => json(allPlatforms(state).map(({ id }) => id))),

  route("GET /api/platforms/{id}", { ...platforms, path }, ({ id }, { state }) =>
    Effect.map(state.platforms.require(id), (platform) => json(platformView(state, platform))),
  ),

  route(
    "GET /api/firmware",
    { ...firmware, query: { platform_id: Field.optional(Field.integer()) } },
    ({ platform_id }, { state }) => json(firmwareOf(state, platform_id)),
  ),

  route(
    "POST /api/firmware",
    { scopes: ["firmware.write"], query: { platform_id: Field.integer() }, body: { files: Field.list(Field.file) } },
    function* ({ platform_id, files }, { state }) {
      const platform = yield* state.platforms.require(platform_id)
      for (const file of files) {
        const bytes = new Uint8Array(yield* Effect.promise(() => file.arrayBuffer()))
        yield* Effect.orDie(writeFiles(state.library, { [`bios/${platform.slug}/${sanitize(file.name)}`]: bytes }))
      }
      yield* Effect.promise(() => scanFirmware(state, platform))
      return json({ uploaded: files.length, firmware: firmwareOf(state, platform.id) })
    },
  ),

  route("GET /api/firmware/identifiers", firmware, (_, { state }) => json([...state.firmware.keys()])),

  route("GET /api/firmware/{id}", { ...firmware, path }, ({ id }, { state }) =>
    Effect.map(state.firmware.require(id), (firmware) => json(firmwareView(state, firmware))),
  ),

  ...["GET", "HEAD"].map((method) =>
    route(
      `${method} /api/firmware/{id}/content/{file_name}`,
      { ...firmware, path },
      function* ({ id }, { state, request }) {
        const { platform, name } = yield* state.firmware.require(id)
        const content = yield* onDisk(join(state.library, "bios", platform.slug, name))
        return backendFile(request, yield* found(content, `Firmware file ${name} not found`), name)
      },
    ),
  ),
]
