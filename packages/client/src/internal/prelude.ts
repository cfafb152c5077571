/** What generated code is written in, beyond Schema and Endpoint. */
import type * as DateTime from "effect/DateTime"
import * as Record from "effect/Record"
import type * as Redacted from "effect/Redacted"
import * as Schema from "effect/Schema"
import * as Endpoint from "#http/Endpoint"
import { withFastDecode } from "../shared/FastDecode.js"
import { tolerate } from "./tolerance.js"

export { recordOrList, withStandIns } from "./standIns.js"
export { tolerant } from "./unreadable.js"

/** A model as JSON carries it: timestamps and secrets are strings. */
export type Wire<A> = A extends DateTime.Utc | Redacted.Redacted<string>
  ? string
  : A extends string | number | boolean
    ? A
    : A extends object
      ? { readonly [K in keyof A]: Wire<A[K]> }
      : A

/** The Schema of a model. */
export interface Model<A> extends Schema.Schema<A, Wire<A>> {}

/** Builds the Schema on first use, so that importing the SDK stays quick and models can refer to each other. */
export const model = <A>(identifier: string, build: () => Schema.Schema<A, NoInfer<Wire<A>>>): Model<A> =>
  Schema.suspend(() => build().annotations({ identifier }))

/** The values known today, which an editor suggests, or any that a newer server adds. */
export type Open<Known extends string> = Known | (string & {})

/** A token or a password. */
export const Secret: Schema.Schema<Redacted.Redacted<string>, string> = /* @__PURE__ */ Schema.Redacted(Schema.String)

/** Ids that travel as one comma-separated value. The server reads an empty one as "all", so it is refused. */
export const IdList: Schema.Schema<ReadonlyArray<number>, string> = Schema.suspend(() =>
  Schema.compose(Schema.split(","), Schema.Array(Schema.compose(Schema.NumberFromString, Schema.Int))).pipe(
    Schema.minItems(1),
  ),
)

/** The tag of a union's catch-all member: any string but the other members' tags decodes as `tag`. */
export const otherwise = <Tag extends string>(tag: Tag, others: ReadonlyArray<string>): Schema.Schema<Tag> =>
  Schema.transform(Schema.String.pipe(Schema.filter((value) => !others.includes(value))), Schema.Literal(tag), {
    decode: () => tag,
    encode: () => tag,
  }) as unknown as Schema.Schema<Tag> // Wire<A> cannot know that this tag is wider in JSON.

/** A Schema that decodes by the quick path, and reads its tolerant models as such. */
export const tolerantly = <A, I>(schema: Schema.Schema<A, I>): Schema.Schema<A, I> => withFastDecode(schema, tolerate)

/** `Endpoint.json`, decoded `tolerantly`. */
export const json = <A, I>(schema: Schema.Schema<A, I>): Endpoint.Result<A> => Endpoint.json(tolerantly(schema))

const described: Record<keyof Endpoint.Description, true> = {
  name: true,
  method: true,
  path: true,
  params: true,
  query: true,
  headers: true,
  body: true,
  result: true,
  annotations: true,
}

/** Builds a definition on first use: a program calls few of the hundreds that it imports. */
export const lazy = <Input, A, R = never>(
  build: () => Endpoint.Definition<Input, A, R>,
): Endpoint.Definition<Input, A, R> => {
  let built: Endpoint.Definition<Input, A, R> | undefined
  const force = (): Endpoint.Definition<Input, A, R> => (built ??= build())
  const definition = (...input: Parameters<Endpoint.Definition<Input, A, R>>) => force()(...input)
  for (const key of Record.keys(described)) {
    Object.defineProperty(definition, key, { enumerable: true, get: () => force()[key] })
  }
  return definition as Endpoint.Definition<Input, A, R>
}
