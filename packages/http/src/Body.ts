/** How an endpoint turns the `body` of its input into a request body. */
import * as Schema from "effect/Schema"
import * as Content from "./Content.js"

/** The description of a request body whose value is an `A`. */
export interface Body<A, Required extends boolean = true> {
  readonly kind: "json" | "form" | "multipart" | "raw"
  readonly schema: Schema.Schema.AnyNoContext & { readonly Type: A }
  readonly required: Required
}

/** Any body. */
export type Any = Body<unknown, boolean>

const make =
  (kind: Any["kind"]) =>
  <A, I>(schema: Schema.Schema<A, I>): Body<A> => ({ kind, schema, required: true })

/** The Schema of a file in a multipart body. */
export const File: Schema.Schema<Content.Content> = Schema.declare(Content.isContent, { identifier: "Content" })

/** `application/json`. */
export const json: <A, I>(schema: Schema.Schema<A, I>) => Body<A> = make("json")

/** `application/x-www-form-urlencoded`. An array repeats its name; `null` and `undefined` are left out. */
export const form: <A, I extends object>(schema: Schema.Schema<A, I>) => Body<A> = make("form")

/** `multipart/form-data`, streamed. Fields are as in `form`, and may also be a `File` or an array of them. */
export const multipart: <A, I extends object>(schema: Schema.Schema<A, I>) => Body<A> = make("multipart")

/** Bytes or any `Content`, sent as they are. */
export const raw: Body<Content.Content | Uint8Array> = make("raw")(Schema.Union(File, Schema.Uint8ArrayFromSelf))

/** Lets the input leave the body out. */
export const optional = <A>(self: Body<A>): Body<A, false> => ({ ...self, required: false })
