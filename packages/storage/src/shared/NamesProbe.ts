/** Finding out which names a folder can hold. */
import type { PlatformError } from "@effect/platform/Error"
import * as FileSystem from "@effect/platform/FileSystem"
import * as Path from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { isOutOfSpace, orAfter } from "./FileErrors.js"
import { type NameRules, posix } from "./Names.js"
import { makeFolder } from "./Publish.js"

/** Every file system in use holds a name this long, and a tagged name needs that much. */
const shortestLimit = 64

const prefix = ".romm-probe-"

/** Whether a name is that of a probe's scratch folder. */
export const isScratch = (name: string): boolean => /^\.romm-probe-[a-z0-9]{6}-*$/i.test(name)

/** Removes a scratch folder. It is renamed first, so that a probe which is still using it fails and is not misled. */
export const removeScratch = (scratch: string): Effect.Effect<void, PlatformError, FileSystem.FileSystem> =>
  Effect.flatMap(FileSystem.FileSystem, (fs) =>
    Effect.zipRight(fs.rename(scratch, `${scratch}-`), fs.remove(`${scratch}-`, { recursive: true })),
  )

/**
 * Finds out which names a folder can hold by trying them in a scratch folder inside it, which it creates if need be.
 * The operating system does not tell: an exFAT card or a Windows share can be mounted anywhere.
 */
export const probe = (directory: string): Effect.Effect<NameRules, PlatformError, FileSystem.FileSystem | Path.Path> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem.FileSystem
    const path = yield* Path.Path

    yield* makeFolder(fs, directory)
    const scratch = yield* Effect.acquireRelease(fs.makeTempDirectory({ directory, prefix }), (scratch) =>
      Effect.ignore(fs.remove(scratch, { recursive: true })),
    )
    const create = (name: string) => fs.writeFileString(path.join(scratch, name), "")
    // A disk that fills up has not refused the name.
    const accepts = (name: string) =>
      Effect.catchIf(
        Effect.as(create(name), true),
        (error) => !isOutOfSpace(error),
        () => Effect.succeed(false),
      )
    const exists = (name: string) => fs.exists(path.join(scratch, name))

    // This one must work, or a full or read-only disk would pass for one that refuses names.
    yield* create("case")
    yield* accepts("\u00e9")
    const foldsCase = (yield* exists("CASE")) || (yield* Effect.orElseSucceed(exists("e\u0301"), () => false))

    // Some drivers accept these and store something else, so the listing decides.
    const awkward = ['a\\:*?"<>|b', "dot."]
    yield* Effect.forEach(awkward, accepts)
    const cased = foldsCase ? ["lower", "UPPER", "Mixed"] : []
    yield* Effect.forEach(cased, create)
    const listed = yield* fs.readDirectory(scratch)
    const changesCase = !cased.every((name) => listed.includes(name))
    const windows = !awkward.every((name) => listed.includes(name))

    let held = shortestLimit
    let refused = posix.maxBytes + 1
    for (let length = posix.maxBytes; length > held; length = (held + refused) >> 1) {
      if (yield* accepts("n".repeat(length))) held = length
      else refused = length
    }

    yield* fs.stat(scratch)
    return { windows, foldsCase, maxBytes: held, ...(changesCase && { changesCase }) }
  }).pipe(Effect.scoped, (attempt) => orAfter(attempt, "NotFound", Effect.void))
