/**
 * A stand-in for a RomM server, on a real loopback socket: it serves a library folder the way RomM does, and
 * misbehaves on request.
 */
import * as Context from "effect/Context"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type { Fault } from "./Fault.js"
import { account, expireSignIns } from "./internal/accounts.js"
import { application } from "./internal/application.js"
import { backUp, rebuild } from "./internal/database.js"
import { FaultQueue, withFaults } from "./internal/faults.js"
import { listen } from "./internal/http/server.js"
import { setArtwork } from "./internal/library/artwork.js"
import { scan } from "./internal/library/scan.js"
import { scanSocket } from "./internal/scanSocket.js"
import { Scans } from "./internal/scans.js"
import { setUp } from "./internal/setUp.js"

/** The running stand-in. */
export class StandIn extends Context.Tag("romm-effect/StandIn")<StandIn, Service>() {}

/** Where a stand-in is, what it has seen, and what a test can make happen to it. */
export interface Service {
  /** The origin, such as `http://127.0.0.1:49152`. */
  readonly url: string
  /** A client token with all the user's scopes. Like the password, it is the same for every stand-in, and no secret. */
  readonly token: string
  readonly username: string
  readonly password: string
  /** The folder being served. Change its files, then `rescan`. */
  readonly library: string
  /** Queues faults behind those already waiting. */
  readonly inject: (...faults: ReadonlyArray<Fault>) => Effect.Effect<void>
  /** Withdraws every fault. */
  readonly clearFaults: Effect.Effect<void>
  /** Every HTTP request so far, oldest first. */
  readonly requests: Effect.Effect<ReadonlyArray<Request>>
  /** Waits until the requests satisfy a condition, and gives them. */
  readonly awaitRequests: (done: (requests: ReadonlyArray<Request>) => boolean) => Effect.Effect<ReadonlyArray<Request>>
  /** How many connections are open, idle ones included. */
  readonly connections: Effect.Effect<number>
  /** Waits until the number of open connections satisfies a condition. */
  readonly awaitConnections: (done: (count: number) => boolean) => Effect.Effect<void>
  /** Reads the folder again. ROMs keep their ids, and so do their files unless `newFileIds` is set. */
  readonly rescan: (options?: { readonly newFileIds?: boolean | undefined }) => Effect.Effect<void, StandInError>
  /** Replaces the artwork of these ROMs, by path. `{}` removes a ROM's. */
  readonly setArtwork: (artwork: Readonly<Record<string, Artwork>>) => Effect.Effect<void, StandInError>
  /** Sends a Socket.IO event, by RomM's name, to the connected clients. `logs:entry` goes only to an admin's session. */
  readonly emit: (event: string, data: unknown) => Effect.Effect<void>
  /** Cuts every connection, refuses new ones while `down` runs, then listens on the same port with nothing forgotten. */
  readonly restart: (options?: {
    readonly down?: Effect.Effect<unknown> | undefined
  }) => Effect.Effect<void, StandInError>
  /** Backs up the database, and gives the Effect that restores it. Ids given out since then are then given out again. */
  readonly backUpDatabase: Effect.Effect<Effect.Effect<void>>
  /** Empties the database but for sign-ins, and scans these ROMs by path, in this order. `rescan` adds the others. */
  readonly rebuildDatabase: (roms: ReadonlyArray<string>) => Effect.Effect<void, StandInError>
  /** Expires every access token and session. Refresh tokens and client tokens stay good. */
  readonly expireTokens: Effect.Effect<void>
}

/** A request, and how far its answer has come. */
export interface Request {
  readonly method: string
  /** The path and query, as sent. */
  readonly url: string
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string>>
  /** Undefined until the headers are sent. */
  readonly status: number | undefined
  /** Bytes of the response's body that were handed to the socket. */
  readonly bytesSent: number
  readonly outcome: "open" | "finished" | "aborted"
}

/** A RomM release that the stand-in can act as. 5.4.1 follows its documents, and the others follow recordings. */
export type Version = "5.4.1" | "5.2.0" | "4.9.2"

const versions: ReadonlyArray<Version> = ["5.4.1", "5.2.0", "4.9.2"]

