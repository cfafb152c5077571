// ROMs with metadata from four providers, files and siblings: about 5 kB of JSON each, as in a well-matched library.
import { createHash } from "node:crypto"

const hex = (seed, length) => createHash("sha256").update(String(seed)).digest("hex").slice(0, length)
const words = "Silent Iron Crimson Frozen Twilight Odyssey Hunters Throne Strike Saga Racer Quest Night".split(" ")
const title = (seed) => [1, 3, 7].map((step) => words[(seed * step + step) % words.length]).join(" ")
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))
const fill = (names, value) => Object.fromEntries(names.split(" ").map((name) => [name, value]))
const image = (seed) => `https://images.example.com/upload/t_cover_big/${hex(seed, 12)}.jpg`

const makeRom = (n) => {
  const name = title(n)
  const at = new Date(1.7e12 + n * 86_399_123).toISOString().replace("Z", "990+00:00")
  const dates = { created_at: at, updated_at: at }
  const hashes = { crc_hash: hex(n, 8), md5_hash: hex(n, 32), sha1_hash: hex(n, 40), ra_hash: null }
  const fs_name = `${name} (Japan).bin`
  const facts = { genres: [title(n + 1)], companies: [title(n + 2), title(n + 3)], first_release_date: 9e8 + n }
  const more = { ...facts, franchises: [], game_modes: ["Single player"], player_count: "1" }
  const related = (k) => ({ id: n + k, name: title(n + k), slug: hex(k, 20), type: "similar", cover_url: image(n + k) })
  return {
    ...fill(
      "sgdb_id moby_id ra_id hasheous_id tgdb_id flashpoint_id gamelist_id libretro_id path_video revision",
      null,
    ),
    ...fill("igdb_id ss_id launchbox_id hltb_id platform_id", 1000 + n),
    ...fill("platform_slug platform_fs_slug platform_display_name", "psx"),
    ...fill("name name_sort_key slug fs_name_no_tags fs_name_no_ext", name),
    ...fill("platform_custom_name path_cover_small path_cover_large url_cover path_manual url_manual", ""),
    ...fill("has_manual has_soundtrack has_notes is_identifying is_unidentified missing_from_fs", false),
    ...fill("has_nested_single_file has_multiple_files", false),
    ...fill("is_identified has_simple_single_file", true),
    ...fill("moby_metadata hasheous_metadata flashpoint_metadata gamelist_metadata manual_metadata", {}),
    ...hashes,
    ...dates,
    fs_name,
    fs_extension: "bin",
    fs_path: "roms/psx",
    fs_size_bytes: 6e8 + n,
    full_path: `roms/psx/${fs_name}`,
    summary: times(6 + (n % 12), (k) => title(n + k)).join(", "),
    alternative_names: [title(n + 4)],
    youtube_video_id: hex(n, 12),
    regions: ["Japan"],
    languages: ["en", "ja"],
    tags: [],
    merged_screenshots: [],
    merged_ra_metadata: {},
    screenshot_path: null,
    metadatum: { ...more, rom_id: n, collections: [], age_ratings: ["12"], average_rating: 61.45 },
    igdb_metadata: {
      ...more,
      ...fill("collections platforms multiplayer_modes expansions dlcs remasters remakes expanded_games ports", []),
      total_rating: "46.35",
      age_ratings: [{ rating: "12", category: "PEGI", rating_cover_url: "" }],
      similar_games: times(n % 10, related),
    },
    ss_metadata: { ...more, box2d_url: image(n), screenshot_url: image(-n), ss_score: "4.6" },
    launchbox_metadata: {
      ...facts,
      max_players: 1,
      community_rating: 4.6,
      images: times(n % 5, (k) => ({ url: image(n * k), type: "Box - Front", region: "Japan" })),
    },
    hltb_metadata: fill("main_story main_story_count completionist all_styles release_year review_score", n),
    rom_user: {
      ...fill("id user_id rom_id rating difficulty completion", 0),
      ...fill("is_main_sibling backlogged now_playing hidden", false),
      ...fill("last_played status", null),
      ...dates,
    },
    files: times(n % 7 === 0 ? 3 : 1, (k) => ({
      ...fill("chd_sha1_hash archive_members track_meta", null),
      ...hashes,
      ...dates,
      id: n * 3 + k,
      rom_id: n,
      file_name: fs_name,
      file_path: "roms/psx",
      file_size_bytes: 2e8 + n,
      full_path: `roms/psx/${fs_name}`,
      is_top_level: true,
      last_modified: at,
      category: "game",
    })),
    sibling_roms: times(n % 3, (k) => ({
      ...fill("name fs_name_no_tags fs_name_no_ext sort_comparator", name),
      id: n + k,
      is_main_sibling: false,
    })),
  }
}

const variants = times(200, (n) => JSON.stringify(makeRom(n)).slice(1))
const filters =
  "genres franchises collections companies game_modes age_ratings player_counts regions languages platforms"
const rest = JSON.stringify({ total: null, char_index: {}, rom_id_index: [], filter_values: fill(filters, []) }).slice(
  1,
)

/** The JSON of one page of a library of `size` ROMs. */
export const pageText = (size, offset, limit) => {
  const count = Math.max(0, Math.min(limit, size - offset))
  const items = times(count, (k) => `{"id":${offset + k + 1},${variants[(offset + k) % variants.length]}`)
  return `{"items":[${items}],"limit":${limit},"offset":${offset},${rest}`
}
