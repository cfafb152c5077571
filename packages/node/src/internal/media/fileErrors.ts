/** Tells the file system's errors apart, and turns them into media errors. */
import * as Fs from "node:fs"
import type { PlatformError } from "@effect/platform/Error"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import { BadReference, type MediaError, ProviderFailed } from "#media/MediaError"
import { diskFailed } from "#storage/shared/FileErrors"
import { shownPath } from "../../shared/FileUri.js"
import { call } from "../storage/calls.js"

export const hasCode =
  (...codes: ReadonlyArray<string>) =>
  ({ cause }: PlatformError): boolean =>
    Predicate.hasProperty(cause, "code") && codes.some((code) => code === cause.code)

/** Whether a call failed because the path does not exist. */
const isAbsent: (error: PlatformError) => boolean = hasCode("ENOENT", "ENOTDIR")

export const toMediaError =
  (path: string) =>
  (error: PlatformError): MediaError => {
    const uri = shownPath(path)
    if (isAbsent(error)) return new BadReference({ uri, reason: "NotFound" })
    if (hasCode("ENOTEMPTY")(error)) return new BadReference({ uri, reason: "NotEmpty" })
    return new ProviderFailed({ uri, cause: diskFailed(path, error) })
  }

/** The stats of a path without following a link, or `undefined` if it does not exist. */
export const lstat = (path: string): Effect.Effect<Fs.BigIntStats | undefined, PlatformError> =>
  Effect.catchIf(
    call<Fs.BigIntStats>("stat", path, (done) => Fs.lstat(path, { bigint: true }, done)),
    isAbsent,
    () => Effect.succeed(undefined),
  )
