import * as Arr from "effect/Array"
import { created, type Stamped, type World } from "../world.js"
import type { Rom } from "./records.js"

/** A collection that the user made: a smart one has a filter, the others their own ROMs. */
export interface Collection extends Stamped {
  readonly id: number
  readonly name: string
  readonly description: string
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
export const addCollection = (world: World, fields: Pick<Collection, "name"> & Partial<Collection>): Collection =>
  (fields.filter ? world.smartCollections : world.collections).insert((id) => ({
    id,
    description: "",
    romIds: new Set(),
    ...created(world),
    ...fields,
  }))

const groupedBy = (world: World, type: string, namesOf: (rom: Rom) => ReadonlyArray<string> | undefined) =>
  Object.entries(
    Arr.groupBy(
      world.roms.all().flatMap((rom) => (namesOf(rom) ?? []).map((name) => ({ name, id: rom.id }))),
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

/** The collections that follow from the metadata. */
export const virtualCollections = (world: World): ReadonlyArray<VirtualCollection> =>
  world.memo("virtual collections", () => [
    ...groupedBy(world, "genre", (rom) => rom.metadata.genres),
    ...groupedBy(world, "franchise", (rom) => rom.metadata.franchises),
  ])
