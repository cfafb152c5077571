/** The ways a media operation can fail. `uri` is text without userinfo or query, since either may be a secret. */
import * as Data from "effect/Data"
import { decodeStrict, encodeComponent } from "#uri/shared/Percent"

/** A URI as people type it. What has a meaning in a URI or to a terminal stays escaped. */
const readable = (uri: string): string =>
  uri.replace(
    /(?:%[\da-f]{2})+/gi,
    (run) => decodeStrict(run)?.replace(/(?! )[%/?#!\p{C}\p{Z}]/gu, encodeComponent) ?? run,
  )

/** No provider serves this scheme, or none in this direction. */
export class UnsupportedProtocol extends Data.TaggedError("UnsupportedProtocol")<{
  readonly scheme: string
  readonly direction: "source" | "sink"
  /** The schemes that are served in this direction. */
  readonly supported: ReadonlyArray<string>
}> {
  override get message(): string {
    const verb = this.direction === "source" ? "read" : "write"
    const choice = this.supported.length === 0 ? "Add a provider." : `Use one of: ${this.supported.join(", ")}.`
    return `No provider can ${verb} this "${this.scheme}:" URI. ${choice}`
  }
}

/** The text is no URI, or not one of the form that its provider takes. */
export class BadUri extends Data.TaggedError("BadUri")<{ readonly problem: string }> {
  override get message(): string {
    return `Cannot use that URI. ${this.problem.replace(/\.$/, "")}.`
  }
}

const states = {
  Opened: "has been opened already. Make another handle.",
  Closed: "has been closed. Open it again.",
  BadPosition: "was given a position or length that is not a whole number from 0 up.",
}

/** A handle cannot do this now. */
export class BadState extends Data.TaggedError("BadState")<{
  readonly uri: string
  readonly reason: "Opened" | "Closed" | "BadPosition"
}> {
  override get message(): string {
    return `The handle of ${readable(this.uri)} ${states[this.reason]}`
  }
}

const references = {
  NotFound: ["does not exist.", "Check the name against a listing of its directory."],
  IsDirectory: ["is a directory.", "Name a file in it, or ask for recursion where that applies."],
  NotDirectory: ["is not a directory."],
  NotEmpty: ["is not empty.", "See what is left in it, or delete it recursively."],
  NotAFile: ["is neither a file nor a directory: perhaps a broken link or a device.", "Move it away."],
  UnsafeName: [
    "holds a name that could lead outside its directory, or holds one twice.",
    "Rename it, or copy the other files one by one.",
  ],
  Loop: ["is a link to a directory that holds it.", "Remove the link."],
  TooDeep: ["is nested too deeply."],
  OutsideRoot: ["is not under the root that was given."],
}

/** The URI is well formed, but what it names is missing or does not suit the operation. */
export class BadReference extends Data.TaggedError("BadReference")<{
  readonly uri: string
  readonly reason: keyof typeof references
  /** For `UnsafeName`, the name at fault in the directory `uri`. It is other people's text. */
  readonly entry?: string | undefined
  /** Replaces the general advice in `message`. */
  readonly remedy?: string | undefined
}> {
  override get message(): string {
    const [problem, remedy] = references[this.reason]
    const entry = this.entry !== undefined && `The name is ${JSON.stringify(this.entry)}.`
    return [readable(this.uri), problem, this.remedy ?? remedy, entry].filter(Boolean).join(" ")
  }
}

/** Changes to this URI cannot be followed. */
export class NotMonitorable extends Data.TaggedError("NotMonitorable")<{
  readonly uri: string
  readonly detail: string
}> {
  override get message(): string {
    return `Cannot monitor ${readable(this.uri)}: ${this.detail}.`
  }
}

/** An operation that a provider may not support. */
export type Operation =
  "list" | "seek" | "unzip" | "write" | "overwrite" | "make a directory" | "delete" | "verify a move"

/** The provider does not support this operation, or not for this URI. */
export class UnsupportedOperation extends Data.TaggedError("UnsupportedOperation")<{
  readonly uri: string
  readonly operation: Operation
  readonly remedy?: string | undefined
}> {
  override get message(): string {
    return `The provider of ${readable(this.uri)} cannot ${this.operation} there.${this.remedy ? ` ${this.remedy}` : ""}`
  }
}

/** The destination is taken, and was left as it is. */
export class AlreadyExists extends Data.TaggedError("AlreadyExists")<{
  readonly uri: string
  /** Replaces the general advice in `message`. */
  readonly remedy?: string | undefined
}> {
  override get message(): string {
    return `${readable(this.uri)} exists already. ${this.remedy ?? "Choose another destination, or ask to skip or overwrite files that exist."}`
  }
}

/** The destination is the source or lies inside it, perhaps through a link. */
export class IntoItself extends Data.TaggedError("IntoItself")<{ readonly from: string; readonly to: string }> {
  override get message(): string {
    return `Cannot copy ${readable(this.from)} into itself, at ${readable(this.to)}. Choose a destination outside it.`
  }
}

/** The file is no longer the one that the operation began with. */
export class Changed extends Data.TaggedError("Changed")<{ readonly uri: string }> {
  override get message(): string {
    return `${readable(this.uri)} changed while it was in use. Wait until it is complete, then try again.`
  }
}

/** A move made its copy, but could not prove it right, and so removed nothing. */
export class NotVerified extends Data.TaggedError("NotVerified")<{
  readonly from: string
  readonly to: string
  readonly reason: "Unreadable" | "Differs"
}> {
  override get message(): string {
    const problem = this.reason === "Differs" ? "differs from it" : "cannot be read back yet"
    return `${readable(this.from)} was kept, because its copy ${readable(this.to)} ${problem}. Check the copy before you delete the source.`
  }
}

/** The file is no zip, or is damaged, encrypted or past a limit. */
export class BadArchive extends Data.TaggedError("BadArchive")<{ readonly uri: string; readonly detail: string }> {
  override get message(): string {
    return `Cannot read ${readable(this.uri)} as a zip: ${this.detail.replace(/\.$/, "")}.`
  }
}

/** A disk, network or server failed. `cause` is its own error, such as a `RommError` or a `DownloadError`. */
export class ProviderFailed extends Data.TaggedError("ProviderFailed")<{
  readonly uri: string
  readonly cause: { readonly message: string }
}> {
  override get message(): string {
    return `${readable(this.uri)}: ${this.cause.message}`
  }
}

/** Any failure of a media operation. */
export type MediaError =
  | UnsupportedProtocol
  | BadUri
  | BadState
  | BadReference
  | NotMonitorable
  | UnsupportedOperation
  | AlreadyExists
  | IntoItself
  | Changed
  | NotVerified
  | BadArchive
  | ProviderFailed
