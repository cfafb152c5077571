/**
 * Complete models for tests, from the few fields that a test cares about. Fields that follow from others, such as a
 * ROM's `full_path` and `files`, are derived from the overrides. Nothing is random.
 *
 * @example
 * import { Fixtures } from "romm-effect/testing"
 *
 * const rom = Fixtures.rom({ id: 7, fs_name: "Lantern Moth (USA).gb", regions: ["USA"] })
 * const page = Fixtures.page([rom, Fixtures.rom({ id: 8, metadatum: { genres: ["Puzzle"] } })])
 */
import * as DateTime from "effect/DateTime"
import * as Struct from "effect/Struct"
import type * as Collections from "#client/generated/Collections"
import type * as Firmware from "#client/generated/Firmware"
import type * as Platforms from "#client/generated/Platforms"
import type * as Roms from "#client/generated/Roms"
import type * as Saves from "#client/generated/Saves"
import type * as States from "#client/generated/States"
import type * as Users from "#client/generated/Users"
import { fileNameView, nameParts } from "./internal/library/names.js"
import { unplayed } from "./internal/library/records.js"

const moment = DateTime.unsafeMake("2025-01-01T00:00:00Z")

const times = { created_at: moment, updated_at: moment }

const noHashes = { crc_hash: "", md5_hash: "", sha1_hash: "", ra_hash: "" }

const noFacets = { genres: [], franchises: [], collections: [], companies: [], game_modes: [], age_ratings: [] }

const unmatched = {
  igdb_id: null,
  sgdb_id: null,
  moby_id: null,
  ss_id: null,
  ra_id: null,
  launchbox_id: null,
  hasheous_id: null,
  tgdb_id: null,
  flashpoint_id: null,
  hltb_id: null,
  gamelist_id: null,
  libretro_id: null,
  igdb_metadata: null,
  moby_metadata: null,
  ss_metadata: null,
  launchbox_metadata: null,
  hasheous_metadata: null,
  flashpoint_metadata: null,
  hltb_metadata: null,
  gamelist_metadata: null,
  manual_metadata: null,
  merged_ra_metadata: null,
  slug: null,
  summary: null,
  alternative_names: [],
  is_unidentified: true,
  is_identified: false,
}

const noArtwork = {
  path_cover_small: "",
  path_cover_large: "",
  url_cover: "",
  has_manual: false,
  path_manual: null,
  url_manual: "",
  path_video: null,
  youtube_video_id: null,
  merged_screenshots: [],
}

/** Some fields of a ROM. `metadatum` and `rom_user` may be partial too. */
export type RomOverrides<Rom extends Roms.Rom = Roms.Rom> = Partial<Omit<Rom, "metadatum" | "rom_user">> & {
  readonly metadatum?: Partial<Roms.Rom["metadatum"]>
  readonly rom_user?: Partial<Roms.UserData>
}

/** A ROM as lists give it: by default a Game Boy game of one file, without hashes, metadata or artwork. */
export const rom: (overrides?: RomOverrides) => Roms.Rom = ({ metadatum, rom_user, ...overrides } = {}) => {
  const slug = overrides.platform_fs_slug ?? overrides.platform_slug ?? "gb"
  const { id = 1, fs_name = `${overrides.name ?? `Game ${id}`}.gb`, fs_path = `roms/${slug}` } = overrides
  const hashes = { ...noHashes, ...Struct.pick(overrides, "crc_hash", "md5_hash", "sha1_hash", "ra_hash") }
  const file = { id, rom_id: id, file_name: fs_name, file_path: fs_path, ...hashes }
  const { files = [romFile({ ...file, file_size_bytes: overrides.fs_size_bytes ?? 1024 })] } = overrides
  const { extension, noExtension, noTags } = nameParts(fs_name)
  const full_path = `${fs_path}/${fs_name}`
  const isFolder = files.some((file) => file.full_path !== full_path)
  return {
    id,
    platform_id: 1,
    platform_slug: slug,
    platform_fs_slug: slug,
    platform_custom_name: "",
    platform_display_name: slug === "gb" ? "Game Boy" : slug,
    name: noTags,
    fs_name,
    fs_name_no_tags: noTags,
    fs_name_no_ext: noExtension,
    fs_extension: extension,
    fs_path,
    fs_size_bytes: files.reduce((sum, file) => sum + file.file_size_bytes, 0),
    full_path,
    files,
    has_simple_single_file: !isFolder,
    has_nested_single_file: isFolder && files.length === 1,
    has_multiple_files: files.length > 1,
    missing_from_fs: false,
    revision: "",
    regions: [],
    languages: [],
    tags: [],
    has_notes: false,
    sibling_roms: [],
    metadatum: {
      rom_id: id,
      ...noFacets,
      player_count: "1",
      first_release_date: null,
      average_rating: null,
      ...metadatum,
    },
    rom_user: { id, user_id: 1, rom_id: id, ...unplayed, ...times, ...rom_user },
    ...hashes,
    ...unmatched,
    ...noArtwork,
    ...times,
    ...overrides,
  }
}

