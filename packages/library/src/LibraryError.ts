/** The ways that choosing ROMs, or finding their files a place, can fail. */
import * as Data from "effect/Data"
import { choice, listed, nearestWord, suggestion } from "#client/shared/NearestWord"
import { UnknownPlatform } from "#client/shared/PlatformLookup"
import { describe, remedy, type UnusableRom } from "#client/shared/UnusableRom"

export { UnknownPlatform }

/** A selection or an option names nothing, or nothing that exists. */
export class InvalidSelection extends Data.TaggedError("InvalidSelection")<{
  readonly message: string
  readonly reason?: "NothingSelected" | undefined
  /** The advice with which `message` ends, where that names an option or a function. */
  readonly remedy?: string | undefined
}> {}

/** No collection of any kind has this name. */
export class UnknownCollection extends Data.TaggedError("UnknownCollection")<{
  readonly collection: string
  readonly known: ReadonlyArray<string>
}> {
  override get message(): string {
    return `There is no collection "${this.collection}". ${choice(this.known)}${suggestion(nearestWord(this.collection, this.known))}`
  }
}

/** Several collections have this name. Each of `candidates` can be given as the name, and selects one. */
export class AmbiguousCollection extends Data.TaggedError("AmbiguousCollection")<{
  readonly collection: string
  readonly candidates: ReadonlyArray<string>
}> {
  override get message(): string {
    return `Several collections are called "${this.collection}". Name one of them as: ${listed(this.candidates)}.`
  }
}

const nothingToFetch = {
  physical: "is a physical game, which has no files.",
  empty: "holds no files that the server has scanned.",
  hidden: "is hidden in RomM. Show it there, or select hidden ROMs too with --hidden.",
}

/** The server lists something that it does not have on disk. With a `reason`, nothing is wrong, and it is skipped. */
export class MissingOnServer extends Data.TaggedError("MissingOnServer")<{
  readonly file: string
  readonly reason?: "physical" | "empty" | "hidden" | undefined
}> {
  override get message(): string {
    if (this.reason !== undefined) return `${this.file} ${nothingToFetch[this.reason]}`
    return `The server lists ${this.file}, but does not have its files. Put them back and run \`romm scan --type hashes\`, or delete the entry in RomM.`
  }
}

/** A name from the server could lead outside its folder, or a ROM is `unusable`: listed without what a file needs. */
export class UnsafeName extends Data.TaggedError("UnsafeName")<{
  readonly file: string
  readonly unusable?: UnusableRom | undefined
}> {
  override get message(): string {
    if (this.unusable !== undefined) return `${describe(this.unusable)}. ${remedy}`
    return `Refused ${JSON.stringify(this.file)}: that is not a path inside the platform's folder. Rename it on the server, and run \`romm scan --type hashes\`.`
  }
}

/** A cursor is not one that this version of `Library.changes` gave. */
export class InvalidCursor extends Data.TaggedError("InvalidCursor")<{ readonly reason: "Damaged" | "NewerVersion" }> {
  override get message(): string {
    return this.reason === "NewerVersion"
      ? "A newer romm-effect made this cursor. Upgrade, or empty your catalogue and start again without a cursor."
      : "This is not a cursor that Library.changes gave. Empty your catalogue, and start again without a cursor."
  }
}

/** Why a selection gave no ROMs. */
export type SelectionError = InvalidSelection | UnknownPlatform | UnknownCollection | AmbiguousCollection
