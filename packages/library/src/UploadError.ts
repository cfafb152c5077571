/** The ways an upload can fail, beside those of any call. Only after `Unconfirmed` may the file be on the server. */
import * as Data from "effect/Data"
import type { RommError } from "#client/RommError"
import type { UnknownPlatform } from "./LibraryError.js"

const problems = {
  Empty: "it is empty, and this RomM takes no empty file. RomM 5.4 does.",
  BadSize: "its size, or the chunk size, is not a whole number of bytes. A chunk holds from 1 byte to 64 MiB.",
  NotAName: "that is not a plain file name. Choose one without slashes, control characters or a space at either end.",
  NotLatin1:
    "RomM before 5.3 would garble that name, since it reads only Latin-1 here. Choose another, or copy the file into the library's folder.",
  NameTooLong: "RomM cannot assemble a file whose name is over 210 bytes. Choose a shorter one.",
}

/** The server could not take this file, so nothing was sent. */
export class Unsendable extends Data.TaggedError("Unsendable")<{
  readonly file: string
  readonly reason: "Empty" | "BadSize" | "NotAName" | "NotLatin1" | "NameTooLong"
}> {
  override get message(): string {
    return `Cannot upload ${JSON.stringify(this.file)}: ${problems[this.reason]}`
  }
}

/** The platform has a file of this name, which was left as it is. */
export class AlreadyExists extends Data.TaggedError("AlreadyExists")<{ readonly file: string }> {
  override get message(): string {
    return `The platform already has a file called ${this.file}. Delete it on the server, or choose another name.`
  }
}

/** The source was written to while it was read, or is not of the size it stated. */
export class SourceChanged extends Data.TaggedError("SourceChanged")<{ readonly file: string }> {
  override get message(): string {
    return `${this.file} changed while it was being read. Wait until it is complete, then upload it again.`
  }
}

/** Every byte was sent, but the server never said that it had put the file in place. */
export class Unconfirmed extends Data.TaggedError("Unconfirmed")<{
  readonly file: string
  readonly cause: RommError
}> {
  override get message(): string {
    return `${this.file} was sent, but the server did not confirm it. Upload it again, which is refused if it did arrive. ${this.cause.message}`
  }
}

/** Every failure of an upload but its source's own. */
export type UploadError = Unsendable | AlreadyExists | SourceChanged | Unconfirmed | UnknownPlatform | RommError
