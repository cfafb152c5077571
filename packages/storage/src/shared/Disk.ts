/** What safe files need of a disk that `FileSystem` lacks or does slowly. */
import type { PlatformError } from "@effect/platform/Error"
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import type { Locked } from "./StorageError.js"

/** The disk service. `NodeDownload.layer` provides it. */
export class Disk extends Context.Tag("romm-effect/Disk")<Disk, Service>() {}

/** The operations of {@link Disk}. */
export interface Service {
  /** Opens a file until the scope closes. `create` makes a new, empty one in place of any other. */
  readonly open: (path: string, mode: "read" | "update" | "create") => Effect.Effect<File, PlatformError, Scope.Scope>
  /** What is at a path, if anything. Finding nothing is cheap: it builds no error. */
  readonly stat: (path: string) => Effect.Effect<Info | undefined, PlatformError>
  /** What a folder holds, in one system call. Without this, a walk through a folder looks at each name. */
  readonly list?: ((directory: string) => Effect.Effect<ReadonlyArray<Listed>, PlatformError>) | undefined
  /** The bytes free for a folder, which need not exist yet. None where the disk does not say. */
  readonly freeSpace: (directory: string) => Effect.Effect<Option.Option<number>>
  /** How the disk of a folder, which need not exist yet, stores files. Without this, sizes count in bytes. */
  readonly limits?: ((directory: string) => Effect.Effect<Limits>) | undefined
  /**
   * Holds the lock file `path` against all processes until the scope closes, making its folder if need be.
   * A dead process holds nothing.
   */
  readonly lock: (path: string) => Effect.Effect<Lock, Locked | PlatformError, Scope.Scope>
  /** Replaces a small file so that a crash or power cut leaves the old content or the new, making its folder if need be. */
  readonly writeAtomic: (
    path: string,
    data: string | Uint8Array,
    options?: WriteOptions,
  ) => Effect.Effect<void, PlatformError>
  /** Removes a file in one system call, where `FileSystem.remove` takes two. */
  readonly unlink?: ((path: string) => Effect.Effect<void, PlatformError>) | undefined
  /** Removes a folder in one step, or fails if it holds anything. Without this, a mirror leaves emptied folders. */
  readonly removeEmptyFolder?: ((directory: string) => Effect.Effect<void, PlatformError>) | undefined
}

/** What `list` tells. A link counts as a link, whatever it leads to. */
export interface Listed {
  readonly name: string
  readonly type: "folder" | "link" | "other"
}

/** What `limits` tells, in bytes. */
export interface Limits {
  /** Each file and folder takes a multiple of this. */
  readonly cluster: number
  readonly largestFile: number
}

/** What `stat` tells. */
export interface Info {
  readonly isFile: boolean
  readonly size: number
  /** How many names the file has, where the disk says. */
  readonly links?: number | undefined
}

/** Options of `writeAtomic`. */
export interface WriteOptions {
  /** Permissions, in force before the first byte is written. */
  readonly mode?: number | undefined
  /** The file to write first. Unique by default; under a lock, a fixed name leaves no litter after a kill. */
  readonly temporary?: string | undefined
}

/** An open file. It has no cursor, so several fibers can use it at once. */
export interface File {
  /** Writes all of `chunks`, one after another, without copying them together. They may be freed afterwards. */
  readonly write: (position: number, chunks: ReadonlyArray<Uint8Array>) => Effect.Effect<void, PlatformError>
  /** Reads into `buffer` and gives the part that was filled, which is empty at the end of the file. */
  readonly read: (position: number, buffer: Uint8Array) => Effect.Effect<Uint8Array, PlatformError>
  /** Waits until all that was written is on the device. */
  readonly flush: Effect.Effect<void, PlatformError>
}

/** A lock that is held. */
export interface Lock {
  /** Fails if this process stood still for so long that another took it for dead, and took the lock. */
  readonly confirm: Effect.Effect<void, Locked | PlatformError>
}
