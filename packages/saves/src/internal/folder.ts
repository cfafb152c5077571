/** A folder of saves. Anyone may read it, but only the holder of its lock is given the operations that write. */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Struct from "effect/Struct"
import type { Services } from "#download/Download"
import { DiskFailed, type Locked } from "#download/DownloadError"
import { joined } from "#library/shared/Paths"
import { Disk } from "#storage/shared/Disk"
import { diskFailed, ifPresent, ifRoom, isFullDisk } from "#storage/shared/FileErrors"
import * as Leftovers from "#storage/shared/Leftovers"
import * as Lock from "#storage/shared/Lock"
import { type NameRules, portable, posix } from "#storage/shared/Names"
import { probe } from "#storage/shared/NamesProbe"
import * as Publish from "#storage/shared/Publish"
import * as Replace from "#storage/shared/Replace"
import { writeFile } from "#storage/shared/WriteFile"
import { KeepsChanging, type SaveTooLarge } from "../SaveError.js"
import { mayBeZip, md5Of, zipDigest } from "./contentHash.js"
import { contentSizeOf } from "./contentSize.js"
import type { Digest } from "./decide/compare.js"
import { copyOf, recover } from "./recover.js"
import { checkSize } from "./transfer.js"
import { type Tidy, walk } from "./walk.js"

/** Bytes, and what they hash to. */
export interface Content extends Digest {
  readonly bytes: Uint8Array
}

/** A file as it was when it was read. */
export interface LocalFile extends Digest, Replace.Stamp {}

/** A folder to read. A `file` is written with `/`, and is relative to the folder unless it lies far outside. */
export interface Folder {
  readonly rules: NameRules
  readonly pathOf: (file: string) => string
  /** The `file` of a path, which is absolute or relative to the folder. */
  readonly fileOf: (path: string) => string
  /** What a folder holds, but for hidden names. */
  readonly list: (folder: string, recursive: boolean) => Effect.Effect<ReadonlyArray<string>, DiskFailed>
  readonly identify: (bytes: Uint8Array) => Effect.Effect<Content, DiskFailed>
  /** Hashes a file, and lets go of its bytes. */
  readonly inspect: (file: string) => Effect.Effect<LocalFile | undefined, ReadError>
  /** Whether a file has another size or time than it had. The file is not read. */
  readonly hasChanged: (file: string, seen: LocalFile | undefined) => Effect.Effect<boolean>
}

/** A folder that is held against other syncs. */
export interface LockedFolder extends Folder {
  /** Gives a file's bytes, and fails unless they are still those that were seen. */
  readonly reread: (file: string, seen: Digest | undefined) => Effect.Effect<Uint8Array, ReadError | KeepsChanging>
  /**
   * Keeps a version of a file under `.romm/saves/`, and gives its path. Bytes that are not given are read `from` a file,
   * which on a full disk stays the only copy and is the result. `replace` and `setAside` always make theirs, or fail.
   */
  readonly keep: (file: string, version: Digest | Content, from?: string) => Effect.Effect<string, WriteError>
  /** Gives a file a name that is free. */
  readonly move: (from: string, to: string) => Effect.Effect<void, DiskFailed | Locked>
  /** Puts `content` in the place of `seen` in one step, and gives the path of the backup that it made first. */
  readonly replace: (
    file: string,
    seen: Digest | undefined,
    content: Content,
  ) => Effect.Effect<string | undefined, WriteError>
  /** Removes a file that is still as it was seen, once a copy is kept. Gives the copy's path. */
  readonly setAside: (file: string, seen: LocalFile) => Effect.Effect<string, WriteError>
  /** Writes a file under `.romm/` in one step. */
  readonly writeOwn: (name: string, data: string | Uint8Array) => Effect.Effect<void, DiskFailed | Locked>
  /** Fails if another sync has the lock. */
  readonly confirm: Effect.Effect<void, DiskFailed | Locked>
  /** What is opened in this scope closes before the lock is given up. */
  readonly scope: Scope.Scope
}

type ReadError = DiskFailed | SaveTooLarge
type WriteError = ReadError | KeepsChanging | Locked

const at = (path: string) => Effect.mapError((error: PlatformError) => diskFailed(path, error))

