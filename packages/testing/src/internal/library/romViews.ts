/** ROMs as JSON. */
import { basename, dirname } from "node:path/posix"
import * as Arr from "effect/Array"
import { account } from "../accounts.js"
import { type Asset, assetView, newestFirst } from "../saves.js"
import { type ServerState, type Table, timestamp, timesView } from "../serverState.js"
import { coverLink, manualLink, screenshotLinks } from "./artwork.js"
import { isPhysical, isTopLevel, pathOf, type Rom, type RomFile, sizeOf, unplayed } from "./records.js"
import { smartMembers } from "./select.js"

const categories = "game dlc hack manual patch update mod demo translation prototype cheat soundtrack screenshot".split(
  " ",
)

const categoryOf = (state: ServerState, file: RomFile): string | null => {
  const folders = dirname(file.path).toLowerCase().split("/")
  const named = categories.find((category) => folders.includes(category) || folders.includes(`${category}s`))
  return named ?? (state.version !== "4.9.2" && isTopLevel(file) ? "game" : null)
}

/** One entry of `files`. */
export const fileView = (state: ServerState, file: RomFile): object => ({
  id: file.id,
  rom_id: file.rom.id,
  file_name: basename(file.path),
  file_path: dirname(file.path),
  file_size_bytes: file.size,
  full_path: file.path,
  is_top_level: state.since5(isTopLevel(file)),
  created_at: timestamp(file.createdAt),
  updated_at: timestamp(file.updatedAt),
  // 5.4.1 may lack any file's time, so a client meets both cases.
  last_modified: state.since54(file.id % 2 === 1) ? null : timestamp(file.modified),
  crc_hash: file.hashes.crc_hash,
  md5_hash: file.hashes.md5_hash,
  sha1_hash: file.hashes.sha1_hash,
  ra_hash: null,
  chd_sha1_hash: file.hashes.chd_sha1_hash,
  archive_members: state.since5(file.hashes.archive_members) ?? null,
  category: categoryOf(state, file),
  track_meta: state.since5(null),
})

const siblingsView = (state: ServerState, rom: Rom): ReadonlyArray<object> => {
  if (rom.metadata.igdb_id === undefined) return []
  const game = ({ platform, metadata }: Rom) => `${platform.id} ${metadata.igdb_id}`
  const games = state.memo("siblings", () => Arr.groupBy(state.roms.values(), game))
  return (games[game(rom)] ?? [])
    .filter((other) => other !== rom)
    .map((other) => ({
      id: other.id,
      name: other.title,
      fs_name_no_tags: other.noTags,
      fs_name_no_ext: other.noExtension,
      is_main_sibling: state.since5(false),
      sort_comparator: other.title.toLowerCase().replace(/^(the|an?)\s+/, ""),
    }))
}

export const propsView = (state: ServerState, rom: Rom): object => ({
  id: -1,
  user_id: -1,
  rom_id: -1,
  ...timesView(rom),
  ...unplayed,
  pinned_media: state.since54(null),
  ...rom.props,
})

const unknownTo54 = Object.fromEntries(
  `demozoo_id pouet_id csdb_id steam_id demozoo_metadata pouet_metadata csdb_metadata steam_metadata title_id save_target
  save_target_layout upc`
    .split(/\s+/)
    .map((name) => [name, null]),
)

const fieldsOf54 = (rom: Rom): object => ({
  ...unknownTo54,
  launchbox_metadata: { first_release_date: null, video_path: null },
  is_easyrpg_game: false,
  is_physical: isPhysical(rom),
  has_file_on_disk: !isPhysical(rom) && !rom.missing,
})

