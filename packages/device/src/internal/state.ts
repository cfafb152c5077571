/** What a device remembers between syncs: `.romm/device-state.json`, and the ledgers of its covers and playlists. */

import type { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import { SettingsError } from "#client/SettingsError"
import { parseObject } from "#client/shared/SmallFile"
import type { Services } from "#download/Download"
import type { DiskFailed, Locked } from "#download/DownloadError"
import { stemOf } from "#library/shared/Paths"
import * as UserFile from "#library/UserFile"
import { Disk } from "#storage/shared/Disk"
import { diskFailed } from "#storage/shared/FileErrors"
import * as Journal from "#storage/shared/Journal"
import * as Ledger from "#storage/shared/Ledger"
import type { FolderLock } from "#storage/shared/Lock"
import * as Replace from "#storage/shared/Replace"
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

/** A list that is about to be replaced, and the entries that are the sync's once it has been. */
export interface ListWrite {
  readonly list: string
  /** The stamp of the file that is replaced, if there is one. */
  readonly replaces?: Replace.Stamp | undefined
  readonly written: ReadonlyArray<WrittenEntry>
}

export interface State extends StateFile {
  readonly source: string
  /** The file's text, if there was one. */
  readonly stored: string | undefined
  /** What a stopped sync announced, by list. `lists` holds those that took place. */
  readonly listWrites: ReadonlyMap<string, ListWrite>
  readonly covers: Ledger.Contents<CoverEntry>
  readonly playlists: Ledger.Contents<PlaylistEntry>
}

export interface WritableState extends StateFile {
  readonly covers: Ledger.Ledger<CoverEntry>
  readonly playlists: Ledger.Ledger<PlaylistEntry>
  /** Announces a list in `lists.jsonl`, since storing the whole state for each list would write it many times over. */
  readonly announce: (write: ListWrite) => Effect.Effect<void, DiskFailed | Locked>
  /** Stores the state if it has changed. Closing the scope does that too, but reports no failure. */
  readonly save: Effect.Effect<void, DiskFailed | Locked>
}

const header = { format: "romm-effect/device-state", version: 2 } as const

const maxStateBytes = 256 * 1024 * 1024

const schemas = () => {
  const text = Schema.String
  const fields = Schema.Record({ key: text, value: text })
  const list = text.pipe(Schema.filter(staysInside))
  const written = Schema.Array(Schema.Struct({ path: text, game: text, rom: Schema.optional(Schema.Number), fields }))
  const texts = Schema.Map({ key: text, value: text })
  const replaces = Schema.optional(Schema.Struct({ size: Schema.Number, mtime: Schema.Number }))
  return {
    file: Schema.Struct({ folders: texts, lists: Schema.Map({ key: list, value: written }), missingCovers: texts }),
    listWrite: Schema.Struct({ list, replaces, written }),
  }
}

const listWritesFormat: Journal.Format = {
  name: "romm-effect/list-writes",
  version: 1,
  isDisposable: (header) => header.format !== listWritesFormat.name,
  changeOf: ({ list }) => (Predicate.isString(list) ? { set: list } : undefined),
}

const listWritesBeside = (source: string) =>
  Effect.map(Path, ({ dirname, join }) => join(dirname(source), "lists.jsonl"))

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
    const stored = file && Either.getOrElse(UserFile.text(file), () => "")
    const json = Either.getOrElse(parseObject(stored ?? ""), () => ({ version: undefined }))
    if (Number(json.version) > header.version) {
      return yield* new SettingsError({ source, problem: "a newer romm-effect wrote it; upgrade" })
    }
    const old = fromVersion1(json)
    const schema = schemas()
    const decoded = Option.getOrElse(
      Schema.decodeUnknownOption(schema.file)({ missingCovers: old.missingCovers, ...json }),
      (): StateFile => ({ folders: new Map(), lists: new Map(), missingCovers: new Map() }),
    )
    const journal = yield* listWritesBeside(source)
    const { lines } = yield* Effect.mapError(Journal.read(journal, listWritesFormat), (error) =>
      Journal.asDiskFailed(journal, error),
    )
    const listWrites = Arr.filterMap(lines.values(), (line) => Schema.decodeUnknownOption(schema.listWrite)(line))
    for (const { list, replaces, written } of listWrites) {
      // A frontend may have saved the list since, so any file but the old one counts as the new one.
      const now = yield* Effect.orElseSucceed(Replace.stampOf(join(paths.lists, list)), () => undefined)
      if (now !== undefined && !Replace.hasStamp(now, replaces)) decoded.lists.set(list, written)
    }
    const covers = yield* readLedger(fileOf("covers.jsonl"), paths.covers, isCover)
    const playlists = yield* readLedger(fileOf("playlists.jsonl"), paths.games, isPlaylist)
    return {
      ...decoded,
      listWrites: new Map(listWrites.map((write) => [write.list, write])),
      source,
      stored,
      covers: addMigrated(covers, old.covers, stemOf),
      playlists: addMigrated(playlists, old.playlists, (path) => path),
    }
  })

/** Opens a state that was read under the device's lock. */
export const open = (
  { folders, lists, listWrites, missingCovers, source, stored, ...ledgers }: State,
  lock: FolderLock,
): Effect.Effect<WritableState, never, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const [covers, playlists] = [yield* Ledger.open(ledgers.covers), yield* Ledger.open(ledgers.playlists)]
    const [disk, file] = [yield* Disk, yield* listWritesBeside(source)]
    const journal = yield* Journal.open(file, listWritesFormat, { exclusive: { lines: listWrites }, flush: true })
    let lastText = stored
    const save = Effect.gen(function* () {
      const maps = { folders: [...folders], lists: [...lists].filter(([, written]) => written.length > 0) }
      const text = `${JSON.stringify({ ...header, ...maps, missingCovers: [...missingCovers] })}\n`
      if (text !== lastText) {
        // The ledgers come first, since the old file may be the only other place that lists their entries.
        yield* Effect.all([lock.confirm, covers.flush, playlists.flush])
        const write = disk.writeAtomic(source, text, { temporary: `${source}.tmp` })
        yield* Effect.mapError(write, (error) => diskFailed(source, error))
        lastText = text
      }
      yield* Effect.ignore(journal.clear)
    }).pipe(Effect.uninterruptible)
    const announce: WritableState["announce"] = (write) =>
      Effect.zipRight(
        // The line would replace a stopped sync's, whose entries are stored nowhere else.
        listWrites.has(write.list) && lastText === stored ? save : Effect.void,
        Effect.mapError(journal.append([write]), (error) => Journal.asDiskFailed(file, error)),
      )
    yield* Effect.addFinalizer(() => Effect.ignore(save))
    return { folders, lists, missingCovers, covers, playlists, announce, save }
  })
