/** Schemas that give a model its released shape where a newer server sends another. */
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import * as AST from "effect/SchemaAST"

type Values = Readonly<Record<string, unknown>>
type Completion = (sent: Values) => Values

const CompletionId = Symbol.for("romm-effect/Completion")

/** For a Schema that `withStandIns` made, the function from its decoded `from` side to its value. */
export const completionOf = (ast: AST.AST): Completion | undefined =>
  Option.getOrUndefined(AST.getAnnotation<Completion>(ast, CompletionId))

/**
 * A struct of `fields`, some of which a server may send as `sentAs` says. `standIns` gives those their values, and
 * leaves one out by giving `undefined`.
 */
export const withStandIns = <Fields extends Schema.Struct.Fields, Sent extends Schema.Struct.Fields>(
  fields: Fields,
  sentAs: Sent,
  standIns: (
    sent: Schema.Struct.Type<Omit<Fields, keyof Sent> & Sent>,
  ) => Pick<Schema.Struct.Type<Fields>, keyof Sent & keyof Schema.Struct.Type<Fields>>,
): Schema.Schema<Schema.Struct.Type<Fields>, Schema.Struct.Encoded<Fields>> => {
  const complete: Completion = (sent) => {
    const values: Values = standIns(sent as never)
    let output = sent
    for (const key in values) {
      if (values[key] === sent[key]) continue
      const { [key]: _, ...others } = output
      output = values[key] === undefined ? others : { ...output, [key]: values[key] }
    }
    return output
  }
  const from: Schema.Schema.Any = Schema.Struct({ ...fields, ...sentAs })
  const to: Schema.Schema.Any = Schema.typeSchema(Schema.Struct(fields))
  const { ast } = Schema.transform(from, to, { decode: complete, encode: (value) => value })
  // What is encoded has the released shape, though more is decoded.
  return Schema.make(AST.annotations(ast, { [CompletionId]: complete }))
}

/** A record, which a newer server sends as a list under `field`, with each value's key as its member `key`. */
export const recordOrList = <A, I>(
  value: Schema.Schema<A, I>,
  { field, key }: { readonly field: string; readonly key: keyof A },
): Schema.Schema<{ readonly [key: string]: A }, unknown> => {
  const record = Schema.Record({ key: Schema.String, value })
  const list = Schema.transform(Schema.Struct({ [field]: Schema.Array(value) }), Schema.typeSchema(record), {
    decode: (sent) => Object.fromEntries((sent[field] ?? []).map((item) => [String(item[key]), item])),
    encode: (items) => ({ [field]: Object.values(items) }),
  })
  return Schema.make(Schema.Union(record, list).ast)
}
