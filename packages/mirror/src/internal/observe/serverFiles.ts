/** Whether the server still has files that have left the selection. It is asked by platform and name, never by id. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Firmware from "#client/generated/Firmware"
import * as Platforms from "#client/generated/Platforms"
import type { Rom } from "#client/generated/Roms"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { forEachCandidate } from "#client/shared/RomSearch"
import type { SelectionError } from "#library/LibraryError"
import { namesOf } from "#library/shared/LibraryLayout"
import { nameOf } from "#library/shared/Paths"
import { foldersOf } from "#library/shared/PlatformFolders"
import { firmwareChecksum } from "#library/shared/RomChecksum"
import { selectRoms } from "#library/shared/Select"
import { localName, type NameRules } from "#storage/shared/Names"
import type { Options } from "../../Mirror.js"
import { insidePlatform, platformFolderOf } from "../entries.js"
import type { Entry } from "../folder.js"
import { versionOf } from "./desiredFiles.js"

/** What the server has on its disk of the files that it was asked about. */
export interface ServerFiles {
  readonly hasName: (entry: Entry) => boolean
  readonly hasContent: (entry: Entry) => boolean
}

/** A platform may have another folder by now, so a name with the right size counts in any. */
const nameKeysOf = ({ path, rom, size }: Pick<Entry, "path" | "rom" | "size">): ReadonlyArray<string> =>
  rom === undefined
    ? [nameOf(path)]
    : [`${platformFolderOf(path)}/${insidePlatform(path)}`, `${insidePlatform(path)}/${size}`]

/** Searches for these files, or lists their platforms where that is cheaper. */
export const lookUpFiles = (
  entries: ReadonlyArray<Entry>,
  mapped: Options["folders"],
  rules: NameRules,
): Effect.Effect<ServerFiles, SelectionError | RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const folders = yield* foldersOf(mapped, rules)
    const folderOf = (slug: string) => localName(folders.get(slug) ?? slug, rules)
    const lacking = new Set(entries.flatMap((entry) => [...nameKeysOf(entry), entry.edition]))
    const note = (
      names: ReadonlyArray<string>,
      rom: number | undefined,
      file: Rom["files"][number] | Firmware.Firmware,
    ) => {
      const path = names.map((name) => localName(name, rules)).join("/")
      const checksum = firmwareChecksum(file)
      for (const key of nameKeysOf({ path, rom, size: file.file_size_bytes })) lacking.delete(key)
      if (checksum !== undefined) lacking.delete(versionOf(checksum))
    }
    const visit = (rom: Rom) => {
      const folder = folders.get(rom.platform_fs_slug)
      for (const file of rom.missing_from_fs ? [] : rom.files) note(namesOf(rom, file, folder), rom.id, file)
    }

    const games = entries.filter(({ rom }) => rom !== undefined)
    if (games.length < entries.length) {
      for (const file of yield* romm.call(Firmware.list()))
        if (!file.missing_from_fs) note([file.file_name], undefined, file)
    }
    const names = new Map<string, Set<string>>()
    for (const { path } of games) {
      const [folder, name = ""] = [platformFolderOf(path), ...insidePlatform(path).split("/", 1)]
      names.set(folder, (names.get(folder) ?? new Set()).add(name))
    }
    const platforms =
      games.length === 0
        ? []
        : yield* Effect.catchTag(romm.call(Platforms.list()), "Forbidden", () => Effect.succeed([]))
    const known = new Set(platforms.map(({ fs_slug }) => folderOf(fs_slug)))
    if ([...names.keys()].every((folder) => known.has(folder))) {
      for (const platform of platforms) {
        const wanted = names.get(folderOf(platform.fs_slug)) ?? new Set()
        yield* forEachCandidate(romm, platform, "fs_name", wanted, visit, { with_files: true })
      }
    } else {
      // Either the folder's platform has vanished, or it has another folder now and may be any.
      yield* Stream.runForEach(selectRoms({ all: true, hidden: true }), (rom) => Effect.sync(() => visit(rom)))
    }
    return {
      hasName: (entry) => nameKeysOf(entry).some((key) => !lacking.has(key)),
      hasContent: ({ edition }) => edition !== undefined && !lacking.has(edition),
    }
  })
