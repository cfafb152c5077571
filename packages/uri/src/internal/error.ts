import * as Data from "effect/Data"

/** Why text or parts were refused. */
export type Reason =
  | "TooLong"
  | "InvalidCharacter"
  | "InvalidPercentEncoding"
  | "InvalidScheme"
  | "InvalidHost"
  | "InvalidPort"
  | "MissingHost"
  | "RootlessPath"
  | "DoubleSlashPath"
  | "ColonInFirstSegment"
  | "InvalidUrl"
  | "InvalidFilePath"
  | "InvalidCoordinate"
  | "InvalidParameter"
  | "InvalidDemuxer"
  | "InvalidSection"
  | "InvalidMember"
  | "InvalidDimension"

/** Text or parts that do not make the value asked for. It never quotes the input, which may hold a secret. */
export class UriError extends Data.TaggedError("UriError")<{
  readonly reason: Reason
  readonly description: string
  /** The index of the offending character, when the input was text. */
  readonly position?: number
}> {
  override get message(): string {
    return this.position === undefined ? this.description : `${this.description} (at position ${this.position})`
  }
}
