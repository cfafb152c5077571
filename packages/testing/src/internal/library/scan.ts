import { createReadStream, statSync } from "node:fs"
import { basename, join } from "node:path"
import * as Effect from "effect/Effect"
import * as Order from "effect/Order"
import { created, type World } from "../world.js"
import { attempt, entries, isFolder, walk } from "./folder.js"
import { Digest, digest, hashFile, unhashed } from "./hashes.js"
import { nameParts, parseTags, sortKey } from "./names.js"
import { type Platform, pathOf, type Rom, type RomFile } from "./records.js"

/** RomM's running count of a scan. */
export type Stats = Record<
  `${"total" | "scanned" | "new" | "identified"}_${"platforms" | "roms"}` | `${"scanned" | "new"}_firmware`,
  number
>

/** A scan that has not begun. */
export const noStats = (): Stats => ({
  total_platforms: 0,
  total_roms: 0,
  scanned_platforms: 0,
  new_platforms: 0,
  identified_platforms: 0,
  scanned_roms: 0,
  new_roms: 0,
  identified_roms: 0,
  scanned_firmware: 0,
  new_firmware: 0,
})

/** Follows a scan, which waits for each call. */
export interface Observer {
  readonly counted: (more: Partial<Stats>) => Effect.Effect<void>
  readonly platform: (
    platform: Platform,
    firmware: { readonly all: number; readonly new: number },
  ) => Effect.Effect<void>
  /** `read` is false for a known ROM that this type of scan passes over. */
  readonly rom: (rom: Rom, read: boolean) => Effect.Effect<void>
}

