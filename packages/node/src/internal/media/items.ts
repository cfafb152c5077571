/** Local files and directories as media items. */

import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Order from "effect/Order"
import * as Stream from "effect/Stream"
import { BadReference, Changed, type MediaError } from "#media/MediaError"
import type { File, Item } from "#media/MediaProvider"
import * as Replace from "#storage/shared/Replace"
import type { Uri } from "#uri/Uri"
import * as NodeDownload from "../../NodeDownload.js"
import { shownPath, uriOf } from "../../shared/FileUri.js"
import { call, descriptor, unlink } from "../storage/calls.js"
import { fileOf } from "../storage/disk.js"
import { lstat, toMediaError } from "./fileErrors.js"

const chunkSize = 512 * 1024

/** Starts the name of a file that is still being copied. */
export const copyPrefix = ".romm-copy-"

/** Whether listings and monitors leave a name out: that of an unfinished copy or batch, or of a probe of the disk. */
export const isTemporary = (name: string): boolean =>
  [copyPrefix, ".romm-batch", ".romm-probe-"].some((prefix) => name.startsWith(prefix))

/** The mode and times of local files by their `realUri`, for a copy to keep. */
export const statsOf: WeakMap<Uri, Fs.BigIntStats> = new WeakMap()

// A file uses mtime, since its ctime also changes when another hard link to it is removed. A directory uses ctime,
// which shows that it was deleted and created again.
const versionOf = (stats: Fs.BigIntStats): string =>
  `${stats.ino} ${stats.size} ${stats.isDirectory() ? stats.ctimeNs : stats.mtimeNs}`

const changed = (path: string) => new Changed({ uri: shownPath(path) })

const readOf =
  (path: string, version: string): File["read"] =>
  (start, end) =>
    Effect.gen(function* () {
      // Without O_NONBLOCK, opening a pipe that has replaced the file would block forever.
      const fd = yield* descriptor(path, Fs.constants.O_RDONLY | (Fs.constants.O_NONBLOCK ?? 0))
      const file = fileOf(path, fd)
      const stats = call<Fs.BigIntStats>("stat", path, (done) => Fs.fstat(fd, { bigint: true }, done))
      return Stream.paginateEffect(start, (position) =>
        Effect.gen(function* () {
          const reading = file.read(position, Buffer.allocUnsafeSlow(Math.min(chunkSize, end - position)))
          const [bytes, now] = yield* Effect.mapError(Effect.zip(reading, stats), toMediaError(path))
          if (bytes.length === 0 || versionOf(now) !== version) return yield* changed(path)
          return [bytes, Option.liftPredicate(position + bytes.length, (next) => next < end)] as const
        }),
      )
    }).pipe(Effect.mapError(toMediaError(path)), Stream.unwrapScoped)

const unlinkUnchanged = (path: string, own: Fs.BigIntStats): Effect.Effect<void, MediaError> =>
  Effect.gen(function* () {
    // The stamp is taken first, so that the version vouches for it.
    const unless = own.isFile() ? yield* Replace.stampOf(path) : undefined
    const now = yield* lstat(path)
    if (now === undefined || versionOf(now) !== versionOf(own)) return false
    if (unless === undefined) return yield* Effect.as(unlink(path), true)
    const { backup, isDone } = yield* Replace.remove(path, { directory: Path.dirname(path), unless })
    if (backup !== undefined) yield* Effect.logWarning(`A version of ${path} is kept as ${backup}.`)
    return isDone
  }).pipe(
    Effect.provide(NodeDownload.layer),
    Effect.mapError(toMediaError(path)),
    Effect.flatMap((isDone) => (isDone ? Effect.void : changed(path))),
  )

/** A pipe, device or broken link: it is listed, but reading it fails. */
const specialFile = (path: string): File => ({
  _tag: "File",
  name: Path.basename(path),
  kind: "other",
  read: () => Stream.fail(new BadReference({ uri: shownPath(path), reason: "NotAFile" })),
})

const childrenOf = (path: string, real: string): Stream.Stream<Item, MediaError> => {
  const itemNamed = (name: string) =>
    Effect.map(
      itemAt(Path.join(path, name), Path.join(real, name)),
      // A name that is not UTF-8 cannot be opened, but a copy must not pass over it in silence.
      (item) => item ?? (name.includes("\uFFFD") ? specialFile(Path.join(path, name)) : undefined),
    )
  return call<Array<string>>("readDirectory", path, (done) => Fs.readdir(path, done)).pipe(
    Effect.mapBoth({
      onFailure: toMediaError(path),
      onSuccess: (names) => names.filter((name) => !isTemporary(name)).sort(Order.string),
    }),
    Stream.fromIterableEffect,
    Stream.rechunk(256),
    Stream.mapChunksEffect((names) =>
      Effect.map(Effect.forEach(names, itemNamed), (items) => Chunk.fromIterable(items.flatMap((item) => item ?? []))),
    ),
  )
}

/**
 * The item at a path, if any. A caller that knows the real path of the parent passes `realUnlessLink`, which saves a
 * `realpath` call unless the item itself is a link.
 */
export const itemAt = (path: string, realUnlessLink?: string): Effect.Effect<Item | undefined, MediaError> =>
  Effect.gen(function* () {
    const own = yield* Effect.mapError(lstat(path), toMediaError(path))
    if (own === undefined) return undefined
    const isLink = own.isSymbolicLink()
    const resolved = call<string>("realPath", path, (done) => Fs.realpath.native(path, done))
    const real = (isLink ? undefined : realUnlessLink) ?? (yield* Effect.orElseSucceed(resolved, () => path))
    const stats = isLink ? ((yield* Effect.orElseSucceed(lstat(real), () => undefined)) ?? own) : own
    const realUri = yield* uriOf(real)
    const version = versionOf(stats)
    const details = { name: Path.basename(path), realUri, version, isLink, remove: unlinkUnchanged(path, own) }

    if (stats.isFile()) {
      statsOf.set(realUri, stats)
      return { ...details, _tag: "File", size: Number(stats.size), read: readOf(path, version) }
    }
    if (!stats.isDirectory()) return { ...specialFile(path), ...details }
    const directory = { ...details, _tag: "Directory", children: childrenOf(path, real) } as const
    const removing = (start: Parameters<typeof call<void>>[2]) =>
      Effect.mapError(call("remove", path, start), toMediaError(path))
    if (isLink) return directory
    if (Path.dirname(real) === real) return { ...directory, remove: undefined }
    return {
      ...directory,
      remove: removing((done) => Fs.rmdir(path, done)),
      removeAll: removing((done) => Fs.rm(path, { recursive: true }, done)),
    }
  })
