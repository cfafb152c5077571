import { createReadStream, statSync } from "node:fs"
import { basename, join } from "node:path"
import { dirname } from "node:path/posix"
import * as Effect from "effect/Effect"
import * as Order from "effect/Order"
import type { ScanReport } from "../scanReport.js"
import { created, type ServerState } from "../serverState.js"
import { attempt, entries, isFolder, walk } from "./folder.js"
import { Digest, digest, hashFile, unhashed } from "./hashes.js"
import { nameParts, parseTags, sortKey } from "./names.js"
import { isPhysical, type Platform, pathOf, type Rom, type RomFile, removeRom, sizeOf } from "./records.js"

export interface ScanOptions {
  /** `complete` and `hashes` read known ROMs again, and `new_platforms` skips known platforms. */
  readonly type: string
  /** By default, every platform. */
  readonly slugs?: ReadonlyArray<string> | undefined
  /** Only these ROMs are read. */
  readonly romIds?: ReadonlyArray<number> | undefined
  readonly newFileIds?: boolean | undefined
  readonly report?: ScanReport
}

const platformNames: Readonly<Record<string, string>> = {
  dos: "DOS",
  gb: "Game Boy",
  gba: "Game Boy Advance",
  n64: "Nintendo 64",
  nes: "Nintendo Entertainment System",
  psx: "PlayStation",
  snes: "Super Nintendo Entertainment System",
  switch: "Nintendo Switch",
}

const neverHashed = new Set(
  "android ios linux mac ps3 ps4 ps5 series-x-s switch switch-2 wiiu win xbox360 xboxone".split(" "),
)

const platformAt = (state: ServerState, slug: string): Platform =>
  state.platforms.all().find((platform) => platform.slug === slug) ??
  state.platforms.insert({ slug, name: platformNames[slug] ?? slug, missing: false, ...created(state) })

const addRom = (state: ServerState, platform: Platform, path: string): Rom => {
  const fsName = path.slice(path.lastIndexOf("/") + 1)
  const parts = nameParts(fsName)
  const metadata = state.metadata[path] ?? {}
  const title = metadata.name ?? state.since5(parts.noTags) ?? fsName
  const named = { fsPath: dirname(path), fsName, title, sortKey: sortKey(title), ...parts, ...parseTags(fsName) }
  // Each `stamp()` adds a millisecond, so one per ROM would date a large library in the future.
  const times = { createdAt: state.now(), updatedAt: state.now() }
  return state.roms.insert({ platform, metadata, missing: false, files: [], hashes: unhashed, ...named, ...times })
}

/** Adds the ROM at a path such as `roms/gb/Game.gb`, without reading it. */
export const addRomAt = (state: ServerState, path: string): Rom =>
  addRom(state, platformAt(state, path.split("/")[1] ?? ""), path)

/** Adds a game that has no file. */
export const addPhysicalGame = (state: ServerState, slug: string, name: string): Rom =>
  addRomAt(state, `roms/${slug}/.physical/${name}`)

/** Whether each ROM below a folder is itself a folder, by path and in order. */
const romsIn = (state: ServerState, folder: string): ReadonlyArray<readonly [path: string, nested: boolean]> => {
  const { files, folders } = entries(join(state.library, folder))
  const nested = new Set(folders)
  return [...files, ...folders].sort().flatMap((name) => {
    const path = `${folder}/${name}`
    return nested.has(name) && state.subfolders.has(path) ? romsIn(state, path) : [[path, nested.has(name)]]
  })
}

const byName = Order.mapInput(Order.string, (file: RomFile) => basename(file.path))

/** A scan that reads a ROM dates it anew only if one of these changes. The names of its files are not among them. */
const comparedColumns = (state: ServerState, rom: Rom): string =>
  JSON.stringify([rom.hashes.sha1_hash, sizeOf(rom), state.since5(rom.files.map(({ modified }) => modified).sort())])

const readRom = async (state: ServerState, rom: Rom, nested: boolean, newFileIds: boolean): Promise<void> => {
  const root = pathOf(rom)
  const hashed = state.hashes && !neverHashed.has(rom.platform.slug)
  const whole = nested ? new Digest() : undefined
  const read = []
  for (const path of nested ? walk(state.library, root) : [root]) {
    const absolute = join(state.library, path)
    const { size, mtimeMs: modified } = statSync(absolute)
    const counts = path.includes("/", root.length + 1) ? undefined : whole
    const hashes = hashed ? await hashFile({ path: absolute, size, alone: !nested }, counts) : unhashed
    read.push({ rom, path, size, modified, hashes, createdAt: rom.createdAt, updatedAt: state.now() })
  }
  const known = new Map(newFileIds ? [] : rom.files.map(({ path, id }) => [path, id]))
  for (const { id } of rom.files) state.files.delete(id)
  const files = read.map((file) => state.files.insert(file, known.get(file.path)))
  const before = comparedColumns(state, rom)
  rom.files = files.sort(byName)
  rom.hashes = whole?.finish() ?? files[0]?.hashes ?? unhashed
  if (comparedColumns(state, rom) !== before) rom.updatedAt = state.now()
}

const setMissing = (state: ServerState, rom: Rom, missing: boolean): void => {
  if (rom.missing !== missing) rom.updatedAt = state.now()
  rom.missing = missing
}