const readFile = Effect.fnUntraced(function* (fs: FileSystem, path: string) {
  const info = yield* at(path)(ifPresent(fs.stat(path)))
  if (info === undefined) return undefined
  if (info.type !== "File") return yield* new DiskFailed({ path, detail: "it is not a regular file" })
  yield* checkSize(path, Number(info.size))
  return { bytes: yield* at(path)(fs.readFile(path)), mtime: Option.getOrUndefined(info.mtime)?.getTime() ?? 0 }
})

const makeFolder = (
  root: string,
  rules: NameRules,
  temporary: string,
  tidy?: Tidy,
): Effect.Effect<Folder, never, Services> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const { relative, resolve, sep } = yield* Path
    const provide = Effect.provide(yield* Effect.context<Services>())
    const pathOf = (file: string) => resolve(root, file)
    // A folder beside this one moves with it when a card is mounted elsewhere. One further away does not.
    const fileOf = (path: string) => {
      const near = relative(root, pathOf(path))
      return (near.startsWith(`..${sep}..`) ? pathOf(path) : near).replaceAll(sep, "/")
    }

    const list: Folder["list"] = (folder, recursive) =>
      walk(pathOf(folder), recursive, tidy).pipe(
        Effect.map((paths) => paths.map((path) => joined(folder, path))),
        at(pathOf(folder)),
        provide,
      )

    // The archive is read from a copy, since the emulator may rewrite the original.
    const hashCopy = (bytes: Uint8Array, copy: string) =>
      Effect.zipRight(at(copy)(fs.writeFile(copy, bytes)), Effect.option(zipDigest(copy)))
    const hashAsZip = (bytes: Uint8Array) =>
      hashCopy(bytes, temporary).pipe(
        Effect.ensuring(Effect.ignore(fs.remove(temporary))),
        Effect.catchIf(isFullDisk, () =>
          Effect.scoped(Effect.flatMap(at(root)(fs.makeTempFileScoped()), (elsewhere) => hashCopy(bytes, elsewhere))),
        ),
      )

    const identify: Folder["identify"] = Effect.fnUntraced(function* (bytes: Uint8Array) {
      const md5 = yield* md5Of(bytes)
      const asZip = mayBeZip(bytes) ? yield* hashAsZip(bytes) : Option.none()
      const digest = Option.getOrElse(asZip, () => ({ hash: md5, contentSize: contentSizeOf(bytes) }))
      return { bytes, size: bytes.length, md5, ...digest }
    }, provide)

    const inspect: Folder["inspect"] = Effect.fnUntraced(function* (file) {
      const found = yield* readFile(fs, pathOf(file))
      return found && { ...Struct.omit(yield* identify(found.bytes), "bytes"), mtime: found.mtime }
    })

    const hasChanged: Folder["hasChanged"] = (file, seen) =>
      Effect.match(provide(Replace.stampOf(pathOf(file))), {
        onFailure: () => true,
        onSuccess: (now) => now?.size !== seen?.size || now?.mtime !== seen?.mtime,
      })

    return { rules, pathOf, fileOf, list, identify, inspect, hasChanged }
  })

/** Opens a folder, which need not exist, without locking it. */
export const openFolder = (directory: string): Effect.Effect<Folder, DiskFailed, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const root = (yield* Path).resolve(directory)
    const rules = yield* Effect.orElseSucceed(Effect.zipRight(fs.access(root), probe(root)), () => posix)
    return yield* makeFolder(root, rules, yield* at(root)(fs.makeTempFileScoped()))
  })

/** With no room for a probe: the disks that ignore case are nearly all cards, which refuse what Windows does. */
const guessRules = (fs: FileSystem, ownInCapitals: string) =>
  Effect.match(fs.access(ownInCapitals), { onSuccess: () => portable, onFailure: () => posix })

/**
 * Locks a folder until the scope closes, making it if need be. On a full disk saves can still be read and uploaded.
 * Listing a locked folder first clears up what a killed sync left there.
 */
