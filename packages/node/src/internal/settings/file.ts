/** Our settings file. docs/configuration.md describes the format. */
import * as FileSystem from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as Record from "effect/Record"
import * as Schedule from "effect/Schedule"
import * as Schema from "effect/Schema"
import { SettingsError } from "#client/SettingsError"
import { parseAddress } from "#client/shared/ServerAddress"
import { from } from "#client/shared/Variables"
import { Disk } from "#storage/shared/Disk"
import { decodeJson, type JsonObject, optionalKey, readJsonObject } from "./json.js"

const version = 1

const Server = Schema.Struct({
  token: optionalKey(Schema.Redacted(Schema.String)),
  tokenId: optionalKey(Schema.Int),
  deviceIdentifier: optionalKey(Schema.String),
  headers: optionalKey(Schema.Record({ key: Schema.String, value: Schema.Redacted(Schema.String) })),
  caFile: optionalKey(Schema.String),
  insecure: optionalKey(Schema.Boolean),
})

const File = Schema.Struct({
  version: optionalKey(Schema.Literal(version)),
  url: optionalKey(Schema.String),
  downloadDirectory: optionalKey(Schema.String),
  servers: optionalKey(Schema.Record({ key: Schema.String, value: Server })),
})

/** What is kept for one server, and used for no other. */
export type Server = typeof Server.Type

export type File = typeof File.Type

const decode = (path: string, json: JsonObject): Either.Either<File, SettingsError> =>
  from(
    path,
    typeof json.version === "number" && json.version > version
      ? Either.left(`it is of version ${json.version}, from a newer romm-effect; upgrade, or move it away`)
      : decodeJson(File, json),
  )

const objectAt = (json: JsonObject, key: string): JsonObject => {
  const value = json[key]
  return Predicate.isRecord(value) ? value : {}
}

const unknownKeys = (json: JsonObject): ReadonlyArray<string> => {
  const servers = objectAt(json, "servers")
  const outside = (object: JsonObject, known: object) => Object.keys(object).filter((key) => !Object.hasOwn(known, key))
  return [
    ...outside(json, File.fields),
    ...Object.keys(servers).flatMap((key) => outside(objectAt(servers, key), Server.fields)),
  ]
}

/** Reads the file, and warns of unknown keys, which may be typos. A missing file reads as empty. */
export const readFile = (path: string): Effect.Effect<File, SettingsError, FileSystem.FileSystem> =>
  Effect.gen(function* () {
    const json = yield* readJsonObject(path)
    const file = yield* decode(path, json)
    const unknown = unknownKeys(json).slice(0, 10)
    if (unknown.length > 0) yield* Effect.logWarning(`Ignoring unknown keys in ${path}: ${JSON.stringify(unknown)}`)
    return file
  })

// People edit the file, and may spell an address in any of the ways that `url` takes.
const keyOf = (servers: object, url: string): string =>
  Object.keys(servers).find((key) => Either.getOrUndefined(parseAddress(key)) === url) ?? url

/** What the file keeps for the server at a base URL. */
export const serverIn = ({ servers = {} }: File, url: string): Server => servers[keyOf(servers, url)] ?? {}

/** Keys to set. `undefined` removes one, and those left out stay as they are. */
export interface Change {
  readonly file?: { readonly url?: string; readonly downloadDirectory?: string | undefined }
  readonly server: Server
}

const apply = (json: JsonObject, url: string, change: Change): JsonObject => {
  const servers = objectAt(json, "servers")
  const key = keyOf(servers, url)
  const server = { ...objectAt(servers, key), ...change.server, ...Schema.encodeSync(Server)(change.server) }
  const isEmpty = Object.values(server).every(Predicate.isUndefined)
  return {
    version,
    ...Record.remove(json, "version"),
    ...change.file,
    servers: { ...servers, [key]: isEmpty ? undefined : server },
  }
}

const whileLocked = Schedule.spaced("50 millis").pipe(Schedule.upTo("5 seconds"))

const unwritable = (path: string) => (error: { readonly message: string }) =>
  new SettingsError({ source: path, problem: `it cannot be written (${error.message})` })

const whileHolding = (path: string, write: (target: string) => ReturnType<typeof updateFile>) =>
  Effect.gen(function* () {
    const fs = yield* FileSystem.FileSystem
    const disk = yield* Disk
    // A link into a dotfiles folder stays a link.
    const target = yield* Effect.orElseSucceed(fs.realPath(path), () => path)
    yield* disk
      .lock(`${target}.lock`)
      .pipe(
        Effect.retry({ schedule: whileLocked, while: Predicate.isTagged("Locked") }),
        Effect.mapError(unwritable(path)),
      )
    yield* write(target)
  }).pipe(Effect.scoped)

/** Fails if the file could not be written, so that no one-time code is spent on a token that would be lost. */
export const checkWritable = (path: string): Effect.Effect<void, SettingsError, FileSystem.FileSystem | Disk> =>
  whileHolding(path, () => Effect.void)

/** Changes the file under a lock, atomically and for its owner's eyes only. Keys we do not know are kept. */
export const updateFile = (
  path: string,
  url: string,
  change: Change,
): Effect.Effect<void, SettingsError, FileSystem.FileSystem | Disk> =>
  whileHolding(path, (target) =>
    Effect.gen(function* () {
      const disk = yield* Disk
      const json = yield* readJsonObject(path)
      yield* decode(path, json)
      const text = `${JSON.stringify(apply(json, url, change), null, 2)}\n`
      yield* Effect.mapError(
        disk.writeAtomic(target, text, { mode: 0o600, temporary: `${target}.new` }),
        unwritable(path),
      )
    }),
  )
