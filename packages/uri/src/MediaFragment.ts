/** W3C media fragments: the text after `#` that picks a time, a region, tracks or a named part. */
import * as Either from "effect/Either"
import * as order from "effect/Order"
import type * as schema from "effect/Schema"
import { formatDecimal } from "./internal/decimal.js"
import { parseRegion, parseTime, type Region, type Time } from "./internal/dimensions.js"
import type { UriError } from "./internal/error.js"
import { fail, maxLength, tooLong } from "./internal/failure.js"
import type { Uri } from "./internal/model.js"
import { fromString } from "./internal/schema.js"
import { TextValue, textOf, type Value } from "./internal/value.js"
import { decodeStrict } from "./shared/Percent.js"
import { encodeParams, given, type Optional, splitPair } from "./shared/QueryPairs.js"

export type { Region, Time } from "./internal/dimensions.js"

/** The dimensions of a fragment. For each but `track`, the last valid value counts. */
export interface MediaFragment extends Value {
  readonly _tag: "MediaFragment"
  /** Every decoded name with its last value, valid or not. A name without `=` has `null`. */
  readonly table: ReadonlyMap<string, string | null>
  readonly t: Time | undefined
  readonly xywh: Region | undefined
  readonly track: ReadonlyArray<string>
  readonly id: string | undefined
}

class MediaFragmentValue extends TextValue implements MediaFragment {
  readonly _tag = "MediaFragment"
  readonly table = new Map<string, string | null>()
  readonly t: Time | undefined
  readonly xywh: Region | undefined
  readonly track: Array<string> = []
  readonly id: string | undefined

  constructor(readonly text: string) {
    super()
    for (const pair of text.split("&")) {
      const [name, value] = splitPair(pair).map((part) => part && decodeStrict(part))
      if (!name || value === undefined) continue
      this.table.set(name, value)
      if (!value) continue
      if (name === "t") this.t = parseTime(value) ?? this.t
      else if (name === "xywh") this.xywh = parseRegion(value) ?? this.xywh
      else if (name === "track") this.track.push(value)
      else if (name === "id") this.id = value
    }
  }
}

/** Whether a value is a `MediaFragment`. */
export const isMediaFragment = (value: unknown): value is MediaFragment => value instanceof MediaFragmentValue

/** Parses the text after `#`. As the standard asks, what is invalid is ignored: only text that is too long fails. */
export const parse = (text: string): Either.Either<MediaFragment, UriError> =>
  text.length > maxLength ? tooLong() : Either.right(new MediaFragmentValue(text))

/** The encoded text, without `#`. `format(parse(text))` is `text`. */
export const format: (self: MediaFragment) => string = textOf

/** Reads the fragment of a URI. Without one, it has no dimensions. */
export const fromUri = (uri: Uri): MediaFragment => new MediaFragmentValue(uri.fragment ?? "")

/** The dimensions to write. A `MediaFragment` is one too, so `make({ ...fragment, t })` edits it. */
export interface Parts {
  readonly t?: Optional<Time>
  readonly xywh?: Optional<Region>
  readonly track?: Optional<ReadonlyArray<string>>
  readonly id?: Optional<string>
}

const formatInstant = (instant: number | string | undefined): string =>
  typeof instant === "number" ? formatDecimal(instant) : (instant ?? "")

const formatTime = ({ unit, start, end }: Time): string =>
  `${unit === "npt" ? "" : `${unit}:`}${formatInstant(start)}${end === undefined ? "" : `,${formatInstant(end)}`}`

const formatRegion = ({ unit, x, y, w, h }: Region): string => `${unit === "pixel" ? "" : `${unit}:`}${[x, y, w, h]}`

/** Makes a fragment, encoding the names. It refuses a dimension that a player would ignore. */
export const make = (parts: Parts): Either.Either<MediaFragment, UriError> => {
  const time = given(parts.t)
  const region = given(parts.xywh)
  const track = given(parts.track)
  const id = given(parts.id)
  if (time !== undefined && parseTime(formatTime(time)) === undefined) {
    return fail("InvalidDimension", "A time needs a start or an end that is valid in its unit, and must run forwards")
  }
  if (region !== undefined && parseRegion(formatRegion(region)) === undefined) {
    return fail("InvalidDimension", "A region needs whole numbers from 0 and an area, and cannot pass 100 percent")
  }
  if (id === "" || track?.includes("")) return fail("InvalidDimension", "A track or id cannot be empty")
  const pairs = [time && `t=${formatTime(time)}`, region && `xywh=${formatRegion(region)}`]
  return parse([...pairs.filter((pair) => pair !== undefined), ...encodeParams({ track, id })].join("&"))
}

/** Orders fragments by their text. */
export const Order: order.Order<MediaFragment> = order.mapInput(order.string, format)

/** Decodes a string with `parse` and encodes with `format`. */
export const Schema: schema.Schema<MediaFragment, string> = fromString("MediaFragment", isMediaFragment, parse, format)