/** 5.4.1 takes a new ROM with the hash of one that has gone for that ROM, which so keeps its id under a new path. */
const adoptMoved = (state: ServerState, rom: Rom, gone: Set<Rom>): Rom | undefined => {
  const { sha1_hash } = rom.hashes
  const moved = state.since54(sha1_hash) ? [...gone].find(({ hashes }) => hashes.sha1_hash === sha1_hash) : undefined
  if (moved === undefined) return undefined
  gone.delete(moved)
  removeRom(state, rom)
  return Object.assign(moved, rom, { id: moved.id, files: moved.files })
}

/** Reads a platform's `bios` folder, and counts the files that are new. */
export const scanFirmware = async (state: ServerState, platform: Platform): Promise<{ all: number; new: number }> => {
  const folder = join(state.library, "bios", platform.slug)
  const { files } = entries(folder)
  const known = state.firmware.where((firmware) => firmware.platform === platform)
  for (const firmware of known) firmware.missing = !files.includes(firmware.name)
  const before = state.firmware.size
  for (const name of files) {
    const content = {
      size: statSync(join(folder, name)).size,
      hashes: await digest(createReadStream(join(folder, name))),
    }
    const firmware = known.find((firmware) => firmware.name === name)
    if (firmware) Object.assign(firmware, content)
    else state.firmware.insert({ platform, name, missing: false, ...content, ...created(state) })
  }
  return { all: files.length, new: state.firmware.size - before }
}

const scanPlatform = (
  state: ServerState,
  { slug, found }: { readonly slug: string; readonly found: ReturnType<typeof romsIn> },
  { type, romIds, newFileIds = false, report }: ScanOptions,
): Effect.Effect<void, Error> =>
  Effect.gen(function* () {
    const existing = state.platforms.all().find((platform) => platform.slug === slug)
    const platform = platformAt(state, slug)
    const firmware = yield* attempt(() => scanFirmware(state, platform))
    report?.count({ scanned_platforms: 1, new_platforms: existing ? 0 : 1, identified_platforms: 1 })
    report?.platform(platform, firmware)
    report?.count({ scanned_firmware: firmware.all, new_firmware: firmware.new })

    const scanned = state.roms.where((rom) => rom.platform === platform && !isPhysical(rom))
    const byPath = new Map(scanned.map((rom) => [pathOf(rom), rom]))
    const paths = new Set(found.map(([path]) => path))
    const gone = new Set(romIds ? [] : scanned.filter((rom) => !paths.has(pathOf(rom))))
    for (const [path, nested] of found) {
      const read = (rom: Rom) => Effect.uninterruptible(attempt(() => readRom(state, rom, nested, newFileIds)))
      const known = byPath.get(path)
      const added = known ?? addRom(state, platform, path)
      const reads = !known || romIds !== undefined || type === "complete" || type === "hashes"
      setMissing(state, added, false)
      if (!reads && state.version === "4.9.2") added.updatedAt = state.now()
      if (reads) yield* read(added)
      const moved = known ? undefined : adoptMoved(state, added, gone)
      if (moved) yield* read(moved)
      const rom = moved ?? added
      state.changed()
      if (!report) continue
      if (reads) report.rom(rom, true)
      if (reads && rom.metadata.lookupFails) continue
      const identified = rom.metadata.igdb_id !== undefined
      report.count({ scanned_roms: 1, new_roms: known || moved ? 0 : 1, identified_roms: Number(identified) })
      if (reads && (identified || type !== "hashes")) report.rom(rom, false)
      yield* report.pause
    }
    for (const rom of gone) setMissing(state, rom, true)
  })

/** Updates the tables from the folder. As in RomM, what has gone is marked missing, not removed. */
export const scan = (state: ServerState, options: ScanOptions): Effect.Effect<void, Error> =>
  Effect.gen(function* () {
    const roms = join(state.library, "roms")
    if (!isFolder(roms)) {
      return yield* Effect.fail(new Error(`${roms} is no folder. Lay it out as roms/<platform>/<game>.`))
    }
    const present = yield* attempt(() => entries(roms).folders)
    const known = state.platforms.all().map(({ slug }) => slug)
    const slugs = [...new Set([...present, ...known])]
      .filter((slug) => options.slugs?.includes(slug) ?? true)
      .filter((slug) => options.type !== "new_platforms" || !known.includes(slug))
    const named = options.romIds?.flatMap((id) => state.roms.get(id) ?? []).map(pathOf)
    const foundIn = (slug: string) => romsIn(state, `roms/${slug}`).filter(([path]) => named?.includes(path) ?? true)
    const all = yield* attempt(() => slugs.toSorted().map((slug) => ({ slug, found: foundIn(slug) })))
    const listed = all.filter(({ found }) => named === undefined || found.length > 0)
    const total_roms = listed.reduce((sum, { found }) => sum + found.length, 0)
    options.report?.count({ total_platforms: listed.length, total_roms })
    for (const platform of listed) yield* scanPlatform(state, platform, options)
    for (const platform of state.platforms.values()) platform.missing = !present.includes(platform.slug)
  }).pipe(Effect.ensuring(Effect.sync(() => state.changed())), state.scanning.withPermits(1))
