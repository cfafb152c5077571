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
import type * as Collections from "#client/generated/Collections"
import type * as Firmware from "#client/generated/Firmware"
import type * as Platforms from "#client/generated/Platforms"
import type * as Roms from "#client/generated/Roms"
import type * as Saves from "#client/generated/Saves"
import type * as States from "#client/generated/States"
import type * as Users from "#client/generated/Users"
import { fileFields, times } from "./internal/fixtures/common.js"
import { makePage, makeRom, makeRomFile } from "./internal/fixtures/roms.js"

/** Some fields of a ROM. `metadatum` and `rom_user` may be partial too. */
export type RomOverrides<Rom extends Roms.Rom = Roms.Rom> = Partial<Omit<Rom, "metadatum" | "rom_user">> & {
  readonly metadatum?: Partial<Roms.Rom["metadatum"]>
  readonly rom_user?: Partial<Roms.UserData>
}

/** A ROM as lists give it: by default a Game Boy game of one file, without hashes, metadata or artwork. */
export const rom: (overrides?: RomOverrides) => Roms.Rom = makeRom

/** A ROM as `Roms.get` gives it. */
export const detailedRom = (overrides: RomOverrides<Roms.DetailedRom> = {}): Roms.DetailedRom => ({
  user_saves: [],
  user_states: [],
  user_screenshots: [],
  user_collections: [],
  all_user_notes: [],
  ...makeRom(overrides),
})

/** One of a ROM's `files`. */
export const romFile: (overrides?: Partial<Roms.RomFile>) => Roms.RomFile = makeRomFile

/** What `Roms.list` gives of these ROMs for an input's `offset` and `limit`. By default, all of them. */
export const page: (roms: ReadonlyArray<Roms.Rom>, input?: Pick<Roms.ListInput, "limit" | "offset">) => Roms.Page =
  makePage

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
