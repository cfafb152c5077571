/**
 * `.romm/saves.json`: the devices that this folder is, one for each server and user, and what each last synced.
 * A sync appends its changes to `.romm/saves.jsonl`, and at its end writes the record once and removes that journal.
 */
import type { FileSystem } from "@effect/platform/FileSystem"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import * as Scope from "effect/Scope"
import * as Devices from "#client/generated/Devices"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { version as clientVersion } from "#client/shared/PackageVersion"
import { decodeText } from "#client/shared/SmallFile"
import { DiskFailed, type Locked } from "#download/DownloadError"
import * as Endpoint from "#http/Endpoint"
import type { Disk } from "#storage/shared/Disk"
import { diskFailed, hasReason, ifRoom } from "#storage/shared/FileErrors"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import * as Journal from "#storage/shared/Journal"
import * as LimitedRead from "#storage/shared/LimitedRead"
import * as Limits from "#storage/shared/Limits"
import { NewerRecord } from "../SaveError.js"
import { matches } from "./decide/compare.js"
import { EntriesByFile } from "./entriesByFile.js"
import type { Folder, LockedFolder } from "./folder.js"
import * as Note from "./recordNote.js"

const version = 1
const fileName = "saves.json"
const journalName = ".romm/saves.jsonl"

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

/** A line of the journal: all the entries that a file now has. */
const Change = Schema.Struct({ device: Schema.String, file: Schema.String, entries: Schema.Array(Entry) })

/** The journal of the record whose text has this fingerprint. It is void once anything has written the record. */
const journalFormat = (after: string): Journal.Format => ({
  name: "romm-effect/saves",
  version,
  isDisposable: (header) => header.format !== "romm-effect/saves" || header.after !== after,
  changeOf: ({ device, file }) => ({ set: `${device} ${file}` }),
})

/** What this folder has synced with the current server and user. */
export interface SaveRecord {
  /** The id by which the server knows this folder. Undefined until the folder is registered. */
  readonly deviceId: string | undefined
  /** The most recent comes last. */
  readonly entries: ReadonlyArray<Entry>
  /** The entries of one file, found without a search. Only the first release gave a file several. */
  readonly entriesOf: (file: string) => ReadonlyArray<Entry>
}

/** The record as it was read, with the rest of its file. */
export interface StoredRecord extends SaveRecord, Pick<typeof RecordFile.Type, "devices"> {
  /** The name that the server has for the device, if it is registered. */
  readonly deviceName: string | undefined
  /** The bytes of a file that could not be understood. */
  readonly damaged?: Uint8Array
  /** The fingerprint of the file's text, and the changes that a stopped sync made after it. */
  readonly journal: { readonly after: string; readonly lines: Journal.Contents["lines"] }
  /** The files whose entries came from the server's note, each with the fingerprint of those that the disk has. */
  readonly unwritten: ReadonlyMap<string, string>
  /** Whether the device's `sync_config` is free for such a note. */
  readonly mayNote: boolean
}

export interface OpenRecord extends SaveRecord {
  readonly deviceId: string
  /** Makes each the only entry of its file, and drops those of the files in `gone`. A full disk is no failure. */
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
  if (bytes === undefined) return { devices: {}, text: "" }
  const text = Either.getOrElse(decodeText(bytes), () => "")
  const stored = Schema.decodeOption(Schema.parseJson(RecordFile))(text)
  if (Option.isSome(stored)) return { devices: stored.value.devices, text }

  const other = Schema.decodeOption(Schema.parseJson(Schema.Struct({ version: Schema.Number })))(text)
  if (Option.isSome(other) && other.value.version > version) return yield* new NewerRecord({ path, ...other.value })
  // Without a record, a sync reports more conflicts and loses nothing.
  return { devices: {}, damaged: bytes, text }
})

/** Reads the record's file, and applies the journal that a stopped sync left. */
const loadWithJournal = Effect.fnUntraced(function* (folder: Folder) {
  const { devices, text, ...rest }: Pick<StoredRecord, "devices" | "damaged"> & { readonly text: string } = yield* load(
    folder.pathOf(`.romm/${fileName}`),
  )
  const [path, after] = [folder.pathOf(journalName), fingerprint32(text)]
  const { lines } = yield* Effect.mapError(Journal.read(path, journalFormat(after)), (error) =>
    Journal.asDiskFailed(path, error),
  )
  const byDevice = new Map(Object.entries(devices).map(([id, entries]) => [id, new EntriesByFile(entries)]))
  for (const { device, entries, file } of Arr.filterMap(lines.values(), (line) =>
    Schema.decodeUnknownOption(Change)(line),
  )) {
    const byFile = byDevice.get(device) ?? new EntriesByFile()
    byDevice.set(device, byFile)
    byFile.set(file, entries)
  }
  return { ...rest, byDevice, journal: { after, lines } }
})

/** What a file was last synced as, with any server. */
export const basesOf = (
  folder: Folder,
  file: string,
): Effect.Effect<ReadonlyArray<string>, NewerRecord | DiskFailed, FileSystem> =>
  Effect.map(loadWithJournal(folder), ({ byDevice }) =>
    [...byDevice.values()].flatMap(({ of }) => of(file).flatMap(({ base }) => base?.hash ?? [])),
  )

