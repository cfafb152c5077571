/** Version 1 of a device's state listed the covers and playlists that the sync wrote. Those now belong in ledgers. */
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import type * as Ledger from "#storage/shared/Ledger"
import { staysInside } from "./files.js"
import type { CoverEntry, PlaylistEntry } from "./state.js"

const version1 = Schema.suspend(() => {
  const text = Schema.String
  const inside = text.pipe(Schema.filter(staysInside))
  const fingerprint = text.pipe(Schema.pattern(/^[0-9a-f]{16}$/))
  const file = Schema.Struct({ extension: text.pipe(Schema.pattern(/^\w+$/)), version: text, fingerprint })
  const cover = Schema.Struct({ game: text, file: Schema.optional(file), missing: Schema.optional(text) })
  const playlist = Schema.Struct({
    rom: Schema.Number,
    discs: Schema.Array(text),
    fingerprint: Schema.optional(fingerprint),
  })
  return Schema.Struct({
    covers: Schema.Array(Schema.Tuple(inside, cover)),
    playlists: Schema.Array(Schema.Tuple(inside, playlist)),
  })
})

/** What a state of version 1 holds in place of the ledgers. */
export interface Migrated {
  readonly covers: ReadonlyArray<CoverEntry>
  readonly playlists: ReadonlyArray<PlaylistEntry>
  readonly missingCovers: ReadonlyArray<readonly [string, string]>
}

/** The result is empty for any other state. A fingerprint is the start of a SHA-1, which a ledger takes as a digest. */
export const fromVersion1 = (json: Readonly<Record<string, unknown>>): Migrated => {
  const decoded = json.version === 1 ? Schema.decodeUnknownOption(version1)(json) : Option.none()
  const { covers = [], playlists = [] } = Option.getOrUndefined(decoded) ?? {}
  return {
    covers: covers.flatMap(([stem, { file, game }]) => {
      if (file === undefined) return []
      return {
        path: `${stem}.${file.extension}`,
        edition: file.version,
        digest: `sha1:${file.fingerprint}`,
        game,
        written: true,
      }
    }),
    playlists: playlists.map(([path, { discs, fingerprint, rom }]) => {
      return { path, digest: fingerprint && `sha1:${fingerprint}`, rom, discs, written: fingerprint !== undefined }
    }),
    missingCovers: covers.flatMap(([stem, { missing }]) => (missing === undefined ? [] : [[stem, missing] as const])),
  }
}

/** Adds entries to a ledger. After a migration that was stopped, the ledger has newer ones for some keys, which stay. */
export const addMigrated = <E extends Ledger.Entry>(
  contents: Ledger.Contents<E>,
  migrated: ReadonlyArray<E>,
  keyOf: (path: string) => string,
): Ledger.Contents<E> => {
  if (migrated.length === 0) return contents
  const known = new Set(Array.from(contents.entries.keys(), keyOf))
  const added = new Map(migrated.filter(({ path }) => !known.has(keyOf(path))).map((entry) => [entry.path, entry]))
  return {
    ...contents,
    entries: new Map([...contents.entries, ...added]),
    unsaved: [...contents.unsaved, ...added.keys()],
  }
}
