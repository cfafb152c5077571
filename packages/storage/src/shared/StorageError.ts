/** The ways that work on local files can fail. */
import * as Data from "effect/Data"
import { readableSize } from "./Sizes.js"

/** The folder has too little free space. `needed` counts the bytes still to be written. */
export class DiskFull extends Data.TaggedError("DiskFull")<{
  readonly directory: string
  readonly needed: number
  readonly available?: number | undefined
  /** The bytes that a mirror's pruning would free besides. */
  readonly freed?: number | undefined
  /** The largest games of a mirror's selection, the largest first. */
  readonly largest?: ReadonlyArray<{ readonly path: string; readonly size: number }> | undefined
}> {
  override get message(): string {
    const { available, directory, freed = 0, largest = [], needed } = this
    const pruning = freed > 0 ? `, pruning would free ${readableSize(freed)}` : ""
    const amounts =
      available === undefined
        ? `${readableSize(needed)} more is needed`
        : `${readableSize(needed - available - freed)} too little (${readableSize(needed)} to write, ${readableSize(available)} free${pruning})`
    const games = largest.map(({ path, size }) => `${path} (${readableSize(size)})`).join(", ")
    const remedy = games ? `The largest games are ${games}. Select fewer games or free` : "Free"
    return `There is not enough free space in ${directory}: ${amounts}. ${remedy} some space, then try again to resume.`
  }
}

/** A local file could not be read or written. */
export class DiskFailed extends Data.TaggedError("DiskFailed")<{
  readonly path: string
  readonly detail: string
  /** Set where trying again cannot help. */
  readonly reason?: "TooLarge" | undefined
  /** Replaces the general advice in `message`. */
  readonly remedy?: string | undefined
  /** The option that allows the run, if one does. */
  readonly option?: string | undefined
  readonly cause?: unknown
}> {
  override get message(): string {
    const remedy =
      this.reason === "TooLarge"
        ? "FAT32 holds only files under 4 GiB: use a disk formatted as exFAT, or leave this file out."
        : "Check the path, its permissions and the disk."
    return `Could not use ${this.path}: ${this.detail}. ${this.remedy ?? remedy}`
  }
}

/** Another job, in this process or another, is writing the same file. */
export class Locked extends Data.TaggedError("Locked")<{
  readonly path: string
  readonly holder: string
}> {
  override get message(): string {
    return `${this.path} is in use by ${this.holder}. Wait for it to finish, or stop it.`
  }
}
