/** What a device remembers of its last sync: `.romm/device-state.json`. It tells the sync's work from the player's. */
import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import { SettingsError } from "#client/SettingsError"
import type { Services } from "#download/Download"
import type { DiskFailed } from "#download/DownloadError"
import * as UserFile from "#library/UserFile"
import { staysInside } from "./files.js"

/** An entry of a list, as the sync last wanted it. */
export interface WrittenEntry {
  readonly path: string
  /** The launched file, inside the games' folder. */
  readonly game: string
  /** The ROM's id, on a game's own entry. */
  readonly rom?: number | undefined
  /** The fingerprint of each value that the sync wrote. */
  readonly fields: Readonly<Record<string, string>>
}

/** A cover that the sync wrote, or found to be missing on the server. */
export interface WrittenCover {
  readonly game: string
  readonly file?: { readonly extension: string; readonly version: string; readonly fingerprint: string } | undefined
  /** The address that had no image. */
  readonly missing?: string | undefined
}

/** A playlist that joins ROMs into one game. Paths are inside the games' folder. */
export interface WrittenPlaylist {
  readonly rom: number
  readonly discs: ReadonlyArray<string>
  /** Absent if the player wrote it. */
  readonly fingerprint?: string | undefined
}

/** The state, which a sync changes as it works. */
export interface State {
  /** The folder of each platform that has games here, by `fs_slug`. */
  readonly folders: Map<string, string>
  /** By the list's path inside the lists' folder. */
  readonly lists: Map<string, ReadonlyArray<WrittenEntry>>
  /** By the cover's path inside the covers' folder, less its extension. */
  readonly covers: Map<string, WrittenCover>
  /** By the playlist's path inside the games' folder. */
  readonly playlists: Map<string, WrittenPlaylist>
}

const header = { format: "romm-effect/device-state", version: 1 } as const

const maxStateBytes = 256 * 1024 * 1024

const schema = Schema.suspend(() => {
  const text = Schema.String
  const inside = text.pipe(Schema.filter(staysInside))
  const fields = Schema.Record({ key: text, value: text })
  const entry = Schema.Struct({ path: text, game: text, rom: Schema.optional(Schema.Number), fields })
  const file = Schema.Struct({ extension: text.pipe(Schema.pattern(/^\w+$/)), version: text, fingerprint: text })
  const playlist = Schema.Struct({ rom: Schema.Number, discs: Schema.Array(text), fingerprint: Schema.optional(text) })
  return Schema.Struct({
    playlists: Schema.Map({ key: inside, value: playlist }),
    folders: Schema.Map({ key: text, value: text }),
    lists: Schema.Map({ key: inside, value: Schema.Array(entry) }),
    covers: Schema.Map({
      key: inside,
      value: Schema.Struct({ game: text, file: Schema.optional(file), missing: Schema.optional(text) }),
    }),
  })
})

const textOf = ({ covers, folders, lists, playlists }: State): string =>
  `${JSON.stringify({ ...header, folders: [...folders], lists: [...lists], covers: [...covers], playlists: [...playlists] })}\n`

/** A state, and the step that stores it if it has changed. */
export interface Loaded {
  readonly state: State
  readonly save: Effect.Effect<void, DiskFailed, Services>
}

/** Reads the state. A damaged one counts as empty: all that is on the device is then the player's. */
export const load = (directory: string): Effect.Effect<Loaded, SettingsError | DiskFailed, FileSystem | Path> =>
  Effect.gen(function* () {
    const source = (yield* Path).join(directory, ".romm", "device-state.json")
    const file = Option.getOrUndefined(yield* UserFile.read(source, maxStateBytes))
    const text = file ? Either.getOrElse(UserFile.text(file), () => "") : ""
    const json = Either.getOrUndefined(Either.try((): unknown => JSON.parse(text)))
    if (Predicate.isRecord(json) && Number(json.version) > header.version) {
      return yield* new SettingsError({ source, problem: "a newer romm-effect wrote it; upgrade" })
    }
    const state: State = Option.getOrElse(Schema.decodeUnknownOption(schema)(json), () => ({
      folders: new Map(),
      lists: new Map(),
      covers: new Map(),
      playlists: new Map(),
    }))
    const save = Effect.suspend(() => {
      const next = textOf(state)
      return next === text ? Effect.void : UserFile.write(source, next, { directory, unless: file?.stamp })
    })
    return { state, save: Effect.asVoid(save) }
  })
