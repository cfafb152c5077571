/** `.romm/saves.json`: the devices that this folder is, one for each server and user, and what each last synced. */
import type { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import * as Devices from "#client/generated/Devices"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { version as clientVersion } from "#client/shared/PackageVersion"
import { decodeText } from "#client/shared/SmallFile"
import { DiskFailed, type Locked } from "#download/DownloadError"
import * as Endpoint from "#http/Endpoint"
import { diskFailed, hasReason } from "#storage/shared/FileErrors"
import * as LimitedRead from "#storage/shared/LimitedRead"
import * as Limits from "#storage/shared/Limits"
import { NewerRecord } from "../SaveError.js"
import type { Folder, LockedFolder } from "./folder.js"

const version = 1
const fileName = "saves.json"

const Hash = Schema.String.pipe(Schema.pattern(/^\w+$/))

const Entry = Schema.Struct({
  file: Schema.String,
  rom_id: Schema.Int,
  slot: Schema.String,
  base: Schema.optional(
    Schema.Struct({
      hash: Hash,
      at: Schema.Number,
      id: Schema.optional(Schema.Int),
      contentSize: Schema.optional(Schema.Number),
    }),
  ),
  pending: Schema.optional(Hash),
  /** What the file held before it went missing and was downloaded again. It may have been on an unmounted card. */
  vanished: Schema.optional(Hash),
  /** The game that the file was found for. The first release did not note it. */
  game: Schema.optional(
    Schema.Struct({ rom_id: Schema.Int, platform_slug: Schema.String, folder: Schema.String, file: Schema.String }),
  ),
  /** While that game is not on the device: the fingerprint of those that are, when its ROM was last looked up. */
  games: Schema.optional(Schema.String),
  /** What confirms `rom_id`. Earlier releases did not note it. */
  identity: Schema.optional(Schema.Struct({ platform: Schema.String, name: Schema.String, hash: Schema.String })),
  /** The other games on the device that save to this file. */
  rivals: Schema.optional(Schema.Array(Schema.String)),
})

/** A file, its slot, and what both last had. */
export type Entry = typeof Entry.Type

const RecordFile = Schema.Struct({
  version: Schema.Literal(version),
  devices: Schema.Record({ key: Schema.String, value: Schema.Array(Entry) }),
})

/** What this folder has synced with the current server and user. */
export interface SaveRecord {
  /** The id by which the server knows this folder. Undefined until the folder is registered. */
  readonly deviceId: string | undefined
  /** The most recent comes last. */
  readonly entries: ReadonlyArray<Entry>
}

/** The record as it was read, with the rest of its file. */
export interface StoredRecord extends SaveRecord, Pick<typeof RecordFile.Type, "devices"> {
  /** The bytes of a file that could not be understood. */
  readonly damaged?: Uint8Array
}

export interface OpenRecord extends SaveRecord {
  readonly deviceId: string
  /** Makes each the only entry of its file, and drops those of the files in `gone`. */
  readonly put: (
    entries: ReadonlyArray<Entry>,
    gone?: ReadonlyArray<string>,
  ) => Effect.Effect<void, DiskFailed | Locked>
}

const load = Effect.fnUntraced(function* (path: string) {
  const bytes = yield* LimitedRead.readFile(path, Limits.saveRecordBytes).pipe(
    Effect.catchAll((error) => {
      if (error._tag === "ReadRefused") return new DiskFailed({ path, detail: `${error.message}; move it away` })
      return hasReason(error, "NotFound") ? Effect.succeed(undefined) : diskFailed(path, error)
    }),
  )
  if (bytes === undefined) return { devices: {} }
  const text = Either.getOrElse(decodeText(bytes), () => "")
  const stored = Schema.decodeOption(Schema.parseJson(RecordFile))(text)
  if (Option.isSome(stored)) return stored.value

  const other = Schema.decodeOption(Schema.parseJson(Schema.Struct({ version: Schema.Number })))(text)
  if (Option.isSome(other) && other.value.version > version) return yield* new NewerRecord({ path, ...other.value })
  // Without a record, a sync reports more conflicts and loses nothing.
  return { devices: {}, damaged: bytes }
})

const me = Endpoint.make({
  name: "Users.me",
  method: "GET",
  path: "/api/users/me",
  result: Endpoint.json(Schema.Struct({ current_device_id: Schema.NullishOr(Schema.String) })),
})()

/** The device that a device login made for these credentials. Only that flow gives a device an identifier. */
const signedInDevice = (devices: ReadonlyArray<Pick<Devices.Device, "id" | "client_device_identifier">>) =>
  Effect.gen(function* () {
    const apps = devices.filter(({ client_device_identifier }) => client_device_identifier)
    if (apps.length === 0) return undefined
    const { current_device_id } = yield* (yield* RommClient).call(me)
    return apps.find(({ id }) => id === current_device_id)?.id
  }).pipe(Effect.catchTag("Forbidden", () => Effect.succeed(undefined)))

/**
 * Reads the record, and finds the folder's device among the user's. A device's id holds under any address of its
 * server, and under no other server or user, so nothing that was learnt elsewhere is ever applied here.
 */
export const readRecord = (
  folder: Folder,
): Effect.Effect<StoredRecord, NewerRecord | DiskFailed | RommError, FileSystem | RommClient> =>
  Effect.gen(function* () {
    const stored: Omit<StoredRecord, keyof SaveRecord> = yield* load(folder.pathOf(`.romm/${fileName}`))
    const listed = yield* (yield* RommClient).call(Devices.list())
    const deviceId = listed.find(({ id }) => Object.hasOwn(stored.devices, id))?.id ?? (yield* signedInDevice(listed))
    return { ...stored, deviceId, entries: stored.devices[deviceId ?? ""] ?? [] }
  })

/** An entry's own fields, in the order of the file. */
const ownFields = ({ file, rom_id, slot, base, pending, vanished, game, games, identity, rivals }: Entry): Entry => ({
  file,
  rom_id,
  slot,
  base: base && { hash: base.hash, at: base.at, id: base.id, contentSize: base.contentSize },
  pending,
  vanished,
  game,
  games,
  identity,
  rivals,
})

const textOf = (entries: ReadonlyArray<Entry>) =>
  entries
    .map((entry) => JSON.stringify(ownFields(entry)))
    .sort()
    .join()

/** Opens the record for writing, after registering the folder under this name if the server does not know it. */
export const openRecord = (
  folder: LockedFolder,
  { devices, damaged, ...found }: StoredRecord,
  name: string,
): Effect.Effect<OpenRecord, DiskFailed | Locked | RommError, RommClient> =>
  Effect.gen(function* () {
    if (damaged !== undefined) yield* folder.writeOwn(`${fileName}.damaged`, damaged)
    // With a host name, RomM would take all folders of one machine for one device.
    const body = { name, client: "romm-effect", client_version: clientVersion }
    const deviceId = found.deviceId ?? (yield* (yield* RommClient).call(Devices.register({ body }))).device_id

    const write = () => {
      const stored = { version, devices: { ...devices, [deviceId]: record.entries } }
      return folder.writeOwn(fileName, `${JSON.stringify(stored, undefined, 2)}\n`)
    }
    const put: OpenRecord["put"] = (added, gone = []) =>
      Effect.suspend(() => {
        const files = new Set([...gone, ...added.map(({ file }) => file)])
        if (textOf(record.entries.filter(({ file }) => files.has(file))) === textOf(added)) return Effect.void
        record.entries = [...record.entries.filter(({ file }) => !files.has(file)), ...added.map(ownFields)]
        return write()
      })
    const record = { deviceId, entries: found.entries, put }
    if (!Object.hasOwn(devices, deviceId)) yield* write()
    return record
  })