export const lockFolder = (
  directory: string,
): Effect.Effect<LockedFolder, DiskFailed | Locked, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const disk = yield* Disk
    const { dirname, resolve } = yield* Path
    const provide = Effect.provide(yield* Effect.context<Services>())
    const root = resolve(directory)
    const lock = yield* Lock.folder(root, resolve(root, ".romm/saves.lock"))
    // Under the lock, fixed names leave no litter after a kill.
    const temporary = resolve(root, ".romm/saves.tmp")
    const own = resolve(root, ".romm")
    const owner = { directory: root, files: new Map(), temporary: /^saves(\.jsonl)?\.tmp$/ }
    yield* Leftovers.sweep(own, yield* Leftovers.namesIn(own), owner)
    const probed = yield* at(root)(ifRoom(probe(own)))
    const rules = Option.isSome(probed) ? probed.value : yield* guessRules(fs, resolve(root, ".ROMM"))

    const tidy: Tidy = (directory, names) => recover(folder, directory, names)
    const folder: Folder = yield* makeFolder(root, rules, temporary, tidy)
    const { pathOf } = folder

    const reread: LockedFolder["reread"] = Effect.fnUntraced(function* (file: string, seen: Digest | undefined) {
      const found = yield* readFile(fs, pathOf(file))
      const md5 = found && (yield* md5Of(found.bytes))
      return md5 === seen?.md5 ? (found?.bytes ?? new Uint8Array()) : yield* new KeepsChanging({ path: pathOf(file) })
    }, provide)

    /** By path, the MD5 of each copy that this sync has made, so that no file is read twice for one. */
    const kept = new Map<string, string>()
    const backUp: LockedFolder["keep"] = Effect.fnUntraced(function* (file, version, from = file) {
      const path = pathOf(copyOf(file, version))
      if (kept.get(path) === version.md5) return path
      const bytes = "bytes" in version ? version.bytes : yield* reread(from, version)
      yield* lock.confirm
      yield* at(path)(fs.makeDirectory(dirname(path), { recursive: true }))
      yield* at(path)(disk.writeAtomic(path, bytes, { temporary }))
      kept.set(path, version.md5)
      return path
    })

    const keep: LockedFolder["keep"] = (file, version, from = file) =>
      "bytes" in version
        ? backUp(file, version)
        : Effect.map(
            ifRoom(backUp(file, version, from)),
            Option.getOrElse(() => pathOf(from)),
          )

    /** Puts bytes at a path if `check` passes. Says where it keeps a file that was written there after the check. */
    const swapIn = <E>(path: string, bytes: Uint8Array, check: Effect.Effect<void, E>) =>
      at(path)(Replace.stampOf(path)).pipe(
        Effect.flatMap((unless) =>
          writeFile(path, bytes, { directory: root, unless, isLocked: true, beforePublish: () => check }),
        ),
        provide,
      )

    const replace: LockedFolder["replace"] = Effect.fnUntraced(function* (file, seen, { bytes }) {
      const backup = seen?.size ? yield* backUp(file, seen) : undefined
      const path = pathOf(file)
      const overtaken = yield* swapIn(path, bytes, Effect.zipRight(lock.confirm, reread(file, seen)))
      if (overtaken === undefined) return backup
      // The emulator saved at the last moment. Its file goes back, and the decision is made anew.
      const latest = yield* readFile(fs, overtaken)
      if (latest !== undefined) yield* swapIn(path, latest.bytes, Effect.void)
      return yield* new KeepsChanging({ path })
    })

    const setAside: LockedFolder["setAside"] = Effect.fnUntraced(function* (file, seen) {
      const copy = yield* Effect.zipLeft(backUp(file, seen), lock.confirm)
      const path = pathOf(file)
      const { isDone } = yield* at(path)(provide(Replace.remove(path, { directory: root, unless: seen })))
      return isDone ? copy : yield* new KeepsChanging({ path })
    })

    const writeOwn: LockedFolder["writeOwn"] = (name, data) =>
      Effect.zipRight(lock.confirm, at(root)(disk.writeAtomic(pathOf(`.romm/${name}`), data, { temporary })))

    const move: LockedFolder["move"] = Effect.fnUntraced(function* (from, to) {
      const [source, path] = [pathOf(from), pathOf(to)]
      yield* lock.confirm
      const { isDone } = yield* Effect.gen(function* () {
        yield* Publish.makeFolder(fs, dirname(path))
        const outcome = yield* Replace.move(source, path, { directory: root, unless: yield* Replace.stampOf(source) })
        return yield* Effect.as((yield* Publish.make).flushFoldersOf([path]), outcome)
      }).pipe(at(path), provide)
      if (!isDone) return yield* new DiskFailed({ path, detail: `the name is taken, or ${from} has just changed` })
    })

    return {
      ...folder,
      reread,
      keep,
      move,
      replace,
      setAside,
      writeOwn,
      confirm: lock.confirm,
      scope: yield* Effect.scope,
    }
  })
