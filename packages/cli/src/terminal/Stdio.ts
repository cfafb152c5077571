/** The command's standard streams. */
import type { Readable, Writable } from "node:stream"
import * as Context from "effect/Context"

/** A stream to print on. Only a terminal has the optional members. */
export interface Output extends Writable {
  readonly isTTY?: boolean
  readonly columns?: number
  readonly rows?: number
  readonly hasColors?: () => boolean
}

export interface Streams {
  readonly stdin: Readable & { readonly isTTY?: boolean }
  readonly stdout: Output
  readonly stderr: Output
}

/** The process's streams, unless others are provided. Like `Console`, it has a default, so printing requires nothing. */
export class Stdio extends Context.Reference<Stdio>()("romm-effect/Stdio", { defaultValue: (): Streams => process }) {}
