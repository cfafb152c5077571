import type { Path } from "@effect/platform/Path"
import { truncateUtf8 } from "#storage/shared/Bytes"
import { fingerprint32 } from "#storage/shared/Fingerprint"

/** The files beside a destination while it is downloaded. */
export interface SideFiles {
  readonly directory: string
  readonly partial: string
  readonly record: string
  readonly nextRecord: string
  readonly lock: string
}

/** With the longest suffix, this stays under the 143 bytes of an encrypted home folder. */
const stemBytes = 120

/** The fingerprint keeps these names apart when stems are cut, and from a file that is really called `X.part`. */
export const sideFiles = (path: Path, destination: string): SideFiles => {
  const directory = path.resolve(path.dirname(destination))
  const name = path.basename(destination)
  const stem = truncateUtf8(name, stemBytes)
  // Two spellings of one name share a lock exactly where the disk takes them for one file.
  const mark = fingerprint32(stem.normalize().toLowerCase() + name.slice(stem.length))
  const partial = path.join(directory, `${stem}.${mark}.part`)
  return { directory, partial, record: `${partial}.json`, nextRecord: `${partial}.next`, lock: `${partial}.lock` }
}
