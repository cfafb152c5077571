/** A folder of saves, held against other syncs. Every write to it goes through here. */
import type { PlatformError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { Services } from "#download/Download"
import { DiskFailed, type Locked } from "#download/DownloadError"
import { extensionOf, joined } from "#library/shared/Paths"
import { Disk } from "#storage/shared/Disk"
import { diskFailed, ifPresent } from "#storage/shared/FileErrors"
import * as Lock from "#storage/shared/Lock"
import { type NameRules, posix } from "#storage/shared/Names"
import { probe } from "#storage/shared/NamesProbe"
import * as Publish from "#storage/shared/Publish"
import * as Replace from "#storage/shared/Replace"
import { writeFile } from "#storage/shared/WriteFile"
import { KeepsChanging, type SaveTooLarge } from "../SaveError.js"
import { mayBeZip, md5Of, zipHash } from "./contentHash.js"
import type { Local } from "./decide.js"
import { checkSize } from "./transfer.js"

/** Bytes, and what they hash to. */
export interface Content extends Local {
  readonly bytes: Uint8Array
}

/** The operations on a folder. A `file` is written with `/`, and is relative to the folder unless it lies far outside. */
export interface Folder {
  readonly rules: NameRules
  readonly pathOf: (file: string) => string
  /** The `file` of a path, which is absolute or relative to the folder. */
  readonly fileOf: (path: string) => string
  /** What a folder holds, but for hidden names. */
  readonly list: (folder: string, recursive: boolean) => Effect.Effect<ReadonlyArray<string>, DiskFailed>
  readonly identify: (bytes: Uint8Array) => Effect.Effect<Content, DiskFailed>
  readonly read: (file: string) => Effect.Effect<(Content & { readonly modified: Date }) | undefined, ReadError>
  /** Fails unless the file still holds what was read. */
  readonly confirm: (file: string, seen: Local | undefined) => Effect.Effect<void, ReadError | KeepsChanging>
  /** Keeps a version of a file under `.romm/saves/`, and gives its path. */
  readonly keep: (file: string, content: Content) => Effect.Effect<string, DiskFailed>
  /** Gives a file a name that is free. */
  readonly move: (from: string, to: string) => Effect.Effect<void, DiskFailed | Locked>
  /** Puts `content` in the place of `current` in one step, and gives the path of the backup that it made first. */
  readonly replace: (
    file: string,
    current: Content | undefined,
    content: Content,
  ) => Effect.Effect<string | undefined, ReadError | KeepsChanging | Locked>
  /** Writes a file under `.romm/` in one step. */
  readonly writeOwn: (name: string, data: string | Uint8Array) => Effect.Effect<void, DiskFailed | Locked>
}

type ReadError = DiskFailed | SaveTooLarge

/** Locks the folder until the scope closes, making it if need be. For a dry run, which only reads, it does neither. */
export const openFolder = (
  directory: string,
  dryRun = false,
): Effect.Effect<Folder, DiskFailed | Locked, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const disk = yield* Disk
    const { dirname, relative, resolve, sep } = yield* Path
    const services = yield* Effect.context<Services>()
    const publisher = yield* Publish.make
    const root = resolve(directory)
    const pathOf = (file: string) => resolve(root, file)
    // A folder beside this one moves with it when a card is mounted elsewhere. One further away does not.
    const fileOf = (path: string) => {
      const near = relative(root, pathOf(path))
      return (near.startsWith(`..${sep}..`) ? pathOf(path) : near).replaceAll(sep, "/")
    }
    const at = (path: string) => Effect.mapError((error: PlatformError) => diskFailed(path, error))

    const lock = dryRun ? { confirm: Effect.void } : yield* Lock.folder(root, pathOf(".romm/saves.lock"))
    const rules = dryRun
      ? yield* Effect.orElseSucceed(Effect.zipRight(fs.access(root), probe(root)), () => posix)
      : yield* at(root)(probe(pathOf(".romm")))
    // Under the lock, fixed names leave no litter after a kill.
    const temporary = dryRun ? yield* at(root)(fs.makeTempFileScoped()) : pathOf(".romm/saves.tmp")

    const list: Folder["list"] = (folder, recursive) =>
      ifPresent(fs.readDirectory(pathOf(folder), { recursive })).pipe(
        Effect.map((names = []) => names.map((name) => name.replaceAll(sep, "/"))),
        Effect.map((names) => names.filter((name) => !/(^|\/)\./.test(name)).map((name) => joined(folder, name))),
        Effect.catchIf(
          (error) => error._tag === "SystemError" && error.reason === "BadResource",
          () => Effect.succeed([]),
        ),
        at(pathOf(folder)),
        Effect.catchAll((error) => (recursive ? listAroundUnreadable(folder) : Effect.fail(error))),
      )

    // One folder that cannot be read, such as `lost+found`, fails a recursive listing as a whole.
    const listAroundUnreadable = (folder: string) =>
      Effect.gen(function* () {
        const names = yield* list(folder, false)
        const below = yield* Effect.forEach(names, (name) => Effect.orElseSucceed(list(name, true), () => []))
        return [...names, ...below.flat()]
      })

    // The archive is read from a copy, since the emulator may rewrite the original.
    const hashAsZip = (bytes: Uint8Array) =>
      at(temporary)(fs.writeFile(temporary, bytes)).pipe(
        Effect.zipRight(Effect.option(zipHash(temporary))),
        Effect.ensuring(Effect.ignore(fs.remove(temporary))),
      )

    const identify: Folder["identify"] = (bytes) =>
      Effect.gen(function* () {
        const md5 = yield* md5Of(Stream.succeed(bytes))
        const asZip = mayBeZip(bytes) ? yield* hashAsZip(bytes) : Option.none()
        return { bytes, size: bytes.length, md5, hash: Option.getOrElse(asZip, () => md5) }
      }).pipe(Effect.provide(services))

    const readBytes = (path: string) =>
      Effect.gen(function* () {
        const info = yield* at(path)(ifPresent(fs.stat(path)))
        if (info === undefined) return undefined
        if (info.type !== "File") return yield* new DiskFailed({ path, detail: "it is not a regular file" })
        yield* checkSize(path, Number(info.size))
        return { bytes: yield* at(path)(fs.readFile(path)), modified: Option.getOrElse(info.mtime, () => new Date(0)) }
      })

    const read: Folder["read"] = (file) =>
      Effect.gen(function* () {
        const found = yield* readBytes(pathOf(file))
        return found && { ...(yield* identify(found.bytes)), modified: found.modified }
      })

    const confirm: Folder["confirm"] = (file, seen) =>
      Effect.gen(function* () {
        const found = yield* readBytes(pathOf(file))
        const md5 = found && (yield* md5Of(Stream.succeed(found.bytes)))
        if (md5 !== seen?.md5) return yield* new KeepsChanging({ path: pathOf(file) })
      }).pipe(Effect.provide(services))

    const keptAt = (file: string, hash: string) =>
      pathOf(`.romm/saves/${file.replace(/^(\.\.|\w:)?\//, "")}/${hash}.${extensionOf(file) || "bin"}`)

    const keep: Folder["keep"] = (file, { bytes, hash }) =>
      Effect.suspend(() => {
        const path = keptAt(file, hash)
        return fs
          .makeDirectory(dirname(path), { recursive: true })
          .pipe(Effect.zipRight(disk.writeAtomic(path, bytes, { temporary })), Effect.as(path), at(path))
      })

    /** Puts bytes at a path if `check` passes. Says where it keeps a file that was written there after the check. */
    const swapIn = <E>(path: string, bytes: Uint8Array, check: Effect.Effect<void, E>) =>
      at(path)(Replace.stampOf(path)).pipe(
        Effect.flatMap((unless) =>
          writeFile(path, bytes, { directory: root, unless, isLocked: true, beforePublish: () => check }),
        ),
        Effect.provide(services),
      )

    const replace: Folder["replace"] = (file, current, { bytes }) =>
      Effect.gen(function* () {
        const backup = current === undefined || current.size === 0 ? undefined : yield* keep(file, current)
        const path = pathOf(file)
        const overtaken = yield* swapIn(path, bytes, Effect.zipRight(lock.confirm, confirm(file, current)))
        if (overtaken === undefined) return backup
        // The emulator saved at the last moment. Its file goes back, and the decision is made anew.
        const latest = yield* readBytes(overtaken)
        if (latest !== undefined) yield* swapIn(path, latest.bytes, Effect.void)
        return yield* new KeepsChanging({ path: pathOf(file) })
      })

    const writeOwn: Folder["writeOwn"] = (name, data) =>
      Effect.zipRight(lock.confirm, at(root)(disk.writeAtomic(pathOf(`.romm/${name}`), data, { temporary })))

    const move: Folder["move"] = (from, to) =>
      fs
        .makeDirectory(dirname(pathOf(to)), { recursive: true })
        .pipe(
          Effect.zipRight(publisher.commit(pathOf(from), pathOf(to), { overwrite: false })),
          Effect.zipRight(ifPresent(fs.remove(pathOf(from)))),
          at(pathOf(to)),
          (moving) => Effect.zipLeft(lock.confirm, Effect.uninterruptible(moving)),
        )

    return { rules, pathOf, fileOf, list, identify, read, confirm, keep, move, replace, writeOwn }
  })
