/** A RomM library as directories and files. */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import type { Platform } from "#client/generated/Platforms"
import * as Roms from "#client/generated/Roms"
import type { Service as Client } from "#client/RommClient"
import { isOnDisk, romPathOf } from "#client/shared/RomPlace"
import * as UnusableRom from "#client/shared/UnusableRom"
import { Refused } from "#download/DownloadError"
import type { Source } from "#download/Source"
import { namesOf } from "#library/shared/LibraryLayout"
import { fileListing, makeRemotes, type RomShape, shapeOf } from "#library/shared/RemoteFile"
import { encodeComponent, encodePath } from "#uri/shared/Percent"
import * as Uri from "#uri/Uri"
import { BadReference, type MediaError, ProviderFailed, UnsupportedOperation } from "../../MediaError.js"
import type { Directory, File, Item } from "../../MediaProvider.js"
import type { Options } from "../../RommProvider.js"
import { directoryOf } from "../pathTree.js"
import { makeRemoteFile } from "../remoteFile.js"
import { inFolders } from "./subfolders.js"

/** The items of one server. */
export interface Items {
  readonly platform: (platform: Platform) => Directory
  /** A folder between a platform and some of its ROMs. */
  readonly subfolder: (platform: Platform, names: ReadonlyArray<string>) => Directory
  readonly rom: (rom: Roms.Rom) => Item
}

/** The URI of a path in the library, as text. */
export const uriOf = (names: ReadonlyArray<string>): string => `romm:///${encodePath(names.join("/"))}`

/** Wraps an error of the client in `ProviderFailed`. */
export const failedAt =
  (uri: string) =>
  (cause: { readonly message: string }): ProviderFailed =>
    new ProviderFailed({ uri, cause })

const parsed = (text: string | null | undefined): Uri.Uri | undefined =>
  text ? Either.getOrUndefined(Uri.parseLenient(text)) : undefined

/** Opens a file, and looks it up again after a 404: a rescan may have changed the file's id. */
const openWithRenewal = (uri: string, { renew, source }: NonNullable<File["download"]>): Source["open"] => {
  let current = source
  return (headers) =>
    Effect.gen(function* () {
      const response = yield* current.open(headers)
      if (response.status !== 404 || renew === undefined) return response
      const renewal = yield* renew(new Refused({ source: uri, status: 404 }))
      if (Option.isNone(renewal)) return response
      current = renewal.value.source
      return yield* current.open(headers)
    })
}

/** A ROM that lacks a needed field, as a file that is listed among the others and fails when it is read. */
const unusableFileOf = (uri: string, rom: UnusableRom.UnusableRom): File => {
  const problem = UnusableRom.describe(rom)
  const message = `${problem}. ${UnusableRom.remedy}`
  // Without its place it gets a name that no other has, since a copy refuses a directory with two of one name.
  const isPlaced = !rom.fields.includes("fs_name") && !rom.fields.includes("fs_path")
  return {
    _tag: "File",
    name: (isPlaced && rom.name) || `ROM ${rom.id ?? crypto.randomUUID()}`,
    label: problem,
    metadata: { unusable: message },
    read: () => Stream.fail(failedAt(uri)({ message })),
  }
}

