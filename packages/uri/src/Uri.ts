/** RFC 3986 URI references as immutable values. Fields hold encoded text; functions take and give plain text. */

export * from "./internal/edit.js"
export * from "./internal/error.js"
export { maxLength } from "./internal/failure.js"
export { type Components, format, isUri, type Uri } from "./internal/model.js"
export * from "./internal/normalize.js"
export type { Params, ParamValue, ParamValues } from "./internal/pairs.js"
export * from "./internal/parse.js"
export * from "./internal/path.js"
export * from "./internal/query.js"
export * from "./internal/resolve.js"
