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
import type { Game } from "../SaveLayout.js"
import type { SyncRecord } from "./decide.js"
import type { Folder } from "./folder.js"
import { type Slot, slotKey } from "./history.js"

/** A file, its slot, and what both last had. */
export interface Entry extends Slot, SyncRecord {
  readonly file: string
  /** The game that the file was found for. The first release did not note it. */
  readonly game?: Game | undefined
  /** While that game is not on the device: the fingerprint of those that are, when its ROM was last looked up. */
  readonly games?: string | undefined
}

/** This folder as a device of the current server and user. */
export interface Device {
  /** Undefined in a dry run of a folder that was never synced. */
  readonly id: string | undefined
  /** As the sync found them, the most recent last. */
  readonly entries: ReadonlyArray<Entry>
  /** What is known of a slot, provided that it is known of this file. */
  readonly recordOf: (pair: Pick<Entry, "file" | "rom_id" | "slot">) => SyncRecord | undefined
  /** Makes each the only entry of its file, and drops those of the files in `gone`. */
  readonly put: (
    entries: ReadonlyArray<Entry>,
    gone?: ReadonlyArray<string>,
  ) => Effect.Effect<void, DiskFailed | Locked>
}

const version = 1
const fileName = "saves.json"

const Hash = Schema.String.pipe(Schema.pattern(/^\w+$/))
const Stored = Schema.Struct({
  version: Schema.Literal(version),
  devices: Schema.Record({
    key: Schema.String,
    value: Schema.Array(
      Schema.Struct({
        file: Schema.String,
        rom_id: Schema.Int,
        slot: Schema.String,
        base: Schema.optional(Schema.Struct({ hash: Hash, at: Schema.Number })),
        pending: Schema.optional(Hash),
        game: Schema.optional(
          Schema.Struct({
            rom_id: Schema.Int,
            platform_slug: Schema.String,
            folder: Schema.String,
            file: Schema.String,
          }),
        ),
        games: Schema.optional(Schema.String),
      }),
    ),
  }),
})

/** An entry's own fields, in the order of the file. */
const inOrder = ({ file, rom_id, slot, base, pending, game, games }: Entry): Entry => ({
  file,
  rom_id,
  slot,
  base,
  pending,
  game,
  games,
})

const load = (folder: Folder, dryRun: boolean) =>
  Effect.gen(function* () {
    const path = folder.pathOf(`.romm/${fileName}`)
    const bytes = yield* LimitedRead.readFile(path, Limits.saveRecordBytes).pipe(
      Effect.catchAll((error) => {
        if (error._tag === "ReadRefused") return new DiskFailed({ path, detail: `${error.message}; move it away` })
        return hasReason(error, "NotFound") ? Effect.succeed(undefined) : diskFailed(path, error)
      }),
    )
    if (bytes === undefined) return {}
    const text = Either.getOrElse(decodeText(bytes), () => "")
    const stored = Schema.decodeOption(Schema.parseJson(Stored))(text)
    if (Option.isSome(stored)) return stored.value.devices

    const other = Schema.decodeOption(Schema.parseJson(Schema.Struct({ version: Schema.Number })))(text)
    if (Option.isSome(other) && other.value.version > version) return yield* new NewerRecord({ path, ...other.value })
    // Without a record, a sync reports more conflicts and loses nothing.
    if (!dryRun) yield* folder.writeOwn(`${fileName}.damaged`, bytes)
    return {}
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
 * Finds the folder's device among the user's, or registers one. A device's id holds under any address of its server,
 * and under no other server or user, so nothing that was learnt elsewhere is ever applied here.
 */
export const openDevice = (
  folder: Folder,
  name: string,
  dryRun: boolean,
): Effect.Effect<Device, NewerRecord | DiskFailed | Locked | RommError, FileSystem | RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const devices: (typeof Stored.Type)["devices"] = yield* load(folder, dryRun)
    const listed = yield* romm.call(Devices.list())
    const known = listed.find(({ id }) => Object.hasOwn(devices, id))?.id
    // With a host name, RomM would take all folders of one machine for one device.
    const body = { name, client: "romm-effect", client_version: clientVersion }
    const id =
      known ??
      (yield* signedInDevice(listed)) ??
      (dryRun ? undefined : (yield* romm.call(Devices.register({ body }))).device_id)

    let entries: ReadonlyArray<Entry> = devices[id ?? ""] ?? []
    const write = Effect.suspend(() => {
      if (dryRun || id === undefined) return Effect.void
      const stored = { version, devices: { ...devices, [id]: entries } }
      return folder.writeOwn(fileName, `${JSON.stringify(stored, undefined, 2)}\n`)
    })
    if (known === undefined) yield* write

    const textOf = (some: ReadonlyArray<Entry>) =>
      some
        .map((entry) => JSON.stringify(inOrder(entry)))
        .sort()
        .join()
    return {
      id,
      entries,
      recordOf: (pair) => {
        const entry = entries.find((entry) => entry.file === pair.file && slotKey(entry) === slotKey(pair))
        return entry && { base: entry.base, pending: entry.pending }
      },
      put: (added, gone = []) =>
        Effect.suspend(() => {
          const files = new Set([...gone, ...added.map(({ file }) => file)])
          if (textOf(entries.filter(({ file }) => files.has(file))) === textOf(added)) return Effect.void
          entries = [...entries.filter(({ file }) => !files.has(file)), ...added.map(inOrder)]
          return write
        }),
    }
  })
