/** The latest version in a slot, and what a device can do with it. */
import * as Effect from "effect/Effect"
import * as Saves from "#client/generated/Saves"
import { RommClient } from "#client/RommClient"
import type { RommConfig } from "#client/RommConfig"
import type { RommError } from "#client/RommError"
import type { DiskFailed } from "#download/DownloadError"
import { Garbled, type SaveTooLarge } from "../SaveError.js"
import { matches, type Version } from "./decide.js"
import type { Content, Folder } from "./folder.js"
import { fetchBytes } from "./transfer.js"

type Fetch<A> = Effect.Effect<A, Garbled | SaveTooLarge | DiskFailed | RommError, RommClient | RommConfig>

/** A slot's latest version. */
export interface Latest {
  readonly save: Saves.Save
  readonly version: Version
  /** Its content, checked, and fetched at most once. */
  readonly content: Fetch<Content>
  /** Tells the server, unless it knows, that the device has had this version. */
  readonly acknowledge: Effect.Effect<void, RommError>
}

/** A save as a version. `otherwise` stands in for the hash of a save from before RomM hashed them. */
export const versionOf = (save: Saves.Save, otherwise = ""): Version => ({
  hash: save.content_hash || otherwise,
  at: save.updated_at.epochMillis,
})

/** Whether a save holds this content, as far as the server tells. */
export const holds = (save: Saves.Save, content: Content): boolean =>
  save.content_hash ? matches(content, save.content_hash) : save.file_size_bytes === content.size

/** What the server has noted of a device and a save. */
export const deviceSyncOf = (
  save: Saves.Save | undefined,
  device_id: string | undefined,
): Saves.DeviceSync | undefined => save?.device_syncs?.find((sync) => sync.device_id === device_id)

/** Fetches the save at once only if that is the one way to learn its hash. */
export const makeLatest = (save: Saves.Save, device_id: string | undefined, folder: Folder): Fetch<Latest> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    // Not optimistic: the server is told once the file is in place.
    const content = yield* fetchBytes(Saves.content({ id: save.id, device_id, optimistic: false }), save).pipe(
      Effect.flatMap(folder.identify),
      Effect.filterOrFail(
        (content) => holds(save, content),
        () => new Garbled({ file: save.file_name }),
      ),
      Effect.cached,
    )
    return {
      save,
      content,
      version: save.content_hash ? versionOf(save) : versionOf(save, (yield* content).hash),
      acknowledge:
        device_id === undefined || deviceSyncOf(save, device_id)?.is_current
          ? Effect.void
          : Effect.asVoid(romm.call(Saves.confirmDownload({ id: save.id, body: { device_id } }))),
    }
  })