export const makeItems = (romm: Client, baseUrl: string, options: Options): Items => {
  const remotes = makeRemotes(romm, baseUrl)
  const ifAllowed = (removal: () => Effect.Effect<void, MediaError>) =>
    options.allowDelete === true ? Effect.suspend(removal) : undefined

  const removeRom = (uri: string, { id }: Roms.Rom, fromDisk: boolean) =>
    romm.call(Roms.removeMany({ body: { roms: [id], delete_from_fs: fromDisk ? [id] : [] } })).pipe(
      // RomM answers 200 whatever happened.
      Effect.filterOrFail(
        ({ successful_items }) => successful_items > 0,
        ({ errors }) => ({ message: `The server did not delete it. ${errors.join(" ")}` }),
      ),
      Effect.mapError(failedAt(uri)),
      Effect.asVoid,
    )

  // The folder stays, since the server would delete it with whatever it holds that has not been scanned.
  const removeEmptyRom = (uri: string, rom: Roms.Rom): Effect.Effect<void, MediaError> =>
    Effect.flatMap(Effect.mapError(romm.call(Roms.get({ id: rom.id })), failedAt(uri)), ({ files }) =>
      files.length > 0
        ? Effect.fail<MediaError>(new BadReference({ uri, reason: "NotEmpty" }))
        : removeRom(uri, rom, false),
    )

  const removeFile = (uri: string, { id, rom_id }: Roms.RomFile) =>
    Effect.mapError(romm.call(Roms.removeFile({ rom_id, file_id: id })), (error) =>
      error._tag === "UnsupportedVersion"
        ? new UnsupportedOperation({ uri, operation: "delete", remedy: "Before RomM 5.1, delete the whole ROM." })
        : failedAt(uri)(error),
    )

  const fileOf = (uri: string, file: Roms.RomFile, shape: RomShape, platform: string): File => {
    const { file_name: name, file_size_bytes: size, id } = file
    const download = remotes.request(fileListing(file, shape, platform))
    const source = { id: uri, open: openWithRenewal(uri, download), remedyFor: download.source.remedyFor }
    return {
      _tag: "File",
      name,
      size,
      version: `${file.sha1_hash} ${file.last_modified.epochMillis}`,
      realUri: parsed(`${baseUrl}/api/roms/${id}/files/content/${encodeComponent(name)}`),
      read: makeRemoteFile({ source, name, size }, options).read,
      download,
      remove: ifAllowed(() => removeFile(uri, file)),
    }
  }

  const rom: Items["rom"] = (rom) => {
    const path = romPathOf(rom)
    const uri = uriOf([rom.platform_fs_slug, ...path])
    const unusable = UnusableRom.check(rom)
    if (unusable !== undefined) return unusableFileOf(uri, unusable)
    const details = {
      name: rom.fs_name,
      label: rom.name || rom.fs_name,
      cover: parsed(rom.path_cover_large ? baseUrl + rom.path_cover_large : rom.url_cover),
    }
    const removeAll = ifAllowed(() => removeRom(uri, rom, true))
    const shape = shapeOf(rom)
    const [first, second] = rom.files
    if (first?.full_path === `${rom.fs_path}/${rom.fs_name}` && second === undefined) {
      return { ...fileOf(uri, first, shape, rom.platform_fs_slug), ...details, kind: "rom", remove: removeAll }
    }
    const leaves = rom.files.map((file) => {
      const names = namesOf(rom, file)
      // A file that is listed outside its ROM's folder gets a name that no copy accepts.
      return {
        names: names[path.length] === rom.fs_name ? names.slice(path.length + 1) : [".."],
        file: fileOf(uriOf(names), file, shape, rom.platform_fs_slug),
      }
    })
    // An inner directory exists only as the path of its files, so removing it has nothing to do.
    const folder = directoryOf(
      rom.fs_name,
      leaves,
      ifAllowed(() => Effect.void),
    )
    return { ...folder, ...details, removeAll, remove: ifAllowed(() => removeEmptyRom(uri, rom)) }
  }

  const childrenOf = ({ fs_slug, id }: Platform, names: ReadonlyArray<string>): Directory["children"] =>
    Stream.suspend(() => romm.roms({ platform_ids: [id], with_files: true }, { onUnusable: "keep" })).pipe(
      Stream.filter((each) => (each.platform_id === id || UnusableRom.check(each) !== undefined) && isOnDisk(each)),
      Stream.mapBoth({
        onSuccess: (each) => ({ folders: romPathOf(each).slice(0, -1), item: rom(each) }),
        onFailure: failedAt(uriOf([fs_slug, ...names])),
      }),
      Stream.filter(({ folders }) => names.every((name, depth) => name === folders[depth])),
      (placed) => inFolders(placed, names.length),
    )

  return {
    platform: (platform) => ({
      _tag: "Directory",
      name: platform.fs_slug,
      label: platform.display_name,
      size: platform.fs_size_bytes,
      cover: parsed(platform.url_logo),
      children: childrenOf(platform, []),
    }),
    subfolder: (platform, names) => ({
      _tag: "Directory",
      name: names.at(-1) ?? "",
      children: childrenOf(platform, names),
    }),
    rom,
  }
}