/** What to scan. */
export interface ScanOptions {
  /** `complete` and `hashes` read known ROMs again, and `new_platforms` skips known platforms. */
  readonly type: string
  /** By default, every platform. */
  readonly slugs?: ReadonlyArray<string> | undefined
  readonly newFileIds?: boolean | undefined
  readonly observer?: Observer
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

const addRom = (world: World, platform: Platform, fsName: string): Rom => {
  const parts = nameParts(fsName)
  const metadata = world.metadata[`roms/${platform.slug}/${fsName}`] ?? {}
  const title = metadata.name ?? world.since5(parts.noTags) ?? fsName
  const named = { fsName, title, sortKey: sortKey(title), ...parts, ...parseTags(fsName) }
  // One stamp a ROM would push the clock of a large library far ahead.
  const times = { createdAt: world.now(), updatedAt: world.now() }
  return world.roms.insert((id) => ({
    id,
    platform,
    metadata,
    missing: false,
    files: [],
    hashes: unhashed,
    ...named,
    ...times,
  }))
}

const byName = Order.mapInput(Order.string, (file: RomFile) => basename(file.path))

const readRom = async (world: World, rom: Rom, nested: boolean, newFileIds: boolean): Promise<void> => {
  const root = pathOf(rom)
  const hashed = world.hashes && !neverHashed.has(rom.platform.slug)
  const whole = nested ? new Digest() : undefined
  const read = []
  for (const path of nested ? walk(world.library, root) : [root]) {
    const absolute = join(world.library, path)
    const { size, mtimeMs: modified } = statSync(absolute)
    const counts = path.includes("/", root.length + 1) ? undefined : whole
    const hashes = hashed ? await hashFile({ path: absolute, size, alone: !nested }, counts) : unhashed
    read.push({ rom, path, size, modified, hashes, createdAt: rom.createdAt, updatedAt: world.now() })
  }
  const known = new Map(newFileIds ? [] : rom.files.map(({ path, id }) => [path, id]))
  for (const { id } of rom.files) world.files.delete(id)
  const files = read.map((file) => world.files.insert((id) => ({ id, ...file }), known.get(file.path)))
  rom.files = files.sort(byName)
  rom.hashes = whole?.finish() ?? files[0]?.hashes ?? unhashed
  rom.updatedAt = world.now()
}

/** Reads a platform's `bios` folder, and counts the files that are new. */
export const scanFirmware = async (world: World, platform: Platform): Promise<{ all: number; new: number }> => {
  const folder = join(world.library, "bios", platform.slug)
  const { files } = entries(folder)
  const known = world.firmware.all().filter((firmware) => firmware.platform === platform)
  for (const firmware of known) firmware.missing = !files.includes(firmware.name)
  const before = world.firmware.size
  for (const name of files) {
    const content = {
      size: statSync(join(folder, name)).size,
      hashes: await digest(createReadStream(join(folder, name))),
    }
    const firmware = known.find((firmware) => firmware.name === name)
    if (firmware) Object.assign(firmware, content)
    else world.firmware.insert((id) => ({ id, platform, name, missing: false, ...content, ...created(world) }))
  }
  return { all: files.length, new: world.firmware.size - before }
}

const scanPlatform = (
  world: World,
  { slug, files, folders }: { readonly slug: string } & ReturnType<typeof entries>,
  { type, newFileIds = false, observer }: ScanOptions,
): Effect.Effect<void, Error> =>
  Effect.gen(function* () {
    const existing = world.platforms.all().find((platform) => platform.slug === slug)
    const name = platformNames[slug] ?? slug
    const platform = existing ?? world.platforms.insert((id) => ({ id, slug, name, missing: false, ...created(world) }))
    const firmware = yield* attempt(() => scanFirmware(world, platform))
    if (observer) {
      yield* observer.counted({ scanned_platforms: 1, new_platforms: existing ? 0 : 1, identified_platforms: 1 })
      yield* observer.platform(platform, firmware)
      yield* observer.counted({ scanned_firmware: firmware.all, new_firmware: firmware.new })
    }

    const unseen = new Map(world.roms.all().flatMap((rom) => (rom.platform === platform ? [[rom.fsName, rom]] : [])))
    const nested = new Set(folders)
    for (const fsName of [...files, ...folders].sort()) {
      const known = unseen.get(fsName)
      const rom = known ?? addRom(world, platform, fsName)
      const reads = !known || type === "complete" || type === "hashes"
      unseen.delete(fsName)
      rom.missing = false
      if (reads) yield* Effect.uninterruptible(attempt(() => readRom(world, rom, nested.has(fsName), newFileIds)))
      world.changed()
      if (!observer) continue
      yield* observer.counted({
        scanned_roms: 1,
        new_roms: known ? 0 : 1,
        identified_roms: rom.metadata.igdb_id ? 1 : 0,
      })
      yield* observer.rom(rom, reads)
    }
    for (const rom of unseen.values()) rom.missing = true
  })

/** Brings the tables in step with the folder. As in RomM, what has gone is marked missing, not removed. */
export const scan = (world: World, options: ScanOptions): Effect.Effect<void, Error> =>
  Effect.gen(function* () {
    const roms = join(world.library, "roms")
    if (!isFolder(roms)) {
      return yield* Effect.fail(new Error(`${roms} is no folder. Lay it out as roms/<platform>/<game>.`))
    }
    const present = yield* attempt(() => entries(roms).folders)
    const known = world.platforms.all().map(({ slug }) => slug)
    const slugs = [...new Set([...present, ...known])]
      .filter((slug) => options.slugs?.includes(slug) ?? true)
      .filter((slug) => options.type !== "new_platforms" || !known.includes(slug))
    const listed = yield* attempt(() => slugs.toSorted().map((slug) => ({ slug, ...entries(join(roms, slug)) })))
    const total_roms = listed.reduce((sum, { files, folders }) => sum + files.length + folders.length, 0)
    if (options.observer) yield* options.observer.counted({ total_platforms: listed.length, total_roms })
    for (const platform of listed) yield* scanPlatform(world, platform, options)
    for (const platform of world.platforms.values()) platform.missing = !present.includes(platform.slug)
  }).pipe(Effect.ensuring(Effect.sync(() => world.changed())), world.scanning.withPermits(1))
