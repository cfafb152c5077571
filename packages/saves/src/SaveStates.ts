/** Save states: an emulator's snapshots, which move one at a time and are never synced. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as States from "#client/generated/States"
import { RommClient } from "#client/RommClient"
import type { RommConfig } from "#client/RommConfig"
import type { RommError } from "#client/RommError"
import * as UnusableRom from "#client/shared/UnusableRom"
import { isOlder } from "#client/shared/Versions"
import type { DiskFailed, Locked } from "#download/DownloadError"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import { type InvalidSelection, type UnknownPlatform, UnsafeName } from "#library/LibraryError"
import { foldersOf } from "#library/shared/PlatformFolders"
import { fileSource } from "#library/shared/UploadFile"
import { type SourceChanged, Unsendable } from "#library/UploadError"
import { collect } from "#storage/shared/Bytes"
import { encodePath } from "#uri/shared/Percent"
import { lockFolder } from "./internal/folder.js"
import { nameOnServer, placeOf } from "./internal/names.js"
import { statePlaceOf } from "./internal/statePlace.js"
import { checkSize, fetchBytes, withTimeFor } from "./internal/transfer.js"
import { Garbled, type KeepsChanging, type SaveTooLarge, StateExists } from "./SaveError.js"
import type { SaveLayout } from "./SaveLayout.js"
import type * as SaveSync from "./SaveSync.js"

/** Whose save state a file is. */
export interface UploadOptions {
  readonly rom_id: number
  readonly emulator?: string | undefined
  /** Default: the file's own. */
  readonly name?: string | undefined
  /** Replaces the ROM's save state of that name, which RomM does not keep. Default false. */
  readonly overwrite?: boolean | undefined
}

/** Where a save state goes. */
export interface DownloadOptions extends SaveSync.Folder {
  /** Where the emulator loads save states. Default: `<directory>/<platform_fs_slug>/<the state's name>`. */
  readonly layout?: SaveLayout | undefined
}

/** A save state on disk. `backup` holds the different file that was there before. */
export interface Downloaded {
  readonly path: string
  readonly backup: string | undefined
}

/** Why a save state was not uploaded. */
export type UploadError = StateExists | Unsendable | SaveTooLarge | SourceChanged | Garbled | DiskFailed | RommError

/** Why a save state was not downloaded. */
export type DownloadError =
  | InvalidSelection
  | UnknownPlatform
  | UnsafeName
  | SaveTooLarge
  | Garbled
  | KeepsChanging
  | Locked
  | DiskFailed
  | RommError

/** The user's save states, the latest first. */
export const list = (
  filter: States.ListInput = {},
): Effect.Effect<ReadonlyArray<States.State>, RommError, RommClient> =>
  Effect.flatMap(RommClient, (romm) => romm.call(States.list(filter))).pipe(
    Effect.map((states) => [...states].sort((a, b) => b.updated_at.epochMillis - a.updated_at.epochMillis)),
  )

/** Uploads a file as a save state of a ROM. */
export const upload = (
  path: string,
  { rom_id, emulator, overwrite = false, ...options }: UploadOptions,
): Effect.Effect<States.State, UploadError, RommClient | RommConfig | FileSystem | Path> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const source = yield* fileSource(path)
    const name = nameOnServer(options.name ?? source.name)
    if (source.size === 0) return yield* new Unsendable({ file: path, reason: "Empty" })
    yield* checkSize(path, source.size)
    const bytes = yield* collect(source.read(0, source.size))

    // On MariaDB the server takes names that differ in case or accents for one.
    const isTaken = ({ file_name }: States.State) => file_name.localeCompare(name, "en", { sensitivity: "base" }) === 0
    if (!overwrite && (yield* list({ rom_id })).some(isTaken)) return yield* new StateExists({ file: name })
    const request = States.upload({ rom_id, emulator, body: { stateFile: Content.bytes(bytes, { name }) } })
    const state = yield* romm.call(yield* withTimeFor(request, bytes.length))
    return state.file_size_bytes === bytes.length ? state : yield* new Garbled({ file: name })
  })

/** Downloads a save state, after backing up any other file in its place. */
export const download = (
  id: number,
  target: DownloadOptions,
): Effect.Effect<Downloaded, DownloadError, SaveSync.Services> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const state = yield* romm.call(States.get({ id }))
    const rom = yield* romm.call(UnusableRom.get(state.rom_id))
    const unusable = UnusableRom.check(rom, ["fs_path", "platform_fs_slug"])
    if (unusable !== undefined) return yield* new UnsafeName({ file: state.file_name, unusable })
    const folder = yield* lockFolder(target.directory)
    const folders = yield* foldersOf(target.folders, folder.rules)
    const naming = { rules: folder.rules, folders }
    const file = yield* target.layout === undefined
      ? placeOf(rom, state.file_name, naming)
      : statePlaceOf(folder, rom, state.file_name, { ...naming, layout: target.layout })

    // `download_path` would do for both, but it is not escaped.
    const request = isOlder(yield* romm.version, "5.0.0")
      ? Endpoint.request("GET", `/api/raw/assets/${encodePath(state.full_path)}`, Endpoint.stream)
      : States.content({ id })
    const content = yield* folder.identify(yield* fetchBytes(request, state))
    const current = yield* folder.inspect(file)
    const backup = current?.md5 === content.md5 ? undefined : yield* folder.replace(file, current, content)
    return { path: folder.pathOf(file), backup }
  }).pipe(Effect.scoped)
