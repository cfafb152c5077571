/** The errors of settings that are missing or unusable. */
import * as Data from "effect/Data"

/** A setting is missing or unusable. `source` is the option, variable or file at fault; its value is never quoted. */
export class SettingsError extends Data.TaggedError("SettingsError")<{
  readonly source: string
  readonly problem: string
}> {
  override get message(): string {
    return `Cannot use ${this.source}: ${this.problem}.`
  }
}

/** No option, variable or settings file names a server. */
export class NoServer extends Data.TaggedError("NoServer") {
  override get message(): string {
    return "No RomM server is set. Run `romm login`, or set ROMM_URL."
  }
}
