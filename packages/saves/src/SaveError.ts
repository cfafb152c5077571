/** The ways that syncing saves and moving save states can fail, beside those of any call. None loses a save. */
import * as Data from "effect/Data"

/** A file, or the server's version of it, changed again each time it was about to be moved. */
export class KeepsChanging extends Data.TaggedError("KeepsChanging")<{ readonly path: string }> {
  override get message(): string {
    return `${this.path} keeps changing, here or on the server. Close the emulator, then try again.`
  }
}

/** The bytes that arrived, at either end, do not have the size or hash of those that were sent. */
export class Garbled extends Data.TaggedError("Garbled")<{ readonly file: string }> {
  override get message(): string {
    return `${this.file} does not match the size or hash that the server lists for it. Try again, and if this lasts, look at it in RomM.`
  }
}

/** One file could be the save of several ROMs, or several files the save in one slot. */
export class AmbiguousSave extends Data.TaggedError("AmbiguousSave")<{
  readonly path: string
  /** The names of those ROMs, or of those files. */
  readonly candidates: ReadonlyArray<string>
  readonly among: "roms" | "files"
}> {
  override get message(): string {
    const names = this.candidates.join(" and ")
    return this.among === "roms"
      ? `${this.path} is where ${names} would each save. If the file is there, name the game that saved last by its path. To end the doubt, keep only one of them on the device, or give each platform a saves folder of its own.`
      : `${names} are the same save of one ROM, and only one can be synced. Move the one that you do not use.`
  }
}

/** A save or save state is over the limit. */
export class SaveTooLarge extends Data.TaggedError("SaveTooLarge")<{ readonly file: string; readonly limit: number }> {
  override get message(): string {
    return `${this.file} is over ${this.limit} bytes, which is the most that RomM takes for a save. Check that it is one.`
  }
}

/** The server has a save state of this name, and keeps no history of those. */
export class StateExists extends Data.TaggedError("StateExists")<{
  readonly file: string
  /** Replaces the general advice in `message`. */
  readonly remedy?: string | undefined
}> {
  override get message(): string {
    return `The server already has a save state called ${this.file} for this ROM. ${this.remedy ?? "Choose another name, or ask to overwrite it."}`
  }
}

/** A newer release wrote the folder's sync record, which was left as it is. */
export class NewerRecord extends Data.TaggedError("NewerRecord")<{ readonly path: string; readonly version: number }> {
  override get message(): string {
    return `${this.path} is in format ${this.version}, from a newer romm-effect. Upgrade to sync this folder.`
  }
}
