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
