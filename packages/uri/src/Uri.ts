/** RFC 3986 URI references as immutable values. Fields hold encoded text; functions take and give plain text. */
import * as order from "effect/Order"
import type * as schema from "effect/Schema"
import { format, isUri, type Uri } from "./internal/model.js"
import { parse } from "./internal/parse.js"
import { fromString } from "./internal/schema.js"

export * from "./internal/authority.js"
export * from "./internal/decoded.js"
export * from "./internal/edit.js"
export * from "./internal/error.js"
export { maxLength } from "./internal/failure.js"
export * from "./internal/file.js"
export { type Components, format, isUri, type Uri } from "./internal/model.js"
export * from "./internal/normalize.js"
export * from "./internal/parse.js"
export type { Parts } from "./internal/parts.js"
export * from "./internal/path.js"
export * from "./internal/query.js"
export * from "./internal/resolve.js"
export * from "./internal/url.js"
export type { Optional, Params, ParamValue, ParamValues } from "./shared/QueryPairs.js"

/** Orders URIs by their text. */
export const Order: order.Order<Uri> = order.mapInput(order.string, format)

/** Decodes a string with `parse` and encodes with `format`. */
export const Schema: schema.Schema<Uri, string> = fromString("Uri", isUri, parse, format)
