import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import type { Metadata, Version } from "../StandIn.js"
import type { ClientToken, DeviceFlow, Grant } from "./accounts.js"
import { found, type Reply } from "./http/message.js"
import type { Collection } from "./library/collections.js"
import type { Firmware, Platform, Rom, RomFile } from "./library/records.js"
import type { Asset, Device, PlaySession, SyncSession } from "./saves.js"

const copyOf = (value: unknown): unknown =>
  value instanceof Map ? new Map(value) : value instanceof Set ? new Set(value) : value

/** A row's fields as they are now. Other rows that it refers to are not copied. */
const fieldsOf = (row: object): object => Object.fromEntries(Object.entries(row).map(([key, v]) => [key, copyOf(v)]))

/** Rows by key. `notFound` words RomM's 404 for a key that has none. */
export class Rows<Key, Row extends object> extends Map<Key, Row> {
  /** The highest id that a `Table` has given out. */
  protected last = 0

  constructor(private readonly notFound: (key: Key) => string = () => "Not Found") {
    super()
  }

  all(): Array<Row> {
    return [...this.values()]
  }

  where(test: (row: Row) => boolean): Array<Row> {
    return this.all().filter(test)
  }

  require(key: Key): Effect.Effect<Row, Reply> {
    return found(this.get(key), this.notFound(key))
  }

  override clear(): void {
    super.clear()
    this.last = 0
  }

  /** Gives the function that puts the rows back as they are now. Each stays one object, since rows refer to each other. */
  snapshot(): () => void {
    const { last } = this
    const rows = Array.from(this, ([key, row]) => ({ key, row, fields: fieldsOf(row) }))
    return () => {
      this.clear()
      this.last = last
      for (const { key, row, fields } of rows) {
        for (const name of Object.keys(row)) Reflect.deleteProperty(row, name)
        this.set(key, Object.assign(row, fieldsOf(fields)))
      }
    }
  }
}

/** Rows by id. Ids count from 1 and are never used twice. */
export class Table<Row extends { readonly id: number }> extends Rows<number, Row> {
  insert(fields: Omit<Row, "id">, id: number = ++this.last): Row {
    const row = { id, ...fields } as Row
    this.set(id, row)
    return row
  }
}

/** RomM's 404 for a collection of any kind. */
export const collectionNotFound = (id: number | string): string => `Collection with id '${id}' not found`

export interface Upload {
  readonly folder: string
  readonly destination: string
  readonly size: number
  readonly chunks: number
  readonly received: Set<number>
}

export interface Job {
  readonly id: string
  /** The name that the task is run by. A scan has none. */
  readonly key?: string
  readonly title: string
  readonly type: string
  readonly at: number
  readonly meta: object
  running: boolean
}

interface Settings {
  readonly version: Version
  readonly role: "admin" | "user"
  readonly library: string
  /** A folder for files that are not the library's. */
  readonly scratch: string
  readonly hashes: boolean
  readonly metadata: Readonly<Record<string, Metadata>>
  /** The paths of the folders that group ROMs. */
  readonly subfolders: ReadonlySet<string>
  readonly allowedOrigins: ReadonlyArray<string>
  readonly now: () => number
}

/** Everything that RomM keeps in its database and in Redis. Handlers change it in place. */
export class ServerState extends Data.Class<Settings> {
  readonly startedAt: number = this.now()

  readonly platforms: Table<Platform> = new Table((id) => `Platform with id '${id}' not found`)
  readonly roms: Table<Rom> = new Table((id) => `Rom with id '${id}' not found`)
  readonly files: Table<RomFile> = new Table(() => "File not found")
  readonly firmware: Table<Firmware> = new Table((id) => `Firmware with ID ${id} not found`)
  readonly collections: Table<Collection> = new Table(collectionNotFound)
  readonly smartCollections: Table<Collection> = new Table(collectionNotFound)
  readonly saves: Table<Asset> = new Table((id) => `Save with ID ${id} not found`)
  readonly states: Table<Asset> = new Table((id) => `State with ID ${id} not found`)
  readonly syncSessions: Table<SyncSession> = new Table((id) => `Sync session with ID ${id} not found`)
  readonly playSessions: Table<PlaySession> = new Table()
  readonly clientTokens: Table<ClientToken> = new Table(() => "Token not found")
  readonly devices: Rows<string, Device> = new Rows((id) => `Device with ID ${id} not found`)
  readonly grants: Map<string, Grant> = new Map()
  readonly pairings: Map<string, { readonly token: ClientToken; readonly expiresAt: number }> = new Map()
  readonly deviceFlows: Map<string, DeviceFlow> = new Map()
  readonly uploads: Rows<string, Upload> = new Rows(() => "Upload session not found or expired")
  readonly jobs: Rows<string, Job> = new Rows((id) => `Task with ID '${id}' not found`)
  /** The save versions that 5.4.1 remembers deleting, by `saveVersionKey`. */
  readonly deletedSaves: Set<string> = new Set()
  /** One scan runs at a time. */
  readonly scanning: Effect.Semaphore = Effect.unsafeMakeSemaphore(1)

  private readonly derived = new Map<string, unknown>()
  private lastStamp = 0

  /** The time for a row: later than every earlier one, even under a clock that stands still. */
  stamp(): number {
    this.lastStamp = Math.max(this.lastStamp + 1, this.now())
    return this.lastStamp
  }

  /** The value from 5.2.0 on, for a field that 4.9.2 lacks. */
  since5<A>(value: A): A | undefined {
    return this.version === "4.9.2" ? undefined : value
  }

  /** The value on 5.4.1 only. */
  since54<A>(value: A): A | undefined {
    return this.version === "5.4.1" ? value : undefined
  }

  /** Computes a view of the tables once between changes, so that paging a large library does not sort it anew. */
  memo<A>(key: string, compute: () => A): A {
    if (!this.derived.has(key)) this.derived.set(key, compute())
    return this.derived.get(key) as A
  }

  /** Forgets what `memo` holds. */
  changed(): void {
    this.derived.clear()
  }
}

export const timestamp = (time: number): string => new Date(time).toISOString().replace("Z", "000+00:00")

/** The two times that most rows carry. */
export interface Stamped {
  readonly createdAt: number
  updatedAt: number
}

/** A new row's times. */
export const created = (state: ServerState): Stamped => {
  const time = state.stamp()
  return { createdAt: time, updatedAt: time }
}

export const timesView = (row: Stamped): { created_at: string; updated_at: string } => ({
  created_at: timestamp(row.createdAt),
  updated_at: timestamp(row.updatedAt),
})
