/** What a device remembers between syncs: `.romm/device-state.json`, and the ledgers of its covers and playlists. */

import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import { SettingsError } from "#client/SettingsError"
import { parseObject } from "#client/shared/SmallFile"
import type { Services } from "#download/Download"
import type { DiskFailed } from "#download/DownloadError"
import { stemOf } from "#library/shared/Paths"
import * as UserFile from "#library/UserFile"
import * as Ledger from "#storage/shared/Ledger"
import type { Device } from "../Device.js"
import { staysInside } from "./files.js"
import { addMigrated, fromVersion1 } from "./migration.js"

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

/** A cover that the sync wrote. Its `edition` is the artwork's version. */
export interface CoverEntry extends Ledger.Entry {
  /** The launched file, inside the games' folder. */
  readonly game: string
}

/** A playlist that joins ROMs into one game, whoever wrote it. */
export interface PlaylistEntry extends Ledger.Entry {
  readonly rom: number
  /** Paths inside the games' folder. */
  readonly discs: ReadonlyArray<string>
}

interface StateFile {
  /** The folder of each platform that has games here, by `fs_slug`. */
  readonly folders: Map<string, string>
  /** By the list's path inside the lists' folder. */
  readonly lists: Map<string, ReadonlyArray<WrittenEntry>>
  /** The addresses at which the server had no image, by the cover's path less its extension. */
  readonly missingCovers: Map<string, string>
}

export interface State extends StateFile {
  readonly source: string
  /** The file's text and stamp, if there was one. */
  readonly stored: { readonly text: string; readonly stamp: UserFile.Contents["stamp"] } | undefined
  readonly covers: Ledger.Contents<CoverEntry>
  readonly playlists: Ledger.Contents<PlaylistEntry>
}

export interface WritableState extends StateFile {
  readonly covers: Ledger.Ledger<CoverEntry>
  readonly playlists: Ledger.Ledger<PlaylistEntry>
  /** Stores the state if it has changed. Closing the scope does that too, but reports no failure. */
  readonly save: Effect.Effect<void, DiskFailed, Services>
}

const header = { format: "romm-effect/device-state", version: 2 } as const

const maxStateBytes = 256 * 1024 * 1024

const schema = Schema.suspend(() => {
  const text = Schema.String
  const fields = Schema.Record({ key: text, value: text })
  const entry = Schema.Struct({ path: text, game: text, rom: Schema.optional(Schema.Number), fields })
  return Schema.Struct({
    folders: Schema.Map({ key: text, value: text }),
    lists: Schema.Map({ key: text.pipe(Schema.filter(staysInside)), value: Schema.Array(entry) }),
    missingCovers: Schema.Map({ key: text, value: text }),
  })
})

const readLedger = <E extends Ledger.Entry>(file: string, folder: string, isEntry: Ledger.Spec<E>["isEntry"]) =>
  Effect.catchTag(
    Ledger.read({ name: "romm-effect/ledger", file, folder, isEntry }),
    "Unusable",
    ({ problem }) => new SettingsError({ source: file, problem }),
  )

const isCover = (line: Ledger.Entry): line is CoverEntry => "game" in line && Predicate.isString(line.game)

const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every(Predicate.isString)

const isPlaylist = (line: Ledger.Entry): line is PlaylistEntry =>
  "rom" in line && Predicate.isNumber(line.rom) && "discs" in line && isTexts(line.discs)

/** Reads the state. A damaged part counts as empty, and what it listed is then the player's. */
export const read = ({
  directory,
  paths,
}: Device): Effect.Effect<State, SettingsError | DiskFailed, FileSystem | Path> =>
  Effect.gen(function* () {
    const { join } = yield* Path
    const fileOf = (name: string) => join(directory, ".romm", name)
    const source = fileOf("device-state.json")
    const file = Option.getOrUndefined(yield* UserFile.read(source, maxStateBytes))
    const stored = file && { text: Either.getOrElse(UserFile.text(file), () => ""), stamp: file.stamp }
    const json = Either.getOrElse(parseObject(stored?.text ?? ""), () => ({ version: undefined }))
    if (Number(json.version) > header.version) {
      return yield* new SettingsError({ source, problem: "a newer romm-effect wrote it; upgrade" })
    }
    const old = fromVersion1(json)
    const decoded = Schema.decodeUnknownOption(schema)({ missingCovers: old.missingCovers, ...json })
    const covers = yield* readLedger(fileOf("covers.jsonl"), paths.covers, isCover)
    const playlists = yield* readLedger(fileOf("playlists.jsonl"), paths.games, isPlaylist)
    return {
      ...Option.getOrElse(
        decoded,
        (): StateFile => ({ folders: new Map(), lists: new Map(), missingCovers: new Map() }),
      ),
      source,
      stored,
      covers: addMigrated(covers, old.covers, stemOf),
      playlists: addMigrated(playlists, old.playlists, (path) => path),
    }
  })

/** Opens a state that was read under the device's lock. */
export const open = (
  { directory }: Device,
  { folders, lists, missingCovers, source, stored, ...ledgers }: State,
): Effect.Effect<WritableState, never, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const [covers, playlists] = [yield* Ledger.open(ledgers.covers), yield* Ledger.open(ledgers.playlists)]
    let lastText = stored?.text
    const save = Effect.gen(function* () {
      const maps = { folders: [...folders], lists: [...lists], missingCovers: [...missingCovers] }
      const text = `${JSON.stringify({ ...header, ...maps })}\n`
      if (text === lastText) return
      // The ledgers come first, since the old file may be the only other place that lists their entries.
      yield* Effect.zipRight(covers.flush, playlists.flush)
      yield* UserFile.write(source, text, { directory, unless: stored?.stamp })
      lastText = text
    }).pipe(Effect.uninterruptible)
    yield* Effect.addFinalizer(() => Effect.ignore(save))
    return { folders, lists, missingCovers, covers, playlists, save }
  })
