/** Library scans, which RomM reports over Socket.IO. Before 5.4 it starts them only there too. */
import type { HttpClient } from "@effect/platform/HttpClient"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Platform } from "./generated/Platforms.js"
import type * as Roms from "./generated/Roms.js"
import type { ScanStats } from "./generated/Tasks.js"
import { scanByToken } from "./internal/scan/byToken.js"
import { busy } from "./internal/scan/events.js"
import { withFailures } from "./internal/scan/failures.js"
import { isScanning, listen, stopTimeout } from "./internal/scan/listen.js"
import * as RommAuth from "./RommAuth.js"
import * as RommClient from "./RommClient.js"
import type { RommConfig } from "./RommConfig.js"
import type { RommError } from "./RommError.js"
import { ScanError } from "./ScanError.js"
import { ScanSocket } from "./ScanSocket.js"
import { SignInError } from "./SignInError.js"
import { fixed } from "./shared/FixedCredentials.js"
import type { UnknownPlatform } from "./shared/PlatformLookup.js"
import { runInFinalizer } from "./shared/RunInFinalizer.js"
import { methodFor, methodOf, placesOf, restSince } from "./shared/ScanRequest.js"
import { isOlder } from "./shared/Versions.js"

/** What a scan looks at. docs/scan.md compares them. */
export type Type = "quick" | "new_platforms" | "update" | "unmatched" | "hashes" | "complete"

/** What to scan, and how. */
export interface Options {
  /** Default: `"quick"`. */
  readonly type?: Type | undefined
  /** Folder names (`fs_slug`) or slugs. Default: the whole library. */
  readonly platforms?: ReadonlyArray<string> | undefined
  /** Ids of single ROMs to read again, in place of `platforms`. */
  readonly roms?: ReadonlyArray<number> | undefined
  /** The metadata providers that the server may ask, such as `"igdb"`. Default: none. */
  readonly sources?: ReadonlyArray<string> | undefined
}

/** What a scan tells of a platform. */
export interface ScannedPlatform extends Pick<Platform, "id" | "slug" | "fs_slug" | "display_name" | "is_identified"> {}

/** What a scan tells of a ROM. `Roms.get` has the rest. */
export interface ScannedRom
  extends Pick<
    Roms.Rom,
    | "id"
    | "name"
    | "fs_name"
    | "fs_size_bytes"
    | "platform_id"
    | "platform_fs_slug"
    | "is_identified"
    | "is_identifying"
  > {
  /** Its folder, which tells namesakes apart in a nested library. */
  readonly fs_path?: string | undefined
}

/** What a scan reports. A ROM comes up to three times, first with `is_identifying`. `Done` is the last event. */
export type Event =
  | { readonly _tag: "Platform"; readonly platform: ScannedPlatform }
  | { readonly _tag: "Rom"; readonly rom: ScannedRom }
  | { readonly _tag: "Progress"; readonly stats: ScanStats }
  /** `failed` is present if the server began on some ROMs and gave them up. Only its log says why. */
  | { readonly _tag: "Done"; readonly stats: ScanStats; readonly failed?: ReadonlyArray<ScannedRom> | undefined }

/** The services that starting or stopping a scan needs. Stopping, and starting before RomM 5.4, take a password. */
export type Services = RommAuth.RommAuth | RommConfig | HttpClient | ScanSocket

const needsPassword = (what: string) =>
  new SignInError({
    reason: "Unsupported",
    message: `RomM needs a password login to ${what}: a token will not do. Set ROMM_USERNAME and ROMM_PASSWORD.`,
  })

/** A client and a socket's `connect`, both inside a new session, which ends with the scope. */
const signedIn = Effect.gen(function* () {
  const headers = yield* RommAuth.session
  const romm = yield* Effect.provideService(RommClient.make, RommAuth.RommAuth, fixed("session", headers))
  return { romm, connect: (yield* ScanSocket).connect(headers) }
})

/**
 * Starts a scan and follows it. Leaving the stream before its end, as by interruption, stops the scan, unless it was
 * started with a token.
 *
 * @example
 * import { Console, Stream } from "effect"
 * import { Scan } from "romm-effect"
 *
 * const program = Stream.runForEach(Scan.run({ platforms: ["gb"] }), (event) => Console.log(event._tag))
 */
export const run = (options: Options = {}): Stream.Stream<Event, ScanError | UnknownPlatform | RommError, Services> =>
  Effect.gen(function* () {
    const method = yield* methodOf(options)
    const session = (yield* RommAuth.RommAuth).login === undefined ? undefined : yield* signedIn
    const romm = session?.romm ?? (yield* RommClient.make)
    const version = yield* romm.version
    if (session === undefined && isOlder(version, restSince)) return yield* needsPassword("start a scan before 5.4")
    const payload = { ...(yield* methodFor(version, method)), ...(yield* placesOf(romm, options)) }
    // RomM 4 would queue this scan, and we would take the other's events for its own.
    if (yield* isScanning(romm)) return yield* busy()
    if (session === undefined) return withFailures(yield* scanByToken(romm, payload), method.type)

    const socket = yield* session.connect
    const { events, stop } = yield* listen(romm, socket)
    yield* Effect.addFinalizer(() => runInFinalizer(stop))
    yield* socket.emit("scan", payload)
    return withFailures(events, method.type)
  }).pipe(Stream.unwrapScoped)

/** Follows the scan that is under way, whoever started it, and leaves it running. A token is enough. */
export const follow: Stream.Stream<
  Event,
  ScanError | RommError,
  RommClient.RommClient | RommAuth.RommAuth | ScanSocket
> = Effect.gen(function* () {
  const romm = yield* RommClient.RommClient
  const { headers } = yield* (yield* RommAuth.RommAuth).credentials
  // Connecting first leaves no moment at which the scan could end unseen.
  const { events } = yield* listen(romm, yield* (yield* ScanSocket).connect(headers))
  if (yield* isScanning(romm)) return withFailures(events, undefined)
  return yield* new ScanError({ reason: "Idle", message: "No scan is under way. Start one." })
}).pipe(Stream.unwrapScoped)

/** Asks the server to stop whatever scan is under way. False if there was none. */
export const stop: Effect.Effect<boolean, ScanError | RommError, Services> = Effect.gen(function* () {
  if ((yield* RommAuth.RommAuth).login === undefined) return yield* needsPassword("stop a scan")
  const { connect, romm } = yield* signedIn
  if (!(yield* isScanning(romm))) return false
  const { events, stop } = yield* listen(romm, yield* connect)
  // The events hold the server's refusal, if there is one.
  yield* Effect.all([stop, Effect.timeoutOption(Stream.runDrain(events), stopTimeout)], { concurrency: 2 })
  return true
}).pipe(Effect.scoped)