/** A save that moves has an entry under both names for a moment. After a kill, this drops the name that it has left. */
const forgetMoved = Effect.fnUntraced(function* (folder: Folder, own: EntriesByFile) {
  const exists = ({ file }: Entry) => folder.hasChanged(file, undefined)
  const synced = own.all.filter(({ base }) => base !== undefined)
  const twins = Arr.groupBy(synced, ({ base, rom_id, slot }) => `${rom_id} ${slot} ${base?.hash}`)
  for (const [from, to] of Object.values(twins)) {
    if (to !== undefined && !(yield* exists(from)) && (yield* exists(to))) own.set(from.file, [])
  }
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
    const { byDevice, ...stored } = yield* loadWithJournal(folder)
    const listed = yield* (yield* RommClient).call(Devices.list())
    const deviceId = listed.find(({ id }) => byDevice.has(id))?.id ?? (yield* signedInDevice(listed))
    const own = byDevice.get(deviceId ?? "") ?? new EntriesByFile()
    if (stored.journal.lines.size > 0) yield* forgetMoved(folder, own)
    const devices = Object.fromEntries(Array.from(byDevice, ([id, { all }]) => [id, all]))
    const device = listed.find(({ id }) => id === deviceId)
    const config = device?.sync_config
    const unwritten = new Map<string, string>()
    for (const { entries, file, was } of Note.read(config, Entry)) {
      if (was !== fingerprint32(textOf(own.of(file)))) continue
      // A copy of the folder is the same device. One that still holds the older version is only behind.
      const local = yield* Effect.orElseSucceed(folder.inspect(file), () => undefined)
      const holdsBase = (some: ReadonlyArray<Entry>) => some.some(({ base }) => matches(local, base?.hash))
      if (holdsBase(own.of(file)) && !holdsBase(entries)) continue
      own.set(file, entries)
      unwritten.set(file, was)
    }
    return {
      ...stored,
      devices,
      deviceId,
      deviceName: device?.name ?? undefined,
      entries: own.all,
      entriesOf: own.of,
      unwritten,
      mayNote: Note.isFree(config),
    }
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
  { devices, damaged, journal: left, ...found }: StoredRecord,
  name: string,
): Effect.Effect<OpenRecord, DiskFailed | Locked | RommError, Disk | FileSystem | RommClient> =>
  Effect.gen(function* () {
    if (damaged !== undefined) yield* ifRoom(folder.writeOwn(`${fileName}.damaged`, damaged))
    // With a host name, RomM would take all folders of one machine for one device.
    const body = { name, client: "romm-effect", client_version: clientVersion }
    const deviceId = found.deviceId ?? (yield* (yield* RommClient).call(Devices.register({ body }))).device_id

    const own = new EntriesByFile(found.entries)
    const unwritten = new Map(found.unwritten)
    const write = Effect.suspend(() => {
      const text = `${JSON.stringify({ version, devices: { ...devices, [deviceId]: own.all } }, undefined, 2)}\n`
      return Effect.as(folder.writeOwn(fileName, text), text)
    })
    const first = Object.hasOwn(devices, deviceId) ? Option.none() : yield* ifRoom(write)
    const after = Option.match(first, { onNone: () => left.after, onSome: fingerprint32 })
    const path = folder.pathOf(journalName)
    const journal = yield* Journal.open(path, journalFormat(after), { header: { after }, exclusive: left, flush: true })
    let isChanged =
      left.lines.size > 0 || unwritten.size > 0 || (Option.isNone(first) && !Object.hasOwn(devices, deviceId))
    /** After an append has failed, each further one would encode the whole journal again. */
    let hasRoom = true

    const put: OpenRecord["put"] = Effect.fnUntraced(function* (added, gone = []) {
      const next = new EntriesByFile(added.map(ownFields))
      const files = [...new Set([...gone, ...added.map(({ file }) => file)])]
      if (files.every((file) => textOf(own.of(file)) === textOf(next.of(file)))) return
      yield* folder.confirm
      for (const file of files) {
        if (!unwritten.has(file)) unwritten.set(file, fingerprint32(textOf(own.of(file))))
        own.set(file, next.of(file))
      }
      isChanged = true
      const append = journal.append(files.map((file) => ({ device: deviceId, file, entries: own.of(file) })))
      hasRoom &&= Option.isSome(yield* Effect.mapError(ifRoom(append), (error) => Journal.asDiskFailed(path, error)))
      if (hasRoom) for (const file of files) unwritten.delete(file)
    }, Effect.uninterruptible)

    const close = Effect.gen(function* () {
      if (isChanged) {
        if (yield* Effect.isSuccess(write)) unwritten.clear()
        else if (unwritten.size === 0) return
      }
      if (unwritten.size === 0) yield* Effect.ignore(journal.clear)
      if (!found.mayNote || unwritten.size + found.unwritten.size === 0) return
      yield* Note.write(
        deviceId,
        Array.from(unwritten, ([file, was]) => ({ file, was, entries: own.of(file) })),
      )
    })
    yield* Effect.addFinalizer(() => close)
    return {
      deviceId,
      get entries() {
        return own.all
      },
      entriesOf: own.of,
      put,
    }
  }).pipe(Scope.extend(folder.scope))