/** How to set a stand-in up. Annotate options that name 5.4.1 as `Options<Version>`. */
export interface Options<V extends Version = "5.2.0" | "4.9.2"> {
  /**
   * A folder that holds `roms/<platform>/` and `bios/<platform>/`, or the files of one by path. By default, a small
   * generated sample. Uploads and deletions change a folder that is given here.
   */
  readonly library?: string | Readonly<Record<string, Uint8Array | string>> | undefined
  /** The RomM release to act as: 5.2.0 by default. */
  readonly version?: V | undefined
  /** The role of the one user: `admin` by default. A `user` cannot change the library or run tasks and scans. */
  readonly role?: "admin" | "user" | undefined
  readonly faults?: ReadonlyArray<Fault> | undefined
  /** Collections by name: a list of ROM paths (`roms/gb/Game.gb`), or the filter of a smart collection. */
  readonly collections?: Readonly<Record<string, ReadonlyArray<string> | Readonly<Record<string, unknown>>>> | undefined
  /** What a metadata provider would know, by ROM path. */
  readonly metadata?: Readonly<Record<string, Metadata>> | undefined
  /** Covers, screenshots and manuals, by ROM path. */
  readonly artwork?: Readonly<Record<string, Artwork>> | undefined
  /** With `false`, ROM files are listed without hashes, and so are never read by a scan. */
  readonly hashes?: boolean | undefined
  /** 5.4.1 only. Folders that group ROMs, and so are no ROMs themselves: `roms/gb/USA`. */
  readonly subfolders?: ReadonlyArray<string> | undefined
  /** 5.4.1 only. The names of games that are owned as a cartridge or disc, and have no file, by platform folder. */
  readonly physical?: Readonly<Record<string, ReadonlyArray<string>>> | undefined
  /** 5.4.1 only. The origins that CORS allows, or `"*"`. By default none, where older versions allow all. */
  readonly allowedOrigins?: ReadonlyArray<string> | undefined
  /** Answer one API request at a time, each as slowly as a real RomM was measured to. For benchmarks. */
  readonly costs?: boolean | undefined
  /** By default, any free port. */
  readonly port?: number | undefined
}

/** ROMs of a platform that share an `igdb_id` are siblings. Genres and franchises make virtual collections. */
export interface Metadata {
  readonly igdb_id?: number | undefined
  readonly name?: string | undefined
  readonly genres?: ReadonlyArray<string> | undefined
  readonly franchises?: ReadonlyArray<string> | undefined
  /** A scan announces the ROM and then gives it up without a word, as RomM does when a look-up throws. */
  readonly lookupFails?: boolean | undefined
}

/** A ROM's artwork. The cover is served in both sizes as it is given. */
export interface Artwork {
  readonly cover?: Uint8Array | undefined
  readonly screenshots?: ReadonlyArray<Uint8Array> | undefined
  /** A PDF. */
  readonly manual?: Uint8Array | undefined
}

/** The stand-in was given a version it does not know, or could not read its library or take its port. */
export class StandInError extends Data.TaggedError("StandInError")<{
  readonly message: string
  readonly cause?: unknown
}> {}

const badLibrary = (cause: Error): StandInError =>
  new StandInError({ cause, message: `The stand-in cannot use its library: ${cause.message}` })

const badPort = (cause: Error): StandInError =>
  new StandInError({
    cause,
    message: `The stand-in cannot listen (${cause.message}). Leave "port" out for a free one.`,
  })

/** Starts a stand-in. Closing the scope stops it and removes its temporary files. */
export const make = (options: Options<Version> = {}): Effect.Effect<Service, StandInError, Scope.Scope> =>
  Effect.gen(function* () {
    const { version = "5.2.0" } = options
    if (!versions.includes(version)) {
      return yield* new StandInError({ message: `The stand-in can be RomM 5.4.1, 5.2.0 or 4.9.2, not ${version}.` })
    }
    if (version !== "5.4.1" && (options.subfolders ?? options.physical ?? options.allowedOrigins) !== undefined) {
      const message = `RomM ${version} has no subfolders, physical games or allowed origins. Ask for version "5.4.1".`
      return yield* new StandInError({ message })
    }
    const state = yield* Effect.mapError(setUp(options), badLibrary)
    const faults = new FaultQueue(options.faults ?? [])
    const scans = new Scans(state, faults, yield* FiberSet.makeRuntime<never>())
    const { host: socket, emit } = yield* scanSocket(state, scans)
    const handler = withFaults(faults, application(state, scans, options.costs ?? false))
    const server = yield* Effect.mapError(listen({ port: options.port ?? 0, handler, socket }), badPort)

    return {
      ...server,
      ...account,
      library: state.library,
      emit,
      inject: (...more) => Effect.sync(() => faults.add(more)),
      clearFaults: Effect.sync(() => faults.clear()),
      rescan: (options) => scan(state, { ...options, type: "complete" }).pipe(Effect.mapError(badLibrary)),
      setArtwork: (artwork) => Effect.mapError(setArtwork(state, artwork), badLibrary),
      restart: (options) => Effect.mapError(server.restart(options?.down ?? Effect.void), badPort),
      backUpDatabase: backUp(state),
      rebuildDatabase: (roms) => Effect.mapError(rebuild(state, roms), badLibrary),
      expireTokens: Effect.sync(() => expireSignIns(state)),
    }
  })

/** A stand-in that runs for as long as the layer. */
export const layer = (options?: Options<Version>): Layer.Layer<StandIn, StandInError> =>
  Layer.scoped(StandIn, make(options))
