/** `.romm/device-notes.json`: what a sync needs to tell a changed server or a missing card from an ordinary change. */
import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import { SettingsError } from "#client/SettingsError"
import { parseObject } from "#client/shared/SmallFile"
import type { DiskFailed } from "#download/DownloadError"
import type { Identity } from "#library/shared/Identity"
import * as UserFile from "#library/UserFile"
import { Disk } from "#storage/shared/Disk"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import * as Limits from "#storage/shared/Limits"
import { stampOf } from "#storage/shared/Replace"
import type { Device } from "../Device.js"

/** The game that an id in the profile stands for, with the id that it had at the last sync. */
export interface Pin extends Identity {
  readonly id: number
}

/** A folder that a sync has filled, by its path from the device's, and a few of the files that it put there. */
export interface Filled {
  readonly folder: string
  readonly files: ReadonlyArray<string>
}

export interface Notes {
  /** The device's name, unless its profile gives one. */
  readonly name: string
  readonly filled: { readonly games?: Filled | undefined; readonly firmware?: Filled | undefined }
  /** By the id in the profile. Absent until this release has synced the device. */
  readonly pins?: Readonly<Record<string, Pin>> | undefined
  /** The games that have an entry in a list, by their launched file. */
  readonly games: Readonly<Record<string, Identity>>
}

/** A device's notes, as they change during one sync. */
export interface OpenNotes {
  readonly get: () => Notes
  /** A failure to store them stops nothing, since a full card must still be pruned. The next change tries again. */
  readonly change: (changes: Partial<Notes>) => Effect.Effect<void, never, Disk>
}

const header = { format: "romm-effect/device-notes", version: 1 } as const

const schema = Schema.suspend(() => {
  const text = Schema.String
  const identity = { platform: text, name: text, hash: text }
  const filled = Schema.optional(Schema.Struct({ folder: text, files: Schema.Array(text) }))
  return Schema.Struct({
    name: text,
    filled: Schema.Struct({ games: filled, firmware: filled }),
    pins: Schema.optional(Schema.Record({ key: text, value: Schema.Struct({ ...identity, id: Schema.Int }) })),
    games: Schema.Record({ key: text, value: Schema.Struct(identity) }),
  })
})

/** Two cards are often mounted at one place, so the time at which each was set up tells them apart. */
const defaultName = Effect.fnUntraced(function* ({ directory, frontend, profilePath }: Device) {
  const stamp = yield* Effect.orElseSucceed(stampOf(profilePath), () => undefined)
  const tag = fingerprint32(`${directory} ${stamp?.mtime}`).slice(0, 4)
  return `${(yield* Path).basename(directory)} (${frontend.name} ${tag})`.trim()
})

/** Reads the notes. Damaged ones count as none. They are stored only if `mayWrite`, which needs the device's lock. */
export const openNotes = (
  device: Device,
  mayWrite: boolean,
): Effect.Effect<OpenNotes, SettingsError | DiskFailed, FileSystem | Path> =>
  Effect.gen(function* () {
    const source = (yield* Path).join(device.directory, ".romm", "device-notes.json")
    const file = Option.getOrUndefined(yield* UserFile.read(source, Limits.journalBytes))
    let stored = file && Either.getOrUndefined(UserFile.text(file))
    const json = Either.getOrUndefined(parseObject(stored ?? ""))
    if (Number(json?.version) > header.version) {
      return yield* new SettingsError({ source, problem: "a newer romm-effect wrote it; upgrade" })
    }
    let notes: Notes = Option.getOrUndefined(Schema.decodeUnknownOption(schema)(json)) ?? {
      name: yield* defaultName(device),
      filled: {},
      games: {},
    }
    const change: OpenNotes["change"] = (changes) =>
      Effect.gen(function* () {
        notes = { ...notes, ...changes }
        const { filled, games, name, pins } = notes
        const text = `${JSON.stringify({ ...header, name, filled: { games: filled.games, firmware: filled.firmware }, pins, games })}\n`
        if (!mayWrite || text === stored) return
        yield* (yield* Disk).writeAtomic(source, text, { temporary: `${source}.tmp` })
        stored = text
      }).pipe(Effect.ignore)
    return { get: () => notes, change }
  })