/** A ROM as lists show it. It is one flat literal because a listing builds a great many. */
export const romView = (state: ServerState, rom: Rom, withFiles: boolean): Record<string, unknown> => {
  const { platform, metadata, hashes } = rom
  const isFolder = rom.files[0]?.path !== pathOf(rom)
  const topLevel = rom.files.filter(isTopLevel).length
  const { created_at, updated_at } = timesView(rom)
  return {
    id: rom.id,
    igdb_id: metadata.igdb_id ?? null,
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
    platform_id: platform.id,
    platform_slug: platform.slug,
    platform_fs_slug: platform.slug,
    platform_custom_name: "",
    platform_display_name: platform.name,
    fs_name: rom.fsName,
    fs_name_no_tags: rom.noTags,
    fs_name_no_ext: rom.noExtension,
    fs_extension: rom.extension,
    fs_path: rom.fsPath,
    fs_size_bytes: sizeOf(rom),
    name: rom.title,
    name_sort_key: state.since5(rom.sortKey),
    slug: null,
    summary: null,
    alternative_names: [],
    youtube_video_id: null,
    metadatum: {
      rom_id: rom.id,
      genres: metadata.genres ?? [],
      franchises: metadata.franchises ?? [],
      collections: [],
      companies: [],
      publishers: state.since54([]),
      developers: state.since54([]),
      game_modes: [],
      age_ratings: [],
      player_count: "1",
      first_release_date: null,
      average_rating: null,
    },
    igdb_metadata: {},
    moby_metadata: {},
    ss_metadata: {},
    launchbox_metadata: {},
    hasheous_metadata: {},
    flashpoint_metadata: {},
    hltb_metadata: {},
    gamelist_metadata: {},
    manual_metadata: {},
    path_cover_small: coverLink(rom, "small"),
    path_cover_large: coverLink(rom, "big"),
    url_cover: "",
    has_manual: rom.artwork?.manual !== undefined,
    has_soundtrack: state.since5(false),
    path_manual: manualLink(rom),
    url_manual: "",
    path_video: null,
    is_identifying: false,
    is_unidentified: metadata.igdb_id === undefined,
    is_identified: metadata.igdb_id !== undefined,
    revision: rom.revision,
    regions: rom.regions,
    languages: rom.languages,
    tags: rom.tags,
    crc_hash: hashes.crc_hash,
    md5_hash: hashes.md5_hash,
    sha1_hash: hashes.sha1_hash,
    ra_hash: "",
    has_simple_single_file: !isFolder,
    has_nested_single_file: isFolder && topLevel === 1,
    has_multiple_files: topLevel > 1,
    full_path: pathOf(rom),
    created_at,
    updated_at,
    missing_from_fs: rom.missing,
    has_notes: false,
    rom_user: propsView(state, rom),
    merged_screenshots: screenshotLinks(rom),
    merged_ra_metadata: {},
    files: withFiles ? rom.files.map((file) => fileView(state, file)) : [],
    sibling_roms: siblingsView(state, rom),
    screenshot_path: state.since5(null),
    ...(state.version === "5.4.1" && fieldsOf54(rom)),
  }
}

/** A ROM by itself, with what the user keeps for it. */
export const detailedRomView = (state: ServerState, rom: Rom): object => {
  const assets = (table: Table<Asset>) =>
    table
      .where((asset) => asset.rom === rom)
      .sort(newestFirst)
      .map((asset) => assetView(state, asset))
  const owner = { username: account.username, user_avatar_path: "", user_updated_at: timestamp(state.startedAt) }
  const [saves, states] = [assets(state.saves), assets(state.states)]
  const collections = [
    ...state.collections.where(({ romIds }) => romIds.has(rom.id)),
    ...(state.since5(state.smartCollections.all()) ?? []).filter(({ id }) => smartMembers(state, id).has(rom.id)),
  ]
  return {
    ...romView(state, rom, true),
    screenshot_path: undefined,
    user_saves: saves,
    user_states: states,
    all_user_saves: state.since5(saves.map((save) => ({ ...save, ...owner }))),
    all_user_states: state.since5(states.map((asset) => ({ ...asset, ...owner }))),
    user_screenshots: [],
    all_user_screenshots: state.since5([]),
    user_collections: collections.map(({ id, name, filter }) => ({
      id,
      name,
      is_smart: state.since5(filter !== undefined),
    })),
    all_user_notes: [],
    download_formats: state.since54([]),
  }
}