/** A ROM as `Roms.get` gives it. */
export const detailedRom = (overrides: RomOverrides<Roms.DetailedRom> = {}): Roms.DetailedRom => ({
  user_saves: [],
  user_states: [],
  user_screenshots: [],
  user_collections: [],
  all_user_notes: [],
  ...rom(overrides),
})

/** One of a ROM's `files`. */
export const romFile = (overrides: Partial<Roms.RomFile> = {}): Roms.RomFile => {
  const { file_name = "Game 1.gb", file_path = "roms/gb" } = overrides
  return {
    id: 1,
    rom_id: 1,
    file_name,
    file_path,
    file_size_bytes: 1024,
    full_path: `${file_path}/${file_name}`,
    is_top_level: true,
    last_modified: times.updated_at,
    ...noHashes,
    chd_sha1_hash: "",
    archive_members: null,
    category: null,
    ...times,
    ...overrides,
  }
}

/** What `Roms.list` gives of these ROMs for an input's `offset` and `limit`. By default, all of them. */
export const page = (
  roms: ReadonlyArray<Roms.Rom>,
  input: Pick<Roms.ListInput, "limit" | "offset"> = {},
): Roms.Page => {
  const { limit = roms.length, offset = 0 } = input
  return {
    items: roms.slice(offset, offset + limit),
    total: roms.length,
    limit,
    offset,
    char_index: {},
    rom_id_index: roms.map(({ id }) => id),
    filter_values: { ...noFacets, player_counts: [], regions: [], languages: [], platforms: [] },
  }
}

/** A platform: by default the Game Boy, which the default ROM is on. */
export const platform = (overrides: Partial<Platforms.Platform> = {}): Platforms.Platform => {
  const slug = overrides.slug ?? overrides.fs_slug ?? "gb"
  const name = overrides.name ?? (slug === "gb" ? "Game Boy" : slug)
  return {
    id: 1,
    slug,
    fs_slug: slug,
    name,
    display_name: overrides.custom_name || name,
    rom_count: 0,
    firmware_count: overrides.firmware?.length ?? 0,
    fs_size_bytes: 0,
    igdb_slug: null,
    moby_slug: null,
    hltb_slug: null,
    libretro_slug: null,
    is_identified: true,
    is_unidentified: false,
    missing_from_fs: false,
    ...times,
    ...overrides,
  }
}

/** A regular collection of the default user. */
export const collection = (overrides: Partial<Collections.Collection> = {}): Collections.Collection => ({
  id: 1,
  name: "Collection",
  description: "",
  rom_ids: [],
  rom_count: overrides.rom_ids?.length ?? 0,
  path_cover_small: null,
  path_cover_large: null,
  path_covers_small: [],
  path_covers_large: [],
  url_cover: "",
  is_public: false,
  is_favorite: false,
  is_virtual: false,
  is_smart: false,
  user_id: 1,
  owner_username: "player",
  ...times,
  ...overrides,
})

/** What firmware, saves and states have alike. */
const fileFields = ({ file_name, file_path }: Pick<Firmware.Firmware, "file_name" | "file_path">) => ({
  id: 1,
  ...fileNameView(file_path, file_name),
  file_size_bytes: 1024,
  missing_from_fs: false,
  ...times,
})

/** A firmware file, without hashes. */
export const firmware = (overrides: Partial<Firmware.Firmware> = {}): Firmware.Firmware => ({
  ...fileFields({ file_name: "boot.bin", file_path: "bios/gb", ...overrides }),
  is_verified: false,
  crc_hash: "",
  md5_hash: "",
  sha1_hash: "",
  ...overrides,
})

const asset = (kind: "saves" | "states", file_name: string, overrides: Partial<States.State>): States.State => ({
  ...fileFields({ file_name, file_path: `users/1/${kind}/gb/${overrides.rom_id ?? 1}`, ...overrides }),
  rom_id: 1,
  user_id: 1,
  download_path: `/api/${kind}/${overrides.id ?? 1}/content`,
  emulator: null,
  screenshot: null,
  ...overrides,
})

/** A save of the default ROM. */
export const save = (overrides: Partial<Saves.Save> = {}): Saves.Save => ({
  slot: null,
  content_hash: null,
  ...asset("saves", "Game 1.srm", overrides),
})

/** A save state of the default ROM. */
export const state = (overrides: Partial<States.State> = {}): States.State => asset("states", "Game 1.state", overrides)

/** A user: by default an administrator. */
export const user = (overrides: Partial<Users.User> = {}): Users.User => ({
  id: 1,
  username: "player",
  email: null,
  enabled: true,
  role: "admin",
  oauth_scopes: [],
  avatar_path: "",
  last_login: null,
  last_active: null,
  ...times,
  ...overrides,
})
