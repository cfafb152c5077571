import * as Fs from "node:fs"
import { type PlatformError, SystemError, type SystemErrorReason } from "@effect/platform/Error"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"

const reasons: Record<string, SystemErrorReason> = {
  ENOENT: "NotFound",
  EEXIST: "AlreadyExists",
  EACCES: "PermissionDenied",
  EPERM: "PermissionDenied",
  EBUSY: "Busy",
  ENOTDIR: "BadResource",
  ELOOP: "BadResource",
}

/** Runs a callback function of `node:fs`. It is never abandoned, so a descriptor is not closed while in use. */
export const call = <A = void>(
  method: string,
  path: string,
  start: (done: (error: NodeJS.ErrnoException | null, value?: A) => void) => void,
): Effect.Effect<A, PlatformError> =>
  Effect.uninterruptible(
    Effect.async((resume) => {
      const fail = (cause: NodeJS.ErrnoException) => {
        const reason = reasons[cause.code ?? ""] ?? "Unknown"
        const details = { method, pathOrDescriptor: path, description: cause.message, cause }
        resume(Effect.fail(new SystemError({ module: "FileSystem", reason, ...details })))
      }
      try {
        start((error, value) => (error ? fail(error) : resume(Effect.succeed(value as A))))
      } catch (error) {
        // Node throws, and does not call back, for a path with a NUL in it.
        fail(error as Error)
      }
    }),
  )

/** Opens a file until the scope closes. Writers flush first, so closing has no error left to tell. */
export const descriptor = (
  path: string,
  flags: string | number,
  mode?: number,
): Effect.Effect<number, PlatformError, Scope.Scope> =>
  Effect.acquireRelease(
    call<number>("open", path, (done) => Fs.open(path, flags, mode, done)),
    (fd) => Effect.ignore(call("close", path, (done) => Fs.close(fd, done))),
  )

export const unlink = (path: string): Effect.Effect<void, PlatformError> =>
  call("remove", path, (done) => Fs.unlink(path, done))

/** Makes a folder and those above it, unless it is there. Windows refuses to make a drive's root even then. */
export const makeFolder = (folder: string): Effect.Effect<void, PlatformError> =>
  call("makeDirectory", folder, (done) =>
    Fs.mkdir(folder, { recursive: true }, (error) =>
      error ? Fs.stat(folder, (_, stats) => done(stats?.isDirectory() ? null : error)) : done(null),
    ),
  )
