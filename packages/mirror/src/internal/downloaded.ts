/** What a mirror may record of a file that it has downloaded. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Download from "#download/Download"
import type { DiskFailed } from "#download/DownloadError"
import type { Renewal } from "#download/DownloadManager"
import { checksumOf } from "#download/shared/Verify"
import { type DesiredFile, versionOf } from "./desiredFiles.js"
import type { Files, Stamp } from "./files.js"

/** A desired file as the server lists it after a change. A new listing tells no time, so an old one may stay. */
export const renewed = (desired: DesiredFile, renewal: Renewal): DesiredFile => {
  const checksum = checksumOf(renewal)
  const size = renewal.size ?? desired.size
  const mayBeSame = desired.checksum === undefined && size === desired.size
  const serverVersion = checksum ? versionOf(checksum) : mayBeSame ? desired.serverVersion : undefined
  return { ...desired, size, checksum, serverVersion }
}

/** The stamp of a file that was published with the time `mtime`, unless the user may have changed it since. */
export const stampIfOwn = (
  files: Files,
  { checksum, path }: DesiredFile,
  { size, verification }: Download.Result,
  mtime: number,
): Effect.Effect<Stamp | undefined, DiskFailed, Download.Services> =>
  Effect.gen(function* () {
    const stamp = yield* files.stamp(path)
    if (stamp?.size !== size) return undefined
    if (stamp.mtime === mtime) return stamp

    // An edit gives another time. So does a job that an earlier run queued, and a disk that cannot set times.
    const dated = yield* files.backdate(path, stamp)
    if (verification._tag === "SizeOnly") return dated?.mtime === stamp.mtime ? stamp : undefined
    const checked = yield* Effect.option(Download.check(files.absolute(path), { size, checksum }))
    return Option.exists(Option.flatten(checked), ({ _tag }) => _tag === "Verified") ? dated : undefined
  })
