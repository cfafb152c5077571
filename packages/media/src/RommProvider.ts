/** The configured server's library, as `romm:///<platform fs_slug>/<path inside the platform>`. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import { IllegalArgumentException } from "effect/Cause"
import * as Context from "effect/Context"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Platforms from "#client/generated/Platforms"
import { RommClient } from "#client/RommClient"
import { RommConfig } from "#client/RommConfig"
import { romPathOf } from "#client/shared/RomPlace"
import { findRom } from "#client/shared/RomSearch"
import * as Uri from "#uri/Uri"
import { descend } from "./internal/pathTree.js"
import type { ReadOptions } from "./internal/remoteFile.js"
import { failedAt, makeItems, uriOf } from "./internal/romm/items.js"
import { makeIsSubfolder } from "./internal/romm/subfolders.js"
import { upload } from "./internal/romm/upload.js"
import { BadReference, BadUri, UnsupportedOperation } from "./MediaError.js"
import * as MediaProvider from "./MediaProvider.js"
import * as MediaRegistry from "./MediaRegistry.js"
import { isAddressable } from "./shared/MediaAddress.js"

/** How the provider works. */
export interface Options extends ReadOptions {
  /** Lets `remove` and `move` delete ROMs from the server's disk and database. Default: false. */
  readonly allowDelete?: boolean | undefined
  /** How long a monitor waits before it lists again. Default: 30 seconds. */
  readonly pollInterval?: Duration.DurationInput | undefined
}

/** The services that the provider needs. It uses the disk only to upload what cannot be read twice. */
export type Services = RommClient | RommConfig | FileSystem | Path

const namesOf = (uri: Uri.Uri): Either.Either<ReadonlyArray<string>, BadUri> => {
  if (uri.query !== undefined) return Either.left(new BadUri({ problem: 'Write a "?" in a name as %3F' }))
  const segments = Uri.segments(uri)
  const names = segments.at(-1) === "" ? segments.slice(0, -1) : segments
  return uri.host || uri.port || uri.userinfo || !names.every(isAddressable)
    ? Either.left(new BadUri({ problem: 'Write it as romm:///platform/name, with three slashes and no "." or ".."' }))
    : Either.right(names)
}

const onlySingleFiles = "RomM takes only single files, into the folder of a platform that it has."

/** Makes the provider. This does no I/O. */
export const make = (options: Options = {}): Effect.Effect<MediaProvider.Provider, never, Services> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { baseUrl } = yield* RommConfig
    const services = Context.pick(RommClient, FileSystem, Path)(yield* Effect.context<Services>())
    const items = makeItems(romm, baseUrl, options)
    const isSubfolder = yield* makeIsSubfolder(romm)

    const notFound = (names: ReadonlyArray<string>) => new BadReference({ uri: uriOf(names), reason: "NotFound" })
    const platforms = Effect.mapError(romm.call(Platforms.list()), failedAt(uriOf([])))
    const platformAt = (slug: string) =>
      Effect.flatMap(platforms, (all) =>
        Either.fromNullable(
          all.find(({ fs_slug }) => fs_slug === slug),
          () => notFound([slug]),
        ),
      )
    const root: MediaProvider.Directory = {
      _tag: "Directory",
      name: "",
      label: "RomM",
      children: Stream.map(Stream.fromIterableEffect(platforms), items.platform),
    }

    return {
      name: "romm",
      schemes: { romm: { priority: 128, scannable: true } },
      direction: "both",
      verifiable: false,
      monitor: { every: options.pollInterval ?? "30 seconds" },
      remedies: {
        delete: options.allowDelete
          ? "Only ROMs and their files can be deleted."
          : "Deleting needs the option allowDelete.",
        "make a directory": onlySingleFiles,
        "verify a move": "RomM serves an upload only after a scan. Copy it, scan, and then delete the source.",
      },
      locate: (uri) =>
        Effect.gen(function* () {
          const names = yield* namesOf(uri)
          const [slug, ...path] = names
          if (slug === undefined) return root
          const platform = yield* platformAt(slug)
          if (path.length === 0) return items.platform(platform)
          const failed = Effect.mapError(failedAt(uriOf(names)))
          const rom = yield* failed(findRom(romm, platform.id, path))
          if (rom === undefined && (yield* failed(isSubfolder(platform.id, path))))
            return items.subfolder(platform, path)
          const item =
            rom === undefined ? Option.none() : yield* descend(items.rom(rom), path.slice(romPathOf(rom).length))
          return yield* Either.fromOption(item, () => notFound(names))
        }),
      write: (uri, file, options) =>
        Effect.gen(function* () {
          const names = yield* namesOf(uri)
          const [slug, name, deeper] = names
          if (slug === undefined || name === undefined || deeper !== undefined) {
            return yield* new UnsupportedOperation({ uri: uriOf(names), operation: "write", remedy: onlySingleFiles })
          }
          return yield* upload(uriOf(names), { platform: (yield* platformAt(slug)).id, name }, file, options)
        }).pipe(Effect.provide(services)),
    }
  })

const servers = new WeakMap<MediaRegistry.Service, string>()

// A `romm:` URI names no server, so the second server's URIs would read and delete on the first.
const claimRegistry = Effect.gen(function* () {
  const registry = yield* MediaRegistry.MediaRegistry
  const { baseUrl } = yield* RommConfig
  const claimed = servers.get(registry)
  if (claimed === baseUrl) return
  if (claimed !== undefined) {
    return yield* new IllegalArgumentException(
      `One media registry cannot serve both ${claimed} and ${baseUrl}. Give each its own: Layer.effect(MediaRegistry.MediaRegistry, MediaRegistry.make).`,
    )
  }
  servers.set(registry, baseUrl)
  yield* Effect.addFinalizer(() => Effect.sync(() => servers.delete(registry)))
})

/** Adds the provider to the registry. A registry serves one server: building a second on it is a defect. */
export const layer = (options?: Options): Layer.Layer<never, never, MediaRegistry.MediaRegistry | Services> =>
  Layer.orDie(MediaProvider.layer(Effect.zipRight(claimRegistry, make(options))))
