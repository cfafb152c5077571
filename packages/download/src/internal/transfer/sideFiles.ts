import type { Path } from "@effect/platform/Path"

/** The files beside a destination while it is downloaded. */
export interface SideFiles {
  readonly directory: string
  readonly partial: string
  readonly state: string
  readonly nextState: string
  readonly lock: string
}

const encoder = new TextEncoder()

/** Eight hexadecimal digits that stand for a text (FNV-1a). Stored names depend on it. */
export const fingerprint = (text: string): string =>
  (encoder.encode(text).reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5) >>> 0)
    .toString(16)
    .padStart(8, "0")

/** With the longest suffix, this stays under the 143 bytes of an encrypted home folder. */
const stemBytes = new Uint8Array(120)

/** The fingerprint keeps these names apart when stems are cut, and from a file that is really called `X.part`. */
export const sideFiles = (path: Path, destination: string): SideFiles => {
  const directory = path.resolve(path.dirname(destination))
  const name = path.basename(destination)
  const stem = name.slice(0, encoder.encodeInto(name, stemBytes).read)
  // Two spellings of one name share a lock exactly where the disk takes them for one file.
  const mark = fingerprint(stem.normalize().toLowerCase() + name.slice(stem.length))
  const partial = path.join(directory, `${stem}.${mark}.part`)
  return { directory, partial, state: `${partial}.json`, nextState: `${partial}.next`, lock: `${partial}.lock` }
}
