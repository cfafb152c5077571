/** What a transfer emits, and what those events add up to. Pure. */
import { sizeOf } from "#storage/shared/Bytes"
import type { Validators } from "../../shared/Validators.js"
import * as Ranges from "../ranges.js"

/** One step of a transfer. */
export type Event =
  /** All earlier bytes are void. Those that follow have these validators. */
  | { readonly _tag: "Restarted"; readonly validators: Validators }
  /** A response continues the earlier bytes. */
  | { readonly _tag: "Resumed"; readonly total: number | undefined; readonly guessed: boolean }
  | Received
  /** A body that stated no length has ended, and with it the file. */
  | { readonly _tag: "Measured"; readonly total: number }

/** Bytes of the file: all that one connection received since it was last pulled. */
export interface Received {
  readonly _tag: "Received"
  readonly position: number
  readonly chunks: ReadonlyArray<Uint8Array>
  readonly guessed: boolean
  /** Whether nothing else refers to the chunks, so that their reader may free them. */
  readonly isOwned: boolean
}

/** Which bytes of which version of a file are held. */
export interface Coverage {
  readonly validators: Validators
  readonly ranges: Ranges.Ranges
  /** Whether parts were joined without proof, so that only a checksum can vouch for the whole. */
  readonly guessed: boolean
}

/** No bytes, of no version. */
export const nothing: Coverage = { validators: {}, ranges: [], guessed: false }

/** Voids all earlier bytes, before anything is known of those to come. */
export const startOver: Event = { _tag: "Restarted", validators: {} }

export const apply = (held: Coverage, event: Event): Coverage => {
  switch (event._tag) {
    case "Restarted":
      return { ...nothing, validators: event.validators }
    case "Resumed": {
      const validators = { ...held.validators, total: event.total ?? held.validators.total }
      return { ...held, validators, guessed: held.guessed || event.guessed }
    }
    case "Received": {
      const ranges = Ranges.add(held.ranges, [event.position, event.position + sizeOf(event.chunks)])
      return { ...held, ranges, guessed: held.guessed || event.guessed }
    }
    case "Measured":
      return { ...held, validators: { ...held.validators, total: event.total } }
  }
}
