/** The formats of game lists. A format reads and edits a list; which edits are safe is decided by the sync. */
import type * as Effect from "effect/Effect"
import { openPlaylist } from "./internal/playlistDocument.js"
import { openGameList } from "./internal/xmlDocument.js"

/** A list that is open for editing. Entries go by the path that they name. Whatever is not edited must be kept. */
export interface Document {
  /** An entry's fields other than its path, the unknown ones included. Undefined if there is no such entry. */
  readonly get: (path: string) => ReadonlyMap<string, string> | undefined
  /** Adds an entry without fields. It adds nothing if the format cannot spell the path. */
  readonly add: (path: string) => void
  /** Sets a field of an entry, or with `undefined` removes it. */
  readonly set: (path: string, field: string, value: string | undefined) => void
  readonly rename: (from: string, to: string) => void
  readonly remove: (path: string) => void
  readonly toText: () => string
}

/** Opens a list's text, which is blank for a new list. It fails with a clause such as "it is not XML". */
export type Format = (text: string) => Effect.Effect<Document, string>

/** `gamelist.xml`, as the EmulationStation family reads it. */
export const emulationStation: Format = openGameList

/** RetroArch's `.lpl` playlists, in JSON. */
export const retroArch: Format = openPlaylist
