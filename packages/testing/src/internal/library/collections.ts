import * as Arr from "effect/Array"
import { created, type ServerState, type Stamped } from "../serverState.js"
import type { Rom } from "./records.js"

/** A collection that the user made: a smart one has a filter, the others their own ROMs. */
export interface Collection extends Stamped {
  readonly id: number
  name: string
  description: string
  readonly isFavorite?: boolean
  readonly romIds: Set<number>
  readonly filter?: Readonly<Record<string, unknown>>
  readonly filterSummary?: string
}

/** The ROMs that share a genre or a franchise. */
export interface VirtualCollection {
  readonly id: string
  readonly name: string
  readonly type: string
  readonly romIds: Set<number>
}

/** Stores a collection of either kind. */
export const addCollection = (state: ServerState, fields: Pick<Collection, "name"> & Partial<Collection>): Collection =>
  (fields.filter ? state.smartCollections : state.collections).insert({
    description: "",
    romIds: new Set(),
    ...created(state),
    ...fields,
  })

const groupedBy = (state: ServerState, type: string, namesOf: (rom: Rom) => ReadonlyArray<string> | undefined) =>
  Object.entries(
    Arr.groupBy(
      state.roms.all().flatMap((rom) => (namesOf(rom) ?? []).map((name) => ({ name, id: rom.id }))),
      ({ name }) => name,
    ),
  ).map(([name, members]) => ({
    // RomM's id is URL-safe base64, padding included, of this JSON.
    id: Buffer.from(`{"name": ${JSON.stringify(name)}, "type": "${type}"}`)
      .toString("base64")
      .replaceAll("+", "-")
      .replaceAll("/", "_"),
    name,
    type,
    romIds: new Set(members.map(({ id }) => id)),
  }))

/** The virtual collections, derived from the metadata. */
export const virtualCollections = (state: ServerState): ReadonlyArray<VirtualCollection> =>
  state.memo("virtual collections", () => [
    ...groupedBy(state, "genre", (rom) => rom.metadata.genres),
    ...groupedBy(state, "franchise", (rom) => rom.metadata.franchises),
  ])
