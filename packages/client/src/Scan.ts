/** Library scans, which RomM reports over Socket.IO. Before 5.4 it starts them only there too. */
import type { HttpClient } from "@effect/platform/HttpClient"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Platform } from "./generated/Platforms.js"
import type * as Roms from "./generated/Roms.js"
import type { ScanStats } from "./generated/Tasks.js"
import { followScan, runScan, stopScan } from "./internal/scan/scan.js"
import type { RommAuth } from "./RommAuth.js"
import type { RommClient } from "./RommClient.js"
import type { RommConfig } from "./RommConfig.js"
import type { RommError } from "./RommError.js"
import type { ScanError } from "./ScanError.js"
import type { ScanSocket } from "./ScanSocket.js"
import type { UnknownPlatform } from "./shared/PlatformLookup.js"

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
export type Services = RommAuth | RommConfig | HttpClient | ScanSocket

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
  Stream.unwrapScoped(runScan(options))

/** Follows the scan that is under way, whoever started it, and leaves it running. A token is enough. */
export const follow: Stream.Stream<Event, ScanError | RommError, RommClient | RommAuth | ScanSocket> =
  Stream.unwrapScoped(followScan)

/** Asks the server to stop whatever scan is under way. False if there was none. */
export const stop: Effect.Effect<boolean, ScanError | RommError, Services> = Effect.scoped(stopScan)
