/** `romm-effect/media` on Node: the `file:` provider, zips, and the usual registries. */
import type { HttpClient } from "@effect/platform/HttpClient"
import type { IllegalArgumentException } from "effect/Cause"
import * as Effect from "effect/Effect"
import type * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import * as HttpProvider from "#media/HttpProvider"
import type { BadUri } from "#media/MediaError"
import * as MediaProvider from "#media/MediaProvider"
import * as MediaRegistry from "#media/MediaRegistry"
import * as RommProvider from "#media/RommProvider"
import { ZipReader } from "#media/ZipReader"
import type { Uri } from "#uri/Uri"
import { makeFileProvider } from "./internal/media/fileProvider.js"
import * as NodeDownload from "./NodeDownload.js"
import * as NodeTransport from "./NodeTransport.js"
import { uriOf } from "./shared/FileUri.js"

/** What the layers provide. */
export type Services = MediaRegistry.MediaRegistry | ZipReader

/** Options of {@link layerLocal}. */
export interface LocalOptions {
  readonly http?: HttpProvider.Options | undefined
  readonly downloads?: DownloadManager.Options | undefined
}

/** Options of {@link layer}. */
export interface Options {
  readonly http?: HttpProvider.Options | undefined
  readonly romm?: RommProvider.Options | undefined
}

// Loaded on first use.
const layerZip = Layer.succeed(ZipReader, {
  list: (archive) =>
    Effect.flatMap(
      Effect.promise(() => import("./internal/media/zipReader.js")),
      ({ list }) => list(archive),
    ),
})

const claimed = new WeakSet<MediaRegistry.Service>()

/**
 * The program's `MediaRegistry.layer`, so that providers which were added to it are found. A second media layer, with
 * its other options or server, gets a registry of its own.
 */
const layerRegistry = (): Layer.Layer<MediaRegistry.MediaRegistry> =>
  Layer.scoped(
    MediaRegistry.MediaRegistry,
    Effect.flatMap(MediaRegistry.MediaRegistry, (shared) => {
      if (claimed.has(shared)) return MediaRegistry.make
      claimed.add(shared)
      return Effect.as(
        Effect.addFinalizer(() => Effect.sync(() => claimed.delete(shared))),
        shared,
      )
    }),
  ).pipe(Layer.provide(MediaRegistry.layer))

const layerBase = (
  http: HttpProvider.Options | undefined,
): Layer.Layer<Services, never, HttpClient | DownloadManager.DownloadManager> =>
  Layer.mergeAll(Layer.orDie(MediaProvider.layer(makeFileProvider)), HttpProvider.layer(http), layerZip).pipe(
    Layer.provideMerge(layerRegistry()),
  )

/** `file:`, `http:`, `https:`, `romm:` and zips, over the client and the queue of `NodeRomm.layer`. */
export const layer = (
  options: Options = {},
): Layer.Layer<Services, never, RommProvider.Services | HttpClient | DownloadManager.DownloadManager> =>
  Layer.provideMerge(RommProvider.layer(options.romm), layerBase(options.http))

/** `file:`, `http:`, `https:` and zips, with a transport and a queue of its own. It reads no settings. */
export const layerLocal = (options: LocalOptions = {}): Layer.Layer<Services, IllegalArgumentException> =>
  layerBase(options.http).pipe(
    Layer.provide(DownloadManager.layer(options.downloads)),
    Layer.provide([Layer.fresh(DownloadStore.layerMemory), NodeDownload.layer, NodeTransport.layer()]),
  )

/** The URI of a path of this machine, which may be relative to the working directory. */
export const fileUri = (path: string): Either.Either<Uri, BadUri> => uriOf(path)
