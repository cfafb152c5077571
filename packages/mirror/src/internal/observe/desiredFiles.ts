/** From a selection to the files that the folder should hold. */
import { Path } from "@effect/platform/Path"
import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import type { Rom } from "#client/generated/Roms"
import type { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { isPhysical, romPathOf } from "#client/shared/RomPlace"
import * as UnusableRom from "#client/shared/UnusableRom"
import type { Checksum } from "#download/Checksum"
import { checksumOf } from "#download/shared/Verify"
import type { PlanError } from "#library/Library"
import { MissingOnServer, type SelectionError, type UnsafeName } from "#library/LibraryError"
import { fitsOneLine, playlistText } from "#library/shared/Discs"
import type { Keep, PathOverrides, Planner } from "#library/shared/FilePlan"
import { discsIn, playlistNameOf, romNamesOf } from "#library/shared/Game"
import { namesOf, refusalOf } from "#library/shared/LibraryLayout"
import { foldersOf } from "#library/shared/PlatformFolders"
import { gameNameOf, kindOf, outranked, type Release, withNamesakes } from "#library/shared/Regions"
import type { Remote } from "#library/shared/RemoteFile"
import { firmwareChecksum } from "#library/shared/RomChecksum"
import { utf8 } from "#storage/shared/Bytes"
import { hashBytes } from "#storage/shared/FileHash"
import { Hasher } from "#storage/shared/Hasher"
import { fold, localName, type NameRules } from "#storage/shared/Names"
import type { Options, Plan } from "../../Mirror.js"
import { MirrorError } from "../../MirrorError.js"
import { inPlaylistFolders } from "./playlistFolders.js"

/** A file that the folder should hold. */
export interface DesiredFile {
  readonly path: string
  readonly size: number
  readonly rom: number | undefined
  /** How many parts of `path` name the ROM, where that is more than its platform and itself. */
  readonly romDepth?: number | undefined
  readonly checksum?: Checksum | undefined
  /** Changes when the server's file does: `algorithm:hex` as listed, or without a hash `time:milliseconds`. */
  readonly serverVersion?: string | undefined
  readonly origin:
    | { readonly _tag: "Server"; readonly remote: Remote }
    | { readonly _tag: "Playlist"; readonly discs: ReadonlyArray<string> }
    | MissingOnServer
    | UnsafeName
    | MirrorError
}

/** The `serverVersion` of a file with this hash. */
export const versionOf = ({ algorithm, value }: Checksum): string => `${algorithm}:${value}`

/** Whether there is something to fetch or write. */
export const isAvailable = ({ origin }: DesiredFile): boolean => origin._tag === "Server" || origin._tag === "Playlist"

/** All that a selection asks for. */
export interface DesiredFiles {
  readonly roms: number
  readonly desiredFiles: ReadonlyArray<DesiredFile>
  /** Whether some ROM was listed so badly that there is no telling which files are its own. */
  readonly hasUnknownRom: boolean
  readonly unmatched?: Plan["unmatched"]
}

const neededForRegions = ["regions", "sibling_roms.*.id"]

/** What a mirror needs of the listed ROMs beyond what the planner keeps. */
class ListingDetails {
  readonly platforms = new Set<string>()
  readonly releases: Array<Release> = []
  /** By `File.name`. */
  readonly modified = new Map<string, number>()
  /** The discs of multi-disc ROMs, by `File.name`. */
  readonly discs = new Map<number, ReadonlyArray<string>>()
  /** The `romDepth` of nested ROMs, by id. */
  readonly depths = new Map<number, number>()
  /** The ROMs that the selection leaves out only because they are hidden. */
  readonly hidden: Array<DesiredFile> = []
  count = 0
  hasUnknownRom = false

  constructor(
    private readonly folders: ReadonlyMap<string, string>,
    private readonly byRegion: boolean,
  ) {}

  add(rom: Rom): void {
    const { files, id, platform_fs_slug: slug, regions } = rom
    if (isPhysical(rom)) return
    this.hasUnknownRom ||= UnusableRom.check(rom, ["id", "platform_fs_slug"]) !== undefined
    const nameOf = (file: Rom["files"][number]) => namesOf(rom, file, this.folders.get(slug)).join("/")
    const depth = 1 + romPathOf(rom).length
    if (depth > 2) this.depths.set(id, depth)
    this.count++
    if (slug !== "") this.platforms.add(slug)
    if (rom.missing_from_fs || refusalOf(rom, slug, this.byRegion ? neededForRegions : [])) return
    if (this.byRegion) {
      const siblings = rom.sibling_roms.map((sibling) => sibling.id)
      this.releases.push({
        id,
        regions,
        siblings,
        name: gameNameOf(rom),
        kind: kindOf(rom),
        isMatched: rom.is_identified,
      })
    }
    for (const file of files) {
      if (!firmwareChecksum(file)) this.modified.set(nameOf(file), DateTime.toEpochMillis(file.last_modified))
    }
    if (files.length < 2) return
    const home = [this.folders.get(slug) ?? slug, ...romPathOf(rom)].join("/")
    const discs = discsIn(romNamesOf(rom)).map((disc) => `${home}/${disc}`)
    if (discs.length > 0) this.discs.set(id, discs)
  }

  /** A hidden ROM is planned like a missing one, so that it is reported and its files are never pruned. */
  addHidden(rom: Rom): void {
    this.hasUnknownRom ||= !UnusableRom.isReadable(rom, "id")
    const names = [this.folders.get(rom.platform_fs_slug) ?? rom.platform_fs_slug, ...romPathOf(rom)]
    const path = names.join("/")
    const origin = new MissingOnServer({ file: path, reason: "hidden" })
    const checksum = firmwareChecksum(rom)
    const serverVersion = checksum && versionOf(checksum)
    this.hidden.push({ path, size: rom.fs_size_bytes, rom: rom.id, romDepth: names.length, serverVersion, origin })
  }
}

const insideRom = (path: string, depth: number): string => path.split("/").slice(depth).join("/")

const playlistOf = (
  rom: number,
  romDepth: number,
  paths: ReadonlyArray<string>,
  rules: NameRules,
  hasher: Hasher["Type"],
): DesiredFile => {
  const folders = paths[0]?.split("/", romDepth) ?? []
  const path = [...folders, localName(playlistNameOf(folders.at(-1) ?? ""), rules)].join("/")
  const discs = paths.map((disc) => insideRom(disc, romDepth))
  if (!discs.every(fitsOneLine)) {
    const message = "A playlist cannot name a disc whose name has a control character. Rename it on the server."
    return { path, size: 0, rom, romDepth, origin: new MirrorError({ reason: "Playlist", message }) }
  }
  const bytes = utf8(playlistText(discs))
  const checksum = { algorithm: "sha1", value: hashBytes(hasher, "sha1", [bytes]) } as const
  return {
    path,
    size: bytes.length,
    rom,
    romDepth,
    checksum,
    serverVersion: versionOf(checksum),
    origin: { _tag: "Playlist", discs },
  }
}

/** Platforms that share a folder may share a name. Identical files are fetched once; different ones are both refused. */
export const withoutClashes = (
  desiredFiles: ReadonlyArray<DesiredFile>,
  rules: NameRules,
): ReadonlyArray<DesiredFile> => {
  const byPath = new Map<string, DesiredFile>()
  for (const desired of desiredFiles.filter(isAvailable)) {
    const key = rules.foldsCase ? fold(desired.path) : desired.path
    const first = byPath.get(key)
    if (first === undefined) byPath.set(key, desired)
    else if (first.checksum === undefined || first.serverVersion !== desired.serverVersion) {
      const message = "Files of two platforms would have this path. Give the platforms different folders."
      byPath.set(key, { ...first, checksum: undefined, origin: new MirrorError({ reason: "Clash", message }) })
    }
  }
  return [...byPath.values(), ...desiredFiles.filter((desired) => !isAvailable(desired))]
}

/** Gives the selected ROMs, and tells of each that is left out only because it is hidden. */
export type ListRoms = (onHidden: (rom: Rom) => void) => Stream.Stream<Rom, SelectionError | RommError, RommClient>

/** Lists the selection to its end, or fails: a part of it must never pass for the whole. */
export const listDesiredFiles = (
  options: Options,
  list: ListRoms,
  planner: Planner,
  { known, rememberNames, rules }: { readonly rules: NameRules } & Pick<PathOverrides, "known" | "rememberNames">,
  onListed: (roms: number) => void,
): Effect.Effect<DesiredFiles, SelectionError | PlanError, RommClient | Hasher | Path> =>
  Effect.gen(function* () {
    const hasher = yield* Hasher
    const { join, sep } = yield* Path
    const { directory, regions = [], selection } = options
    const folders = yield* foldersOf(options.folders, rules)
    const details = new ListingDetails(folders, regions.length > 0)

    const roms = Stream.mapChunks(
      list((rom) => details.addHidden(rom)),
      (page) => {
        for (const rom of page) {
          details.add(rom)
          options.onRom?.(rom)
        }
        onListed(details.count)
        return page
      },
    )
    const needed = regions.length > 0 ? neededForRegions : []

    const prefix = join(directory, sep).length
    /** The local paths of multi-disc ROMs' files, by `File.name`. */
    const pathOf = new Map<string, string>()
    const desiredFileOf: Keep<DesiredFile> = (file, listing) => {
      const path = file.renamed && file.path ? file.path.slice(prefix).replaceAll(sep, "/") : file.name
      const [size, rom] = [file.size ?? 0, file.rom?.id]
      const romDepth = details.depths.get(rom ?? 0)
      if (Either.isLeft(listing)) return { path, size, rom, romDepth, origin: listing.left }
      if (details.discs.has(rom ?? 0)) pathOf.set(file.name, path)
      const checksum = checksumOf(listing.right)
      const time = checksum ? undefined : details.modified.get(file.name)
      const serverVersion = checksum ? versionOf(checksum) : time === undefined ? time : `time:${time}`
      return {
        path,
        size,
        rom,
        romDepth,
        checksum,
        serverVersion,
        origin: { _tag: "Server", remote: listing.right.remote },
      }
    }

    const listed = yield* planner.roms(roms, { directory, rules, known, folders, needed, rememberNames }, desiredFileOf)
    const byName = yield* outranked(withNamesakes(details.releases), regions)
    const excluded = options.matchNames ? byName : yield* outranked(details.releases, regions)
    const chosen = listed.filter(({ rom }) => rom === undefined || !excluded.has(rom))
    const platforms = selection.all ? undefined : [...details.platforms, ...(selection.platforms ?? [])]
    const firmware =
      options.firmware && platforms?.length !== 0
        ? yield* planner.firmware({ directory, rules, known, platforms }, desiredFileOf)
        : []

    const playlists = [...details.discs].flatMap(([rom, names]) => {
      const paths = names.flatMap((name) => pathOf.get(name) ?? [])
      return paths.length === names.length && !excluded.has(rom)
        ? playlistOf(rom, details.depths.get(rom) ?? 2, paths, rules, hasher)
        : []
    })

    const plain = chosen.concat(firmware, playlists, details.hidden)
    const desiredFiles = options.playlistFolders
      ? inPlaylistFolders(plain, (rom) => details.depths.get(rom) ?? 2)
      : plain
    return {
      roms: details.count - excluded.size,
      hasUnknownRom: details.hasUnknownRom,
      unmatched: byName.size - excluded.size,
      desiredFiles: folders.size > 0 ? withoutClashes(desiredFiles, rules) : desiredFiles,
    }
  })
